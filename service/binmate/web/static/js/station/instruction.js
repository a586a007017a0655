// Draws an instruction that has parts to take: an assembly, a set-aside, or bins to gauge again.

import { el } from "../shared/dom.js";
import { chance } from "../shared/format.js";
import { reasonText } from "../shared/reasons.js";
import { say } from "../shared/words.js";
import { isChoosing, pickKey } from "./actions.js";
import { mustVerify } from "./bench.js";
import { pickRow, pickSheet, picksOf } from "./picks.js";
import { ticksOf } from "./ticks.js";
import { note } from "./withdrawal.js";

const ROWS = 6; // With more picks than this, rows would be too low to read from a distance.

export function workPanel(view, screen) {
  const { id, action, withdrawn, replaces } = view.instruction;
  const ticks = ticksOf(view);
  return el(
    "div.instruction",
    { class: [action, isChoosing(screen) && "choosing"], "data-key": id },
    withdrawn && note(withdrawn),
    replaces && el("p.replacement", reasonText("instruction", view.instruction)),
    header(view.instruction, screen, ticks),
    pickList(view, screen, ticks),
    action !== "mate" &&
      el(
        "div.why",
        el("p.advice", say(`station.${action}_advice`)),
        el("p", reasonText("instruction", view.instruction)),
      ),
  );
}

function header({ id, action, picks, pass_probability }, screen, ticks) {
  const isMate = action === "mate";
  const title = isChoosing(screen) ? screen : isMate && mustVerify ? "verify" : action;
  const made = ticks.filter(Boolean).length;
  return el(
    "header",
    el("h1", say(`station.title_${title}`)),
    (made > 0 || picks.length > ROWS || title === "verify") &&
      el("p.made", el("b", `✓ ${made} / ${picks.length}`)),
    isMate && el("p", say("station.chance"), " ", el("b", chance(pass_probability))),
    el("p.id", id),
  );
}

function pickList(view, screen, ticks) {
  const [{ action }, { stock }, picks] = [view.instruction, view, picksOf(view)];
  const states = picks.map((_, index) =>
    isChoosing(screen) ? { index, key: pickKey(index), tick: null } : { index, tick: ticks[index] },
  );
  if (picks.length <= ROWS) {
    const rows = picks.map((pick, index) => pickRow(pick, stock, states[index], action));
    return el("div.picks", { class: picks.length < 3 && "few" }, rows);
  }
  if (isChoosing(screen) || action !== "mate") return pickSheet(picks, states);
  const next = ticks.indexOf(null);
  return [
    next < 0
      ? el("p.all-picked", "✓ ", say("station.all_picked"))
      : el("div.picks.single", pickRow(picks[next], stock)),
    pickSheet(picks, states, next),
  ];
}
