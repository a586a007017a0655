// Gathers keys into whole entries, and hands each to whatever is asking for one.
//
// A scanner, a gauge or a person types at any speed, and wherever the focus is. So no character acts
// as it comes: text is an entry once Enter ends it. Only a key that no text contains is a press.

import { pause } from "./api.js";
import { byId, render } from "./dom.js";
import { tell } from "./notice.js";
import { say } from "./words.js";

export const ALONE_MS = 600; // Enter stands alone if no text comes this soon before or after it.
const PAUSE_MS = 1000; // After such a pause, the keys in a field may come from another device.
const SCANNER_MS = 200; // No scanner takes longer over a character.
const STALE_MS = 5000; // Unfinished text that is this old gives way to the next character.

/**
 * @typedef {object} Entry
 * @property {string} text All that was entered.
 * @property {number} at When it began, by the page's clock.
 * @property {HTMLInputElement} [field] The field that holds it, if any had the focus.
 * @property {string} [scan] Its end, if a scanner added that to text which the field already held.
 * @property {string} [before] What the field held without the scan.
 * @property {boolean} [isCut] Whether stale text gave way to it, so that it may be only a text's end.
 *
 * @typedef {object} Listener
 * @property {(entry: Entry) => void} enter
 * @property {(key: string) => boolean} isKey Whether a named key, such as F8, means something.
 * @property {(key: string, at: number) => void} press
 * @property {(text: string) => boolean} [claims] Whether the page takes this even from a dialog.
 * @property {() => HTMLElement} [field] Where to type when no field has the focus.
 */

/** @type {Map<Element, Listener>} */
const listeners = new Map();
let run = null; // The keys since the last entry.
let lastAt = -Infinity; // When the last key of a text came.
let lone = null; // An Enter that waits to see whether text follows it.

/**
 * Gives `listener` the keys of the page's body, or of a dialog while that is open.
 * @param {Element} element
 * @param {Listener} listener
 */
export const listen = (element, listener) => listeners.set(element, listener);

/** Waits until no entry is under way. Moving the focus or reloading would cut one in two. */
export async function betweenEntries() {
  while (run?.text.trim() && performance.now() - lastAt < PAUSE_MS) await pause(50);
}

function currentListener() {
  const open = [...document.querySelectorAll("dialog[open]")];
  const dialog = open.find((each) => each.contains(document.activeElement)) ?? open[0];
  return listeners.get(dialog ?? document.body);
}

function focusedField() {
  const focused = document.activeElement;
  return focused instanceof HTMLInputElement ? focused : undefined;
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const [listener, { key, timeStamp: at }] = [currentListener(), event];
  const isShortcut = event.ctrlKey || event.altKey || event.metaKey;
  if (!listener || event.isComposing || (isShortcut && !event.getModifierState("AltGraph"))) return;
  const isTyping = Boolean(run?.text.trim());
  const isEnd = key === "Enter" || (key === "Tab" && isTyping && !event.shiftKey && !inDialog());
  if (key.length > 1 && !isEnd) return onNamedKey(event, listener, isTyping);

  if (key.trim() && !isEnd && !isTyping && !focusedField()) listener.field?.().focus();
  const field = focusedField();
  if (isEnd || !field) event.preventDefault();
  if (event.repeat) return;
  if (isEnd && !isTyping && !run?.isEdited) return pressIfAlone(listener, at);
  if (lone) refuse(at - lone.at);
  lone = null;
  if (isEnd) finish(listener, field, at);
  else add(key, field, at);
  lastAt = at;
  showTyping();
}

const inDialog = () => document.querySelector("dialog[open]") !== null;

/** A key such as Escape or F8 is no part of a text, so it acts at once. */
function onNamedKey(event, listener, isTyping) {
  const { key, timeStamp: at } = event;
  if (isTyping && !run.field && (key === "Backspace" || key === "Escape")) {
    event.preventDefault();
    run.text = key === "Escape" ? "" : run.text.slice(0, -1);
    return showTyping();
  }
  if (key === "Backspace" && run) run.isScan = false;
  if (!listener.isKey(key)) return;
  event.preventDefault();
  // Some scanners send a function key in place of a code's separator.
  const isInScan = isTyping && at - lastAt < SCANNER_MS;
  if (!isInScan && (!event.repeat || key.startsWith("Arrow"))) listener.press(key, at);
}

function add(character, field, at) {
  const gap = at - lastAt;
  if (!run?.text || run.field !== field || gap > (field ? PAUSE_MS : STALE_MS)) {
    const [isEdited, isCut] = [run?.field === field && run?.isEdited, Boolean(run?.text.trim())];
    run = { text: "", at, field, before: field?.value, isEdited, isCut, isScan: true };
  } else run.isScan &&= gap <= SCANNER_MS;
  run.text += character;
}

/** A scanner may begin its text with Enter, or end it with two. A switch may bounce. */
async function pressIfAlone(listener, at) {
  if (at - lastAt < ALONE_MS) return refuse(at - lastAt);
  if (lone) return;
  const own = { at };
  lone = own;
  while (lone === own && performance.now() - at < ALONE_MS) await pause(20);
  if (lone !== own) return;
  lone = null;
  if (listener !== currentListener()) return refuse();
  tell();
  const control = document.activeElement.closest("a, button, summary");
  if (control instanceof HTMLElement) control.click();
  else if (listener.isKey("Enter")) listener.press("Enter", at);
}

/** Says that a press did not count, unless its `gap` from a text shows it to be the scanner's own. */
export function refuse(gap = Infinity) {
  if (gap > SCANNER_MS) tell(say("entry.press_again"));
}

function finish(listener, field, endedAt) {
  const { text: keys, at, before = "", isScan, isCut } = run;
  const [typed, page] = [keys.trim(), listeners.get(document.body)];
  const isInField = field && run.field === field;
  run = null;
  const text = isInField ? field.value.trim() : typed;
  const isAdded = isInField && before !== "" && field.value.length === before.length + keys.length;
  const isApart = isAdded && isScan && endedAt - lastAt <= SCANNER_MS && !before.endsWith(" ");
  const claimed = isApart ? typed : text;
  if (listener !== page && page?.claims?.(claimed)) {
    if (isInField) field.value = isAdded && !isApart ? "" : before;
    return page.enter({ text: claimed, at });
  }
  if (!isInField) return listener.enter({ text, at, isCut });
  const scan = isApart && /^\S{3,}$/.test(keys) ? typed : undefined;
  listener.enter({ text, at, field, scan, before });
}

/** A tablet's own keyboard and a paste change a field without naming any key. */
function onInput({ target: field, timeStamp: at }) {
  if (run?.field !== field) run = { text: "", at, field };
  run.isEdited = true;
}

function showTyping() {
  const text = run && !run.field ? run.text.trim() : "";
  byId("typing").hidden = !text;
  render(byId("typing"), text);
}

addEventListener("keydown", onKey, true);
addEventListener("input", onInput, true);
addEventListener("focusout", () => {
  if (run?.field && document.hasFocus()) run = null;
});
