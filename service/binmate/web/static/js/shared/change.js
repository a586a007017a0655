// Sends changes to the line. Where a token is needed, the page asks once and the browser keeps it.

import { post } from "./api.js";
import { byId } from "./dom.js";
import { API } from "./line.js";
import { faultText } from "./reasons.js";
import { say } from "./words.js";

const KEY = "binmate-token";
const dialog = byId("token");

export async function change(path, body) {
  try {
    return await post(API + path, body, dialog && localStorage.getItem(KEY));
  } catch (fault) {
    if (fault.status !== 401) throw fault;
    if (!dialog) location.reload(); // The daemon was given a token after it served this page.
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
    dialog.querySelector(".outcome").textContent =
      fault.status === 401 ? say("token.wrong") : faultText(fault);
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
