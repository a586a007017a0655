// Draws a rack as the operator sees it: its bins in order, each with its label and its stock level.

import { el, fitted } from "../shared/dom.js";

const WIDE = 20; // A row holds this many bins, or more if the rack is very large.
const NARROW = 12; // The same, where the rack has less room.
const ROW_EMS = 40; // The labels in one row are together no wider than this.

const columns = (bins, most) =>
  Math.ceil(bins / Math.ceil(bins / Math.max(most, Math.sqrt(4 * bins))));

/** `lit` is the number of the bin to highlight. `notes` holds a small text for each bin. */
export function rackStrip(rack, counts, lit, notes = []) {
  const bins = rack.labels.length;
  const { style } = fitted(...rack.labels);
  const legible = ROW_EMS / style["--width"];
  style["--wide"] = columns(bins, Math.min(WIDE, legible));
  style["--narrow"] = columns(bins, Math.min(NARROW, legible));
  const cells = rack.labels.map((label, index) =>
    el(
      "li",
      {
        class: [index + 1 === lit && "lit", !counts[index] && "bare"],
        "aria-current": index + 1 === lit && "true",
        style: { "--fill": Math.min(1, counts[index] / rack.capacity) },
      },
      el("span", label),
      notes[index] && el("small", notes[index]),
    ),
  );
  return el("ol.rack", { style, "aria-label": rack.display_name }, cells);
}
