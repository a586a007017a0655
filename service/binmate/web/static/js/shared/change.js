// Sends changes, with the token where one is needed. It is asked for once, and kept by the browser.

import { post } from "./api.js";
import { byId } from "./dom.js";
import { API } from "./line.js";
import { sentence } from "./format.js";

const KEY = "binmate-token";
const dialog = byId("token");

export async function change(path, body) {
  try {
    return await post(API + path, body, dialog && localStorage.getItem(KEY));
  } catch (fault) {
    if (fault.status !== 401) throw fault;
    if (!dialog) location.reload(); // the daemon has been given a token since this page was served
    localStorage.removeItem(KEY);
    if (!dialog || !(await askForToken())) throw fault;
    return change(path, body);
  }
}

function askForToken() {
  if (!dialog.open) dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(localStorage.getItem(KEY)), { once: true });
  });
}

async function tryToken(event) {
  event.preventDefault();
  const token = event.target.elements.token.value.trim();
  event.target.reset();
  try {
    await post("/api/access", {}, token);
    localStorage.setItem(KEY, token);
    dialog.close();
  } catch (fault) {
    dialog.querySelector(".outcome").textContent = sentence(fault.message);
  }
}

function showLock() {
  byId("locked").hidden = localStorage.getItem(KEY) !== null;
  dialog.querySelector(".outcome").textContent = "";
}

if (dialog) {
  dialog.addEventListener("submit", tryToken);
  dialog.addEventListener("close", showLock);
  dialog.querySelector(".cancel").addEventListener("click", () => dialog.close());
  byId("locked").querySelector("button").addEventListener("click", askForToken);
  addEventListener("storage", showLock);
  showLock();
}
