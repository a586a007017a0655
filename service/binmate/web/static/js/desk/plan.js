// Draws the plan as a table, with a row for each combination of bins.

import { el, table } from "../shared/dom.js";
import { chance } from "../shared/format.js";
import { componentName, labelOf, layout, positionName } from "../shared/line.js";

const LABELS = 16; // No more of one component's bins are written out.
const COLUMNS = 5; // A product with more positions has each assembly's bins written as text.

/** Writes picks as "head 1 · lifter 5.20 5.22 5.20", naming each component once. */
export function picksText(picks) {
  const labels = new Map(picks.map(({ component }) => [component, []]));
  for (const { component, bin } of picks) labels.get(component).push(labelOf(component, bin));
  const texts = [...labels].map(([name, all]) => {
    const more = all.length > LABELS ? ` and ${all.length - LABELS} more` : "";
    return `${componentName(name)}\u00a0${all.slice(0, LABELS).join(" ")}${more}`;
  });
  return texts.join(" · ");
}

export function planTable({ combinations }, most) {
  if (!combinations.length) return el("p.muted", "Nothing is planned for the present stock.");
  const positions = Object.entries(layout.positions);
  const isLarge = positions.length > COLUMNS;
  const cells = (bins) => {
    // A position of a shim pack may stay empty, and then has no bin.
    const picks = positions.map(([position, component]) => ({ component, bin: bins[position] }));
    if (isLarge) return [picksText(picks.filter(({ bin }) => bin))];
    return picks.map(({ component, bin }) => (bin ? labelOf(component, bin) : "–"));
  };
  const rows = combinations
    .slice(0, most)
    .map(({ bins, quantity, pass_probability }) => [
      ...cells(bins),
      `×${quantity}`,
      chance(pass_probability),
    ]);
  const headings = isLarge ? ["Bins"] : positions.map(([position]) => positionName(position));
  const more = combinations.length - rows.length;
  return el(
    "div.plan",
    { class: isLarge && "large" },
    table([...headings.map((text) => el("span", { title: text }, text)), "Build", "Pass"], rows),
    more > 0 && el("p.muted", `and ${more} more`),
  );
}
