// How a part's sizes are written. They arrive as one flat list, in the order of a rack's features.

import { decimal } from "./format.js";
import { splitNumber } from "./line.js";

/** Returns the features as the line file names them. A row becomes one entry, with a `count`. */
export function featureGroups(rack) {
  const groups = new Map();
  rack.features.forEach((feature, index) => {
    const [name, number] = splitNumber(feature.name);
    if (!groups.has(name)) groups.set(name, { ...feature, name, first: index, count: null });
    if (number) groups.get(name).count += 1;
  });
  return [...groups.values()];
}

/** Writes one size without its unit. The size of a mark stands for the mark's text. */
export const sizeText = ({ marks, digits }, size) =>
  marks?.find((mark) => mark.size === size)?.text ?? decimal(size, digits);

/** Writes a part's sizes on one line. A row is shortened to its least and greatest size. */
export const sizesSummary = (rack, sizes, tags = {}) =>
  describe(rack, sizes, tags, (feature, row) => {
    if (feature.marks || row.length === 1) return allOf(feature, row);
    return `${sizeText(feature, Math.min(...row))}–${sizeText(feature, Math.max(...row))}`;
  });

/** Writes every size of a part. */
export const sizesInFull = (rack, sizes, tags = {}) => describe(rack, sizes, tags, allOf);

const allOf = (feature, row) => row.map((size) => sizeText(feature, size)).join(" ");

/** A short row is filled up with sizes that the part does not have, and a tag has its length. */
function describe(rack, sizes, tags, write) {
  if (rack?.features.length !== sizes.length) return sizes.join(" · "); // an older line file
  const texts = featureGroups(rack).map((feature) => {
    const length = Number(tags[`${feature.name}.count`] ?? feature.count ?? 1);
    const row = sizes.slice(feature.first, feature.first + length);
    return [feature.name, write(feature, row), feature.unit].filter(Boolean).join("\u00a0");
  });
  return texts.join(" · ");
}
