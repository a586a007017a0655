// Draws an instruction that has parts to take: an assembly, a set-aside, or bins to gauge again.

import { el } from "../shared/dom.js";
import { chance } from "../shared/format.js";
import { variantName } from "../shared/line.js";
import { reasonText } from "../shared/reasons.js";
import { say } from "../shared/words.js";
import { isChoosing } from "./actions.js";
import { mustVerify, pickRow, pickSheet, picksOf, ROWS } from "./picks.js";

const HOLD_CODES = ["on_hold", "may_be_on_hold"];

/** While the screen asks for a pick, `choice` is the one that the arrow keys have reached. */
export function workPanel(view, screen, choice) {
  const { id, action, replaces } = view.instruction;
  // Parts that are not built in have no position, and its number could be taken for a bin's.
  const picks = picksOf(view).map((pick) =>
    action === "mate" ? pick : { ...pick, position: pick.component },
  );
  return el(
    "div.instruction",
    { class: [action, isChoosing(screen) && "choosing"], "data-key": id },
    withdrawalStrip(view),
    view.instruction.variant && variantStrip(view),
    replaces &&
      !isChoosing(screen) &&
      el("p.replacement", reasonText("instruction", view.instruction)),
    header(view.instruction, screen, picks),
    pickList(view, screen, picks, isChoosing(screen) ? choice : undefined),
    action !== "mate" &&
      el(
        "div.why",
        el("p.advice", say(`station.${kindOf(view.instruction)}_advice`)),
        el("p", reasonText("instruction", view.instruction)),
      ),
  );
}

/** A screen on the wall goes on to the next instruction, and keeps what was amiss in this strip. */
export function withdrawalStrip({ bench: { put_back: putBack, wrong } }) {
  if (wrong.length) return el("p.withdrawal", el("b", reasonText("verdict", wrong.at(-1))));
  return putBack.length > 0 && el("p.withdrawal", el("b", say("station.replaces", putBack[0])));
}

export const isChangeover = ({ instruction: { variant }, last }) =>
  Boolean(variant) && variant !== last?.variant;

function variantStrip(view) {
  const name = variantName(view.instruction.variant);
  return el(
    "p.variant",
    { class: isChangeover(view) && "changeover" },
    isChangeover(view) && el("span", "⇄ ", say("station.changeover")),
    el("b", name),
    view.order && el("span.order", say("station.order", view.order)),
  );
}

const kindOf = ({ action, code }) => (HOLD_CODES.includes(code) ? "hold" : action);

function header(instruction, screen, picks) {
  const { id, pass_probability } = instruction;
  const [action, isMate] = [kindOf(instruction), instruction.action === "mate"];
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
