// The part that is being entered. Whatever is typed, scanned or sent by a gauge goes to the field
// that it belongs in, wherever the focus is.

import { byId, render } from "../shared/dom.js";
import { sizeFields, textField, typedSizes } from "../shared/fields.js";
import { rackOf, subject } from "../shared/line.js";
import { sizeText } from "../shared/sizes.js";
import { say } from "../shared/words.js";

const KEY = `binmate-draft:${location.pathname}`;
const NUMBER = /^(\d\dA(?=[+-]))?([+-]? *\d*[.,]?\d+(?:e[+-]?\d+)?|\d+[.,])( *)(\D{0,16})$/i;
const DIGIMATIC_ERROR = /^9\d[12]$/;
const LENGTHS = ["mm", "um", "µm", "in"];

const rack = rackOf(subject);
const form = byId("entry");
render(
  byId("inputs"),
  textField(say("entry.part"), "id", { autocapitalize: "off", enterkeyhint: "next" }),
  rack.tags.map((tag) => textField(tag, `tag.${tag}`, { class: "tag" })),
  sizeFields(rack, { asGauge: true }),
);

const part = form.elements.namedItem("id");
const [tags, sizes] = [".tag", ".value"].map((kind) => [...form.querySelectorAll(kind)]);
const fields = [part, ...tags, ...sizes];
const skipped = new Set(); // These are the places that a short row does not have.
const widths = rack.features.map((feature) => sizeText(feature, feature.edges.at(-1)).length);
byId("inputs").style.setProperty("--digits", Math.max(5, ...widths));
byId("inputs").classList.toggle("many", fields.length > 5);
fill(JSON.parse(sessionStorage.getItem(KEY) ?? "[]"));

const isBlank = (field) => !field.value.trim();
const featureOf = (field) => rack.features[sizes.indexOf(field)];
const dueSize = () => sizes.find((field) => isBlank(field) && !skipped.has(field));

export const isStarted = () => ![part, ...sizes].every(isBlank);

export const partId = () => part.value.trim();

/** Returns the field that is asked for. A part's id comes first, so a missing tag waits for it. */
export function askedField() {
  const [tag, size] = [tags.find(isBlank), dueSize()];
  return tag && (partId() || !size) ? tag : (size ?? sizes.at(-1));
}

/** Returns what the operator is to enter next, in words. */
export function prompt() {
  const field = askedField();
  const name = field.ariaLabel ?? field.labels[0].querySelector("span").textContent;
  return say(featureOf(field)?.is_optional ? "gauge.enter_or_end" : "gauge.enter", { name });
}

/** Whether a text is a size or a mark that the gauge could send next, rather than an id. */
export function isSize(text, field = dueSize() ?? sizes[0]) {
  const { marks, unit: own, typed_as: typedAs } = featureOf(field);
  if (marks) return marks.some((mark) => mark.text.toLowerCase() === text.toLowerCase());
  const [, channel, number, space, unit] = text.match(NUMBER) ?? [];
  if (!number) return /^[+-]?\d{1,3}(\.\d{3})+,\d+$|^[+-]?\d{1,3}([, ']\d{3})+\.\d+$/.test(text);
  const isUnit = [own, typedAs.unit, ...LENGTHS].includes(unit);
  if (channel || isUnit || (unit && space) || /[.,+-]/.test(number)) return true;
  // A whole number is an id, unless the gauge could have meant it.
  const [value, [lowest, highest]] = [Number(number), typedAs.range];
  const isNear = lowest <= value && value <= highest && !/^0\d\d/.test(number);
  return !unit && (isNear || DIGIMATIC_ERROR.test(text) || typedAs.error_values.includes(value));
}

/**
 * Puts an entry where it belongs. Returns false if it belongs nowhere just now.
 * @param {import("../shared/keys.js").Entry} entry
 */
export function take({ text, field, scan, before = "" }) {
  if (!field) return place(text);
  if (sizes.includes(field)) {
    if (!text || isSize(text, field)) return true;
    field.value = "";
    return place(scan ?? text);
  }
  // The operator has chosen this field or was asked for it, but a device knows nothing of that.
  const isStray = field === part ? isSize(text) && /[.,]/.test(text) : isSize(text);
  if (!scan && !isStray && (field === part || text !== partId())) return true;
  field.value = before;
  return place(scan ?? text);
}

function place(text) {
  const [size, tag] = [dueSize(), tags.find(isBlank)];
  const values = text.split(/[;\s]+/);
  const isList = sizes.length > 1 && values.length > 1 && values.every((each) => NUMBER.test(each));
  if (isList && isSize(values[0])) return values.every((each) => dueSize() && put(dueSize(), each));
  if (isSize(text)) return Boolean(size) && put(size, text);
  if (text === partId()) return true;
  if (tag && tag === askedField()) return put(tag, text);
  // Once the part is begun, a number is a size however wild, unless ids are numbers too.
  if (size && isStarted() && isWhole(text) && !isWhole(partId())) return put(size, text);
  // Another part's id must not be joined to the sizes of this one.
  return sizes.every(isBlank) && put(part, text);
}

const isWhole = (text) => /^\d+$/.test(text);

function put(field, text) {
  field.value = text;
  return true;
}

/** Ends a row of sizes at the place that is asked for, if a part may have so few. */
export function endRow() {
  const due = dueSize();
  if (!due || !featureOf(due).is_optional) return;
  for (const field of sizes) if (field.name === due.name && isBlank(field)) skipped.add(field);
}

/** Empties a complete draft, and returns it. The tags stay, as the next part often shares them. */
export function finished() {
  if (dueSize() || tags.some(isBlank) || !isStarted()) return null;
  const typed = fields.map((field) => field.value);
  const measured = {
    ...typedSizes(new FormData(form), rack, { asGauge: true }),
    tags: Object.fromEntries(rack.tags.map((tag, index) => [tag, tags[index].value.trim()])),
  };
  const id = partId();
  clear();
  return { id, measured, typed };
}

export function clear() {
  for (const field of [part, ...sizes]) field.value = "";
  // The next part may well be for another variant, so that is never taken over.
  for (const field of tags) if (field.name === `tag.${rack.variant_tag}`) field.value = "";
  skipped.clear();
}

/** Brings back what was `typed`, without the sizes that are named as `wrong`. */
export function reopen(typed, wrong) {
  fill(typed);
  for (const field of sizes) if (wrong.includes(featureOf(field).name)) field.value = "";
}

export const save = () => sessionStorage.setItem(KEY, JSON.stringify(fields.map((f) => f.value)));

function fill(typed) {
  if (typed.length !== fields.length) return; // The line file has changed.
  for (const [index, field] of fields.entries()) field.value = typed[index];
}

for (const field of fields) field.addEventListener("click", () => field.select());
