// The plan, as a table of bin combinations.

import { el, table } from "../shared/dom.js";
import { labelOf, layout } from "../shared/line.js";
import { percent } from "../shared/format.js";

export function planTable({ combinations }, most) {
  if (!combinations.length) return el("p.muted", "Nothing can be planned from the present stock.");
  const positions = Object.entries(layout.positions);
  const rows = combinations
    .slice(0, most)
    .map(({ bins, quantity, pass_probability: chance }) => [
      ...positions.map(([position, component]) => labelOf(component, bins[position])),
      `×${quantity}`,
      percent(chance, 0),
    ]);
  const more = combinations.length - rows.length;
  return el(
    "div.plan",
    { class: positions.length > 5 && "wide" },
    table(
      [
        ...positions.map(([position]) => el("span", { title: position }, position)),
        "Build",
        "Pass",
      ],
      rows,
    ),
    more > 0 && el("p.muted", `and ${more} more`),
  );
}
