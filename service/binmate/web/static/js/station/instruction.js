// Draws an instruction that has parts to take: an assembly, a set-aside, or bins to gauge again.

import { el } from "../shared/dom.js";
import { chance } from "../shared/format.js";
import { reasonText } from "../shared/reasons.js";
import { say } from "../shared/words.js";
import { isChoosing } from "./actions.js";
import { mustVerify, pickRow, pickSheet, picksOf, ROWS } from "./picks.js";

/** While the screen asks for a pick, `choice` is the one that the arrow keys have reached. */
export function workPanel(view, screen, choice) {
  const { id, action, replaces } = view.instruction;
  const picks = picksOf(view);
  return el(
    "div.instruction",
    { class: [action, isChoosing(screen) && "choosing"], "data-key": id },
    withdrawalStrip(view),
    replaces &&
      !isChoosing(screen) &&
      el("p.replacement", reasonText("instruction", view.instruction)),
    header(view.instruction, screen, picks),
    pickList(view, screen, picks, isChoosing(screen) ? choice : undefined),
    action !== "mate" &&
      el(
        "div.why",
        el("p.advice", say(`station.${action}_advice`)),
        el("p", reasonText("instruction", view.instruction)),
      ),
  );
}

/** A screen on the wall goes on to the next instruction, and keeps the withdrawal in this strip. */
export function withdrawalStrip({ bench: { put_back: putBack } }) {
  return putBack.length > 0 && el("p.withdrawal", el("b", say("station.replaces", putBack[0])));
}

function header({ id, action, pass_probability }, screen, picks) {
  const isMate = action === "mate";
  const title = isChoosing(screen) ? screen : isMate && mustVerify ? "verify" : action;
  const made = picks.filter((pick) => pick.tick).length;
  const details = [
    (made > 0 || picks.length > ROWS || title === "verify") &&
      el("p.made", el("b", `✓ ${made} / ${picks.length}`)),
    isMate && el("p", say("station.chance"), " ", el("b", chance(pass_probability))),
  ];
  return el(
    "header",
    el("h1", say(`station.title_${title}`)),
    isChoosing(screen) ? el("p", say("station.how_to_choose")) : details,
    el("p.id", id),
  );
}

function pickList({ instruction: { action }, stock }, screen, picks, marked) {
  if (picks.length <= ROWS) {
    const isWholeBin = action === "regauge";
    const rows = picks.map((pick, index) => pickRow(pick, stock, { index, marked, isWholeBin }));
    return el("div.picks", { class: picks.length < 3 && "few" }, rows);
  }
  if (isChoosing(screen) || action !== "mate")
    return pickSheet(picks, { marked, canBeTouched: true });
  const next = picks.findIndex((pick) => !pick.tick);
  return [
    next < 0
      ? el("p.all-picked", "✓ ", say("station.all_picked"))
      : el("div.picks.single", pickRow(picks[next], stock)),
    pickSheet(picks, { marked: next, canBeTouched: true }),
  ];
}
