// A rack as it stands on the floor: its bins in order, under their labels, filled to their stock.

import { el, fitted } from "../shared/dom.js";

const WIDE = 20; // the most bins in a row
const NARROW = 12;

const columns = (bins, most) =>
  Math.ceil(bins / Math.ceil(bins / Math.max(most, Math.sqrt(4 * bins))));

/** `lit` is a bin number, or nothing. */
export function rackStrip(rack, counts, lit) {
  const bins = rack.labels.length;
  const style = {
    "--bins": bins,
    "--wide": columns(bins, WIDE),
    "--narrow": columns(bins, NARROW),
  };
  const longest = rack.labels.reduce((one, other) => (other.length > one.length ? other : one));
  const cells = rack.labels.map((label, index) =>
    el(
      "li",
      {
        class: [index + 1 === lit && "lit", !counts[index] && "bare"],
        "aria-current": index + 1 === lit && "true",
        style: { "--fill": Math.min(1, counts[index] / rack.capacity) },
      },
      el("span", label),
    ),
  );
  return el(
    "ol.rack",
    { style: { ...style, ...fitted(longest).style }, "aria-label": `${rack.name} rack` },
    cells,
  );
}
