// Gathers keys into whole entries, and hands each to whatever is asking for one.
//
// A scanner or a gauge types like a keyboard, at its own speed and wherever the focus is. So no key
// acts as it comes. Text is an entry once Enter ends it. A key is a press only if it stands alone.

import { pause } from "./api.js";
import { byId, render } from "./dom.js";

export const ALONE_MS = 600; // A key stands alone if no other comes within this time.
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
 *
 * @typedef {object} Listener
 * @property {(entry: Entry) => void} enter
 * @property {(key: string) => boolean} isKey Whether this key means something by itself.
 * @property {(key: string, at: number) => void} press
 * @property {(text: string) => boolean} [claims] Whether the page takes this even from a dialog.
 * @property {() => HTMLElement} [field] Where to type when no field has the focus.
 */

/** @type {Map<Element, Listener>} */
const listeners = new Map();
let run = null; // The keys since the last entry or press.
let lastAt = -Infinity;
let timer;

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
  const isText = focused instanceof HTMLInputElement && !/checkbox|radio/.test(focused.type);
  return isText ? focused : undefined;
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
  clearTimeout(timer);
  if (isEnd && (isTyping || run?.isEdited)) finish(listener, field, at);
  else {
    add(isEnd ? "\n" : key, field, at);
    timer = setTimeout(() => pressIfAlone(listener), ALONE_MS);
  }
  lastAt = at;
  showTyping();
}

const inDialog = () => document.querySelector("dialog[open]") !== null;

/** A key such as Escape or F8 is no part of a text, so it acts at once. */
function onNamedKey(event, listener, isTyping) {
  const { key, timeStamp: at } = event;
  if (isTyping && !run.field && (key === "Backspace" || key === "Escape")) {
    event.preventDefault();
    clearTimeout(timer);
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
    const [isEdited, isQuiet] = [run?.field === field && run?.isEdited, gap >= ALONE_MS];
    run = { text: "", at, field, before: field?.value, isEdited, isQuiet, isScan: true };
  } else run.isScan &&= gap <= SCANNER_MS;
  run.text += character;
}

/** A switch can bounce, so one key that comes several times stands alone too. */
function pressIfAlone(listener) {
  if (!run || new Set(run.text).size !== 1 || listener !== currentListener()) return;
  const { text, at, field, before, isQuiet } = run;
  const [key, isBlank] = [text[0] === "\n" ? "Enter" : text[0], !text.trim()];
  if (key !== "Enter" && field && (isBlank || before)) return;
  if (!isBlank && !listener.isKey(key)) return;
  run = null;
  showTyping();
  if (field && !isBlank) field.value = "";
  if (isBlank && !isQuiet) return; // A scanner may end its text with Enter twice.
  const control = document.activeElement.closest("a, button, summary, [type=checkbox]");
  if (isBlank && control instanceof HTMLElement) control.click();
  else if (listener.isKey(key)) listener.press(key, at);
}

function finish(listener, field, endedAt) {
  const { text: keys, at, before = "", isScan } = run;
  const [typed, page] = [keys.trim(), listeners.get(document.body)];
  const isInField = field && run.field === field;
  run = null;
  if (listener !== page && page?.claims?.(typed)) {
    if (isInField) field.value = before;
    return page.enter({ text: typed, at });
  }
  if (!isInField) return listener.enter({ text: typed, at });
  const isAdded = before !== "" && field.value.length === before.length + keys.length;
  const isWhole = isScan && endedAt - lastAt <= SCANNER_MS && /^\S{3,}$/.test(keys);
  const scan = isAdded && isWhole && !before.endsWith(" ") ? typed : undefined;
  listener.enter({ text: field.value.trim(), at, field, scan, before });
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
