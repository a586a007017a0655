// Draws a wait: what is missing, what to do about it, and how far along it is.

import { rackStrip } from "../display/rack.js";
import { el, fitted } from "../shared/dom.js";
import { percent } from "../shared/format.js";
import { componentName, layout, rackOf } from "../shared/line.js";
import { reasonText } from "../shared/reasons.js";
import { hasWords, listed, say } from "../shared/words.js";
import { withdrawalStrip } from "./instruction.js";

const RACKS = 12; // More racks than this would crowd out the reason.

export function waitPanel(view) {
  const { instruction, stock } = view;
  const { cause, code, progress } = instruction;
  const reason = reasonText("instruction", instruction);
  const racks = layout.components.map((rack) =>
    el("article", el("h2", rack.display_name), rackStrip(rack, stock.components[rack.name].bins)),
  );
  return el(
    "div.instruction.wait",
    { "data-key": "wait" },
    withdrawalStrip(view),
    el(
      "section.waiting",
      { class: cause },
      el("h1", say(`wait_title.${hasWords(`wait_title.${code}`) ? code : cause}`)),
      el("p.reason", fitted(reason), reason),
      progress != null &&
        el("p.progress", el("progress", { value: progress }), el("b", percent(progress, 0))),
      el("p.advice", advice(instruction)),
    ),
    racks.length <= RACKS && el("div.stock", racks),
  );
}

function advice({ cause, code, arguments: values }) {
  const components = values?.components ?? [values?.component];
  if (hasWords(`wait_advice.${code}`)) return say(`wait_advice.${code}`);
  const graded = components.filter((name) => rackOf(name)?.supply === "graded");
  if (!graded.length) return say(`wait_advice.${cause}`);
  return say("wait_advice.restock", { components: listed(graded.map(componentName)) });
}
