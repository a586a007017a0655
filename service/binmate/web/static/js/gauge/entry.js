// Takes the sizes that are typed, or sent by a keyboard-wedge gauge. Each entry is checked for
// slips of the hand, and then sent until the line answers it.

import { Fault, newId, pause } from "../shared/api.js";
import { change } from "../shared/change.js";
import { byId, render } from "../shared/dom.js";
import { sizeFields, textField, typedSizes } from "../shared/fields.js";
import { API, rackOf, subject } from "../shared/line.js";
import { sizeText } from "../shared/sizes.js";
import { say } from "../shared/words.js";
import { ask } from "./question.js";

export const DISCARDED = Symbol("discarded");

const RETRY_MS = 1000;
const DOUBLE_MS = 10_000; // The same sizes again within this time may be the same part.
const PATH = `/readings/${subject}`;
const KEY = `binmate-unanswered:${API}${PATH}`;

const rack = rackOf(subject);
const form = byId("entry");
render(
  byId("inputs"),
  textField(say("entry.part"), "id", { autocapitalize: "off", enterkeyhint: "next" }),
  rack.tags.map((tag) => textField(tag, `tag.${tag}`, { class: "tag" })),
  sizeFields(rack, { asGauge: true }),
);

const part = form.elements.namedItem("id");
const sizes = [...form.querySelectorAll("input.value")];
const needed = [...form.querySelectorAll("input.tag"), ...sizes];
const unanswered = JSON.parse(sessionStorage.getItem(KEY) ?? "[]"); // These survive a reload.
byId("inputs").classList.toggle("many", needed.length > 4);

let startsWithId = false;
let previous = {};

/**
 * Calls `tell(reading, outcome)` as each entry proceeds. The outcome is missing while the entry is
 * on its way. Then it is a placement, a Fault, or DISCARDED if the operator withdrew the entry.
 */
export function takeEntries(tell) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (firstBlank()) return firstBlank().focus();
    unanswered.push(takeEntry());
    save();
    if (unanswered.length === 1) sendAll(tell);
  });
  // A wedge types wherever the focus is, so a stray touch must not take the focus away.
  addEventListener("keydown", (event) => {
    if (event.key.length === 1 && !event.ctrlKey && !event.metaKey) focusEntry();
  });
  sendAll(tell);
}

export function focusEntry() {
  if (!document.activeElement.matches("input:enabled, dialog[open] *")) nextField().focus();
}

const firstBlank = () => needed.find((input) => !input.value.trim());

const nextField = () => (startsWithId && !part.value ? part : (firstBlank() ?? sizes.at(-1)));

/** Empties the fields into an entry. The tags stay, as the next part often shares its lot. */
function takeEntry() {
  const [typed, id] = [new FormData(form), part.value.trim()];
  const tags = Object.fromEntries(
    rack.tags.map((tag) => [tag, String(typed.get(`tag.${tag}`)).trim()]),
  );
  const measured = { ...typedSizes(typed, rack, { asGauge: true }), tags };
  for (const input of [part, ...sizes]) input.value = "";
  startsWithId = id !== "";
  nextField().focus();

  const [text, at] = [JSON.stringify(measured), Date.now()];
  const isDouble = !id && text === previous.text && at - previous.at < DOUBLE_MS;
  previous = { text, at };
  return { reading: { id: id || newId(), ...measured }, isDouble, isChecked: false };
}

async function sendAll(tell) {
  while (unanswered.length) {
    const [entry] = unanswered;
    tell(entry.reading);
    tell(entry.reading, await outcomeOf(entry));
    unanswered.shift();
    save();
    focusEntry();
  }
}

async function outcomeOf(entry) {
  if (!entry.isChecked && !(await isMeant(entry))) return DISCARDED;
  entry.isChecked = true;
  save();
  return answerTo(PATH, entry.reading);
}

/** Asks the operator about a double entry or a wild size, and returns whether to book the entry. */
async function isMeant({ reading, isDouble }) {
  if (isDouble) return ask("double");
  // A reading that cannot be read at all is sent on, so that the line records its refusal.
  const [wild] = (await answerTo(`/gauges/${subject}/preview`, reading)).wild ?? [];
  if (!wild) return true;
  const feature = rack.features.find(({ name }) => name === wild.feature);
  const [lower, upper] = [feature.edges[0], feature.edges.at(-1)].map((s) => sizeText(feature, s));
  const size = `${feature.name} ${sizeText(feature, wild.size)}`.trim();
  return ask("wild", { size, lower, upper, unit: feature.unit });
}

/** Returns the answer, or the Fault of a refusal. Without an answer it keeps trying. */
export async function answerTo(path, body) {
  for (;;) {
    const outcome = await change(path, body).catch((fault) => fault);
    if (!(outcome instanceof Fault && outcome.isUnanswered)) return outcome;
    await pause(RETRY_MS);
  }
}

const save = () => sessionStorage.setItem(KEY, JSON.stringify(unanswered));
