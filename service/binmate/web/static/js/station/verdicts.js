// Checks of picks, by a scanner at this screen or by a bin's sensor. Both come back as the
// station's latest verdict, so every screen of the station shows and sounds the same.

import { soundRight, soundWrong } from "../display/sound.js";
import { newId } from "../shared/api.js";
import { el } from "../shared/dom.js";
import { layout, rackOf } from "../shared/line.js";
import { reasonText } from "../shared/reasons.js";
import { say } from "../shared/words.js";
import { recall, remember } from "./memory.js";
import { pickRow, picksOf } from "./picks.js";
import { ticksOf } from "./ticks.js";

const BIN_LABEL = /^BIN:(.+):(\d+)$/i; // This is the text of the QR code on a bin's label.

/** Returns the message that asks for a verdict on a scanned bin label or part id. */
export function scannedPick(view, text) {
  const [, name, bin] = text.match(BIN_LABEL) ?? [];
  // With Caps Lock on, a scanner types every letter in the other case.
  const isNamed = (rack) => rack.name.toLowerCase() === name?.toLowerCase();
  const rack = rackOf(name) ?? layout.components.find(isNamed);
  const scanned = rack ? { component: rack.name, bin: Number(bin) } : { part: text };
  return {
    id: newId(),
    instruction: view.instruction.id,
    position: duePosition(view, scanned),
    ...scanned,
  };
}

/**
 * Returns the first open position of the scanned component. The operator is working down the
 * screen, so a part that belongs further on would otherwise pass, and go in the wrong place.
 */
function duePosition(view, { component = null, part = null }) {
  const ticks = ticksOf(view);
  const open = view.instruction.picks.filter((_, index) => !ticks[index]);
  const scanned = component ?? open.find((pick) => pick.parts.includes(part))?.component;
  const isOrdered = view.instruction.action === "mate";
  return isOrdered ? open.find((pick) => pick.component === scanned)?.position : undefined;
}

const keyOf = ({ instruction, id }) => `${instruction} ${id}`;

/** Sounds each new verdict once. */
export function follow({ verdict }) {
  if (!verdict || keyOf(verdict) === recall("sounded")) return;
  remember("sounded", keyOf(verdict));
  (verdict.ok ? soundRight : soundWrong)();
}

/** Returns the verdict on a wrong pick, until a right one follows or the operator dismisses it. */
export const wrongPick = ({ verdict }) =>
  verdict && !verdict.ok && keyOf(verdict) !== recall("dismissed") ? verdict : null;

export const dismiss = ({ verdict }) => remember("dismissed", keyOf(verdict));

export function wrongPanel(view) {
  const { verdict, stock } = view;
  const { component, wanted_bin: bin, wanted_part: part } = verdict.arguments;
  const isWanted = (pick) =>
    pick.component === component && pick.bin === bin && (!part || pick.parts.includes(part));
  const wanted = picksOf(view).find(isWanted);
  const isLane = verdict.code !== "wrong_part" && rackOf(component)?.storage === "fifo";
  return el(
    "div.instruction",
    { "data-key": `wrong ${verdict.id}` },
    el(
      "section.wrong",
      { role: "alert" },
      el("h1", "✕ ", say("station.wrong_pick")),
      el("p.advice", reasonText("verdict", verdict), " ", isLane && say("station.lane_front")),
    ),
    wanted && [
      el("header", el("h1", say("station.take_instead"))),
      el("div.picks.single", pickRow(wanted, stock)),
    ],
  );
}
