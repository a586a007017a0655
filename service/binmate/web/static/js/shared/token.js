// Asks for the token when the daemon wants one. The browser keeps it, so a person is asked once.

import { pause, post, TOKEN } from "./api.js";
import { byId } from "./dom.js";
import { betweenEntries, listen } from "./keys.js";
import { changes } from "./line.js";
import { faultText } from "./reasons.js";
import { say } from "./words.js";

const dialog = byId("token");
const [form, outcome] = [dialog.querySelector("form"), dialog.querySelector(".outcome")];
let isNeeded = changes === "token"; // The daemon may also be given a token while this page is open.

const hasToken = () => localStorage.getItem(TOKEN) !== null;

/** Returns what `call()` does. It throws the daemon's refusal if the person gives no token. */
export async function withToken(call) {
  for (;;) {
    const used = localStorage.getItem(TOKEN);
    try {
      return await call();
    } catch (fault) {
      if (fault.status === 403 && used) {
        // The operator's token does not allow this. It is kept unless the person has the other.
        if (used === localStorage.getItem(TOKEN)) await ask();
        if (used !== localStorage.getItem(TOKEN)) continue;
      }
      if (fault.status !== 401) throw fault;
      if (used === localStorage.getItem(TOKEN)) localStorage.removeItem(TOKEN);
      isNeeded = true;
      if (!hasToken()) await ask();
      if (!hasToken()) throw fault;
    }
  }
}

/** Waits until someone has entered a token, in this tab or another. */
export async function untilToken() {
  while (!hasToken()) await pause(200);
}

async function ask() {
  await betweenEntries();
  if (!dialog.open) dialog.showModal();
  await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
}

async function tryToken(event) {
  event.preventDefault();
  const token = form.elements.token.value.trim();
  form.reset();
  try {
    await post("/api/access", {}, token);
    localStorage.setItem(TOKEN, token);
    await betweenEntries();
    dialog.close();
  } catch (fault) {
    outcome.textContent = fault.status === 401 ? say("token.wrong") : faultText(fault);
  }
}

function showLock() {
  byId("locked").hidden = !isNeeded || hasToken();
  outcome.textContent = "";
}

listen(dialog, {
  isKey: () => false,
  press() {},
  enter({ text }) {
    form.elements.token.value = text;
    form.requestSubmit();
  },
});
form.addEventListener("submit", tryToken);
dialog.addEventListener("close", showLock);
dialog.querySelector(".cancel").addEventListener("click", () => dialog.close());
byId("locked").querySelector("button").addEventListener("click", ask);
addEventListener("storage", showLock);
showLock();
