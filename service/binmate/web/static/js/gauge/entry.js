// Sizes that are typed, or sent by a keyboard-wedge gauge. Each is sent until it is answered.

import { Fault, newId, pause } from "../shared/api.js";
import { change } from "../shared/change.js";
import { byId } from "../shared/dom.js";
import { API, rackOf, subject } from "../shared/line.js";

const RETRY_MS = 1000;
const PATH = `/readings/${subject}`;
const KEY = `binmate-unanswered:${API}${PATH}`;

const form = byId("entry");
const part = byId("part");
const sizes = [...form.querySelectorAll(".size")];
const unanswered = JSON.parse(sessionStorage.getItem(KEY) ?? "[]"); // it outlasts a reload
let first = sizes[0]; // where the next part's entry starts

/** Calls `tell(reading, outcome)`: with nothing when it is sent, then a placement or a Fault. */
export function takeEntries(tell) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const missing = sizes.find((input) => !input.value.trim());
    if (missing) return missing.focus();
    unanswered.push(takeReading());
    keep();
    if (unanswered.length === 1) sendAll(tell);
  });
  // A wedge types wherever the focus is, so a stray touch must not take it away.
  addEventListener("keydown", (event) => {
    if (event.key.length === 1 && !event.ctrlKey && !event.metaKey) focusEntry();
  });
  sendAll(tell);
}

export function focusEntry() {
  if (!document.activeElement.matches("input, dialog *")) first.focus();
}

function takeReading() {
  const [id, texts] = [part.value.trim(), sizes.map((input) => input.value.trim())];
  form.reset();
  first = id ? part : sizes[0];
  first.focus();
  const names = rackOf(subject).features.map((feature) => feature.name);
  const values = Object.fromEntries(names.map((name, index) => [name, texts[index]]));
  return { id: id || newId(), ...(names[0] ? { values } : { value: texts[0] }) };
}

async function sendAll(tell) {
  while (unanswered.length) {
    const [reading] = unanswered;
    tell(reading);
    tell(reading, await answerTo(reading));
    unanswered.shift();
    keep();
  }
}

async function answerTo(reading) {
  for (;;) {
    const outcome = await change(PATH, reading).catch((fault) => fault);
    if (!(outcome instanceof Fault && outcome.isUnanswered)) return outcome;
    await pause(RETRY_MS);
  }
}

const keep = () => sessionStorage.setItem(KEY, JSON.stringify(unanswered));
