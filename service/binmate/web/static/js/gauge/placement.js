// Draws where a part goes, and where the parts before it went.

import { el, fitted } from "../shared/dom.js";
import { binKind, binName, labelOf, rackOf, subject } from "../shared/line.js";
import { sizesSummary } from "../shared/sizes.js";
import { say } from "../shared/words.js";

const rack = rackOf(subject);

const statusOf = ({ status, ok }) => (status === "master" && !ok ? "master_failed" : status);

export function placementPanel(placement) {
  const { id, bin, sizes, tags, repeat } = placement;
  const status = statusOf(placement);
  const about = el(
    "p.about",
    el("span.part", [id, ...rack.tags.map((tag) => tags[tag])].filter(Boolean).join(" · ")),
    el("span", sizesSummary(rack, sizes, tags)),
  );
  if (status !== "stored") return messagePanel(status, about);
  const label = labelOf(subject, bin);
  const title = repeat ? "gauge.belongs_in" : `gauge.put_in_${binKind(rack)}`;
  const bins = say(`bin.${binKind(rack)}`);
  return el(
    "div.placement.stored",
    { "data-key": id },
    el("h1", say(title, { component: rack.display_name, bins })),
    el("div.target", el("b.label", fitted(label), label)),
    about,
  );
}

/** Draws a panel with no bin on it. Its `kind` chooses the title, and the advice if none is given. */
export function messagePanel(kind, detail, advice = "") {
  const values = { component: rack.display_name };
  return el(
    "div.placement.message",
    { class: kind, "data-key": `${kind} ${detail?.textContent ?? ""}` },
    el("h1", say(`placement.${kind}`, values)),
    el("p.advice", advice || say(`placement_advice.${kind}`, values)),
    typeof detail === "string" ? el("p.cause", detail) : detail,
  );
}

/** Draws several parts that were entered before any of their bins could be shown. */
export function handfulPanel(parts) {
  const row = (part) => {
    const [{ id, value, values }, status] = [part.reading, statusOf(part)];
    const typed = value ?? Object.values(values).flat().slice(0, 4).join(" · ");
    const advice = () => say(`placement_advice.${status}`, { component: rack.display_name });
    return el(
      "li",
      { class: status },
      el("span", [!isMadeUp(id) && id, typed].filter(Boolean).join(": ")),
      status === "stored" ? el("b", binName(subject, part.bin)) : el("span.advice", advice()),
    );
  };
  return el(
    "div.placement.handful",
    { "data-key": parts.at(-1).reading.id },
    el("h1", say("gauge.handful", { count: parts.length })),
    el("ol", { style: { "--count": parts.length } }, parts.map(row)),
  );
}

const isMadeUp = (id) => /^w-[0-9a-f]{12}$/.test(id);

export function earlierRow({ id, bin, sizes, tags, ...more }) {
  const status = more.is_taken_back ? "taken_back" : statusOf({ status: more.status, ok: more.ok });
  const label = status === "stored" ? labelOf(subject, bin) : say(`placement.${status}`);
  return el(
    "li",
    { class: status },
    el("b", fitted(label), label),
    el("div", el("span", sizesSummary(rack, sizes, tags)), el("span.part", id)),
  );
}
