// Whoever was picking an instruction that is withdrawn must put its parts back, and say so, before
// this screen lets them confirm the next one.

import { el } from "../shared/dom.js";
import { componentName, labelOf, rackOf } from "../shared/line.js";
import { reasonText } from "../shared/reasons.js";
import { say } from "../shared/words.js";
import { recall, remember } from "./memory.js";

// After this long the next instruction shows anyway, as nobody can press a screen on the wall.
const PANEL_MS = 10_000;
const LISTED = 12; // More picks than this would not fit on the panel.

const shown = () => recall("shown");

/** Notes the instruction that is on screen, and whether it has been withdrawn. */
export function follow({ id, picks, withdrawn }) {
  if (withdrawn && isPending()) return;
  if (withdrawn && withdrawn.id === shown()?.id)
    remember("shown", { ...shown(), withdrawn, at: Date.now() });
  else if (id !== shown()?.id) remember("shown", { id, picks });
}

export const isPending = () => Boolean(shown()?.withdrawn);

export const isShowing = () => isPending() && Date.now() - shown().at < PANEL_MS;

export const acknowledge = () => remember("shown", null);

export function panel() {
  const { id, withdrawn, picks } = shown();
  const hasLanes = picks.some((pick) => rackOf(pick.component)?.storage === "fifo");
  const returns = picks.map(({ component, bin }) =>
    el("li", `${componentName(component)} `, el("b", labelOf(component, bin))),
  );
  return el(
    "section.instruction.withdrawal",
    { role: "alert", "data-key": `withdrawn ${id}` },
    el("h1", say("station.withdrawn")),
    el("p.advice", say("station.put_back"), " ", hasLanes && say("station.lane_front")),
    picks.length <= LISTED && el("ul.returns", returns),
    el("p", `${id}: `, reasonText("withdrawal", withdrawn)),
  );
}

/** Draws the strip above an instruction that replaces a withdrawn one. */
export const note = (withdrawn) =>
  el(
    "p.withdrawal",
    el("b", say("station.replaces", withdrawn)),
    " ",
    reasonText("withdrawal", withdrawn),
  );
