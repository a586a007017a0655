// The input fields in which people type sizes, marks and measured fits.

import { el } from "./dom.js";
import { rounded } from "./format.js";
import { fitName, fitsOf, fitUnit } from "./line.js";
import { featureGroups, sizeText } from "./sizes.js";
import { say } from "./words.js";

const NUMBER = { inputmode: "decimal", pattern: " *[+\\-]?\\d*[.,]?\\d+ *" };

export const textField = (title, name, attributes = {}) =>
  el(
    "label",
    el("span", title),
    el("input", { name, maxlength: 128, spellcheck: "false", ...attributes }),
  );

/** Returns one field, or a row of `count` numbered fields. They all share `name`. */
function valueFields(title, name, count, attributes) {
  if (!count) return textField(title, name, { class: "value", ...attributes });
  const inputs = Array.from({ length: count }, (_, index) =>
    el("input.value", {
      name,
      placeholder: index + 1,
      "aria-label": `${title} ${index + 1}`,
      ...attributes,
    }),
  );
  return el("div.row-of-fields", { style: { "--count": count } }, el("span", title), inputs);
}

const withUnit = (title, unit) => (unit ? `${title} (${unit})` : title);

/**
 * Returns a field for each size or mark of a part. With `asGauge`, the fields take whatever text
 * the component's gauge could send. Otherwise they take plain numbers in the feature's unit.
 */
export function sizeFields(rack, { asGauge = false } = {}) {
  return featureGroups(rack).map(({ name, count, marks, unit, typed_as: typedAs }) => {
    const [title, field] = [name || say(marks ? "entry.mark" : "entry.size"), `size.${name}`];
    const required = !asGauge;
    if (marks) {
      const options = marks.map(({ text }) => el("option", { value: text }));
      const list = `marks.${name}`;
      return [
        valueFields(title, field, count, { list, required }),
        el("datalist", { id: list }, options),
      ];
    }
    if (!asGauge) return valueFields(withUnit(title, unit), field, count, { ...NUMBER, required });
    // A tablet's decimal keypad has no minus sign, which a deviation needs.
    const shown = typedAs.is_deviation ? say("entry.from_nominal", typedAs) : typedAs.unit;
    const inputmode = !typedAs.is_deviation && "decimal";
    return valueFields(withUnit(title, shown), field, count, { inputmode });
  });
}

/** Reads `sizeFields` into the `value` or `values` of a message. */
export function typedSizes(form, rack, { asGauge = false } = {}) {
  const entries = featureGroups(rack).map(({ name, count, marks }) => {
    const texts = form.getAll(`size.${name}`).map((text) => text.trim());
    while (texts.length > 1 && !texts.at(-1)) texts.pop(); // A row may be shorter.
    const values = asGauge || marks ? texts : texts.map(toNumber);
    return [name, count ? values : values[0]];
  });
  return entries[0][0] ? { values: Object.fromEntries(entries) } : { value: entries[0][1] };
}

/** Asks about a size in `sizeFields` that lies further outside its limits than those are apart. */
export function wildSize(form, rack) {
  for (const feature of featureGroups(rack).filter(({ marks }) => !marks)) {
    const limits = [feature.edges[0], feature.edges.at(-1)];
    const typed = form.getAll(`size.${feature.name}`).filter((text) => text.trim());
    const size = typed.find((text) => isWild(toNumber(text), ...limits));
    if (size === undefined) continue;
    const [lower, upper] = limits.map((limit) => sizeText(feature, limit));
    const values = { size, lower, upper, unit: feature.unit };
    return `${say("question.wild_title")} ${say("question.wild_text", values)}`;
  }
}

/** Returns a field for each fit of a variant, in which to type what was measured on the assembly. */
export const fitFields = (variant) =>
  fitsOf(variant).map(({ name, count }) =>
    valueFields(withUnit(fitName(name), fitUnit(name)), `fit.${name}`, count, NUMBER),
  );

/** Reads `fitFields`, leaving out blank fits. Throws if nothing or only part of a row is typed. */
export function typedFits(form, variant) {
  const fits = {};
  for (const { name, count } of fitsOf(variant)) {
    const texts = form.getAll(`fit.${name}`).filter((text) => text.trim());
    if (!texts.length) continue;
    if (texts.length < count)
      throw new RangeError(say("entry.row_unfinished", { name: fitName(name) }));
    fits[name] = count ? texts.map(toNumber) : toNumber(texts[0]);
  }
  if (!Object.keys(fits).length) throw new RangeError(say("entry.no_fit"));
  return fits;
}

/** Asks about a measured fit that lies further outside its limits than those are apart. */
export function wildFit(form, variant) {
  for (const [name, typed] of Object.entries(typedFits(form, variant))) {
    const { lower, upper } = fitsOf(variant).find((fit) => fit.name === name);
    const wild = [typed].flat().find((value) => isWild(value, lower, upper));
    if (wild === undefined) continue;
    const value = `${rounded(wild)} ${fitUnit(name)}`;
    return say("question.wild_fit", { name: fitName(name), value });
  }
}

/** A range with one limit is taken to reach from there to zero. */
function isWild(value, lower, upper) {
  const reach = Math.abs((upper ?? 0) - (lower ?? 0)) || Infinity;
  return value < (lower ?? value) - reach || value > (upper ?? value) + reach;
}

const toNumber = (text) => Number(text.replace(",", "."));
