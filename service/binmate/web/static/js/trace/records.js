// Draws what is on record of an assembly or a part.

import { el, facts, table } from "../shared/dom.js";
import { binWord, changes, labelOf, layout, placementText, rackOf, sizesText } from "../shared/line.js";
import { percent, sentence } from "../shared/format.js";

const FATES = {
  used: "Built into an assembly.",
  set_aside: "Set aside as surplus.",
  removed: "Removed by a correction.",
  out_of_tolerance: "Rejected: out of tolerance.",
  no_room: "Surplus: its bin had no room.",
};

const link = (text, fields) => el("a", { href: `#${new URLSearchParams(fields)}` }, text);

export const assemblyLink = (instruction) => link(instruction, { instruction });

export function resultTag(result) {
  const tone = { failed: "bad", withdrawn: "warning" }[result];
  return el("span.tag", { class: tone }, result === "done" ? "not inspected" : result);
}

export function assemblyRecord({ id, action, station, result, reason, picks, sizes, ...more }) {
  const isMate = action === "mate";
  const rows = picks.flatMap(({ position, component, bin, quantity, parts }) => {
    const place = [position, labelOf(component, bin)];
    if (!parts.length) return [[...place, `${quantity} loose, not known singly`, ""]];
    return parts.map((part) => {
      const measured = sizes[component]?.[part];
      return [
        ...place,
        link(part, { component, part }),
        measured && sizesText(rackOf(component), measured),
      ];
    });
  });
  const predicted = Object.entries(more.fits ?? {}).map(([name, { value, sigma }]) => {
    const unit = layout.fits.find((fit) => fit.name === name)?.unit ?? layout.unit;
    return [
      `Predicted ${name}`,
      `${+value.toPrecision(5)} ${unit}${sigma ? `, σ ${+sigma.toPrecision(2)}` : ""}`,
    ];
  });
  const verdict = (text, outcome) =>
    el(
      "button",
      {
        type: "button",
        "data-instruction": id,
        "data-result": outcome,
        disabled: changes === "off",
      },
      text,
    );
  return [
    el(
      "header",
      el("h2", `${isMate ? "Assembly" : "Set-aside"} ${id}`),
      isMate || result !== "done" ? resultTag(result) : null,
    ),
    facts([
      ["Station", station],
      ["Reason", sentence(reason)],
      isMate && ["Chance to pass", percent(more.pass_probability)],
      ...predicted,
    ]),
    el("div.scroll", table(["Position", "Bin", "Part", "Size"], rows)),
    isMate &&
      result === "done" &&
      el(
        "div.fields",
        el("p", "Enter its inspection result"),
        verdict("Passed", "passed"),
        verdict("Failed", "failed"),
      ),
  ];
}

export function partRecord({
  component,
  id,
  fate,
  bin,
  sizes,
  first_placement: first,
  instruction,
}) {
  const rack = rackOf(component);
  const place = bin && `${binWord(rack)} ${labelOf(component, bin)}`;
  const stored =
    rack.storage === "loose"
      ? `Put in ${place}. A loose part cannot be followed further.`
      : `In the rack, in ${place}.`;
  const wasRemeasured = first && String(first.sizes) !== String(sizes);
  return [
    el(
      "header",
      el("h2", `${component} ${id}`),
      fate !== "used" &&
        changes !== "off" &&
        el(
          "button",
          { type: "button", "data-component": component, "data-part": id },
          "Remeasure…",
        ),
    ),
    facts([
      ["Fate", FATES[fate] ?? stored],
      instruction && ["Instruction", assemblyLink(instruction)],
      sizes && ["Size", sizesText(rack, sizes)],
      first && ["First placed", placementText(rack, first)],
      wasRemeasured && ["First measured", sizesText(rack, first.sizes)],
    ]),
  ];
}
