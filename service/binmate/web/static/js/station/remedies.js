// What the station asks when a pick goes wrong, and how it says what to put back.

import { newId } from "../shared/api.js";
import { el } from "../shared/dom.js";
import { binName, positionName, rackOf } from "../shared/line.js";
import { operator } from "../shared/operator.js";
import { reasonText } from "../shared/reasons.js";
import { say } from "../shared/words.js";
import { pickRow, pickSheet, picksOf, ROWS } from "./picks.js";

/**
 * Returns the question to ask before a part is written off. The operator may have to choose one of
 * its `options`, beginning with the one at `first`. `command(option)` is what yes then sends.
 */
export function remedy(kind, view, index) {
  const picks = picksOf(view);
  const { position } = picks[index];
  const body = { id: newId(), instruction: view.instruction.id, position, operator: operator() };
  if (kind === "dropped") return dropped(picks[index], body);
  return kind === "empty" ? empty(view, picks, index, body) : lacking(picks, index, body);
}

/** Returns the index of the last pick that is not yet made, from a bin that was found empty. */
export const pickInDoubt = (view) =>
  picksOf(view).findLastIndex(
    ({ position, quantity, in_hand: inHand, tick }) =>
      view.bench.found_empty.includes(position) && !tick && inHand < quantity,
  );

export const fromSameBin = (picks, index) =>
  picks.filter(
    ({ component, bin }) => component === picks[index].component && bin === picks[index].bin,
  );

const total = (picks, count) => picks.reduce((sum, pick) => sum + count(pick), 0);

function dropped({ position, parts }, body) {
  return {
    options: parts.length > 1 ? parts : [undefined],
    first: 0,
    words: (part) => ({
      title: say("question.dropped_title", { position: positionName(position) }),
      text: say("question.dropped_text"),
      choice: part,
    }),
    command: (part) => ({ name: "drop", body: { ...body, part } }),
  };
}

/** Not everybody ticks off picks, so the operator says how many parts the bin did give. */
function empty(view, picks, index, body) {
  const { component, bin } = picks[index];
  const sameBin = fromSameBin(picks, index);
  const wanted = total(sameBin, (pick) => pick.quantity);
  const isEarlier = (pick) => picks.indexOf(pick) < index;
  const made = total(sameBin, (pick) => (isEarlier(pick) ? pick.quantity : pick.in_hand));
  const own = picks[index].in_hand === picks[index].quantity ? picks[index].in_hand : 0;
  const missing = (taken) => Math.max(1, view.stock.components[component].bins[bin - 1] - taken);
  return {
    options: Array.from({ length: wanted }, (_, taken) => taken),
    first: made - own,
    words: (taken) => ({
      title: say("question.empty_title", { bin: binName(component, bin) }),
      text: say("question.empty_text", {
        component: rackOf(component).display_name,
        count: missing(taken),
      }),
      choice: wanted > 1 && say("question.empty_choice", { count: taken }),
    }),
    command: (taken) => ({ name: "bin_empty", body: { ...body, taken, missing: missing(taken) } }),
  };
}

/** Another station found the bin empty. Only this operator knows who had its last parts. */
function lacking(picks, index, body) {
  const [{ component, bin }, sameBin] = [picks[index], fromSameBin(picks, index)];
  const wanted = total(sameBin, (pick) => pick.quantity);
  return {
    options: Array.from({ length: wanted }, (_, taken) => taken),
    first: total(sameBin, (pick) => (pick.tick ? pick.quantity : pick.in_hand)),
    words: (taken) => ({
      title: say("question.lacking_title", { bin: binName(component, bin) }),
      text: say("question.lacking_text", { component: rackOf(component).display_name }),
      choice: wanted > 1 && say("question.empty_choice", { count: taken }),
      no: say("question.lacking_no"),
    }),
    command: (taken) => ({ name: "bin_empty", body: { ...body, taken, missing: wanted - taken } }),
  };
}

const isInLane = ({ component }) => rackOf(component)?.storage === "fifo";

/** Draws the parts to return, each under its position, as graded parts all look alike. */
export function putBackPanel(putBack, stock) {
  const { id, cause, picks, why, to_gauge: toGauge = [] } = putBack;
  const known = picks
    .filter((pick) => rackOf(pick.component)?.labels[pick.bin - 1])
    .map((pick) => ({ ...pick, empties: false }));
  const isWholeBin = cause === "left";
  const names = toGauge.map(({ position, parts }) => [positionName(position), ...parts].join(" "));
  const rows = () => known.map((pick) => pickRow(pick, stock, { isWholeBin }));
  return el(
    "div.instruction.put-back",
    { "data-key": `put back ${id}` },
    el(
      "section.withdrawal",
      { role: "alert" },
      el("h1", say(`put_back.${cause}_title`)),
      why && el("p", reasonText("withdrawal", why)),
      el(
        "p.advice",
        say(known.length ? `put_back.${cause}` : "put_back.nothing"),
        " ",
        !isWholeBin && known.some(isInLane) && say("station.lane_front"),
      ),
      names.length > 0 && el("p.advice", say("put_back.to_gauge", { parts: names.join(", ") })),
    ),
    known.length > ROWS ? pickSheet(known) : el("div.picks", rows()),
  );
}

export function wrongPanel(view, verdict) {
  const { component, bin, wanted_bin: wantedBin, wanted_part: part } = verdict.arguments;
  const isCurrent = verdict.instruction === view.instruction.id;
  const isWanted = (pick) =>
    verdict.position === pick.position &&
    pick.bin === wantedBin &&
    (!part || pick.parts.includes(part));
  const wanted = isCurrent && picksOf(view).find(isWanted);
  // The instruction has changed since, so only the first half of the advice still holds.
  const isOutdated = wantedBin && !wanted && verdict.code !== "picked_before";
  const advice = isOutdated
    ? say("station.put_wrong_back", { bin: binName(component, bin) })
    : reasonText("verdict", verdict);
  const isFront = verdict.code !== "wrong_part" && isInLane(verdict.arguments);
  return el(
    "div.instruction",
    { "data-key": `wrong ${verdict.id}` },
    el(
      "section.wrong",
      { role: "alert" },
      el("h1", "✕ ", say("station.wrong_pick")),
      el("p.advice", advice, " ", isFront && say("station.lane_front")),
    ),
    wanted && [
      el("header", el("h1", say("station.take_instead"))),
      el("div.picks.single", pickRow(wanted, view.stock)),
    ],
  );
}
