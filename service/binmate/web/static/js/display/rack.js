// Draws a rack as the operator sees it: its bins in order, each with its label and its stock level.

import { el, fitted } from "../shared/dom.js";

const WIDE = 20; // A row holds this many bins, or more if the rack is very large.
const NARROW = 12; // The same, where the rack has less room.
const NUMBERED = 60; // In a larger rack, the labels of all its bins would be too small to read.
const ROW_EMS = 40; // The labels in one row are together no wider than this.

const columns = (bins, most) =>
  Math.ceil(bins / Math.ceil(bins / Math.max(most, Math.sqrt(4 * bins))));

/** `lit` is the number of the bin to highlight. `notes` holds a small text for each bin. */
export function rackStrip(rack, counts, lit, notes = []) {
  const isLarge = rack.labels.length > NUMBERED;
  // Of a large rack, it draws only the bins around the lit one. With none lit, it shows no labels.
  const first = isLarge && lit ? 10 * Math.floor((lit - 1) / 10) : 0;
  const shown = [...rack.labels.entries()].slice(first, isLarge && lit ? first + 10 : undefined);
  const [bins, isLabelled] = [shown.length, shown.length <= NUMBERED];
  const { style } = fitted(...rack.labels);
  const legible = ROW_EMS / style["--width"];
  style["--wide"] = columns(bins, Math.min(WIDE, legible));
  style["--narrow"] = columns(bins, Math.min(NARROW, legible));
  const cells = shown.map(([index, label]) =>
    el(
      "li",
      {
        class: [index + 1 === lit && "lit", !counts[index] && "bare"],
        "aria-current": index + 1 === lit && "true",
        style: { "--fill": Math.min(1, counts[index] / rack.capacity) },
      },
      isLabelled && el("span", label),
      isLabelled && notes[index] && el("small", notes[index]),
    ),
  );
  return el("ol.rack", { style, "aria-label": rack.display_name }, cells);
}
