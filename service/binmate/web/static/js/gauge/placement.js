// Draws where a part goes, and where the parts before it went.

import { el, fitted } from "../shared/dom.js";
import { binKind, labelOf, rackOf, subject } from "../shared/line.js";
import { sizesSummary } from "../shared/sizes.js";
import { say } from "../shared/words.js";

const rack = rackOf(subject);

export function placementPanel({ id, status, bin, sizes, tags = {} }) {
  const about = el(
    "p.about",
    el("span.part", [id, ...Object.values(tags)].join(" · ")),
    sizes && el("span", sizesSummary(rack, sizes)),
  );
  if (status !== "stored") return messagePanel(status, about, id);
  const label = labelOf(subject, bin);
  return el(
    "div.placement.stored",
    { "data-key": id },
    el("h1", say(`gauge.put_in_${binKind(rack)}`, { component: rack.display_name })),
    el("div.target", el("b.label", fitted(label), label)),
    about,
  );
}

/** Draws a panel with no bin on it. Its `kind` chooses the title and the advice. */
export const messagePanel = (kind, detail, key = "") =>
  el(
    "div.placement.message",
    { class: kind, "data-key": `${kind} ${key}` },
    el("h1", say(`placement.${kind}`)),
    el("p.advice", say(`placement_advice.${kind}`, { component: rack.display_name })),
    typeof detail === "string" ? el("p.cause", detail) : detail,
  );

export function earlierRow({ id, bin, sizes, ...more }) {
  const status = more.is_taken_back ? "taken_back" : more.status;
  const label = status === "stored" ? labelOf(subject, bin) : say(`placement.${status}`);
  return el(
    "li",
    { class: status },
    el("b", fitted(label), label),
    el("div", el("span", sizesSummary(rack, sizes)), el("span.part", id)),
  );
}
