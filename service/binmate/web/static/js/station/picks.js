// An instruction's picks: how far each is made, and how they are drawn, as rows or as tiles.

import { rackStrip } from "../display/rack.js";
import { el, fitted, wrapping } from "../shared/dom.js";
import {
  binWord,
  componentName,
  labelOf,
  layout,
  positionName,
  rackOf,
  splitNumber,
  subject,
} from "../shared/line.js";
import { unanswered } from "../shared/outbox.js";
import { say } from "../shared/words.js";

export const STATION = `/stations/${subject}`;
export const BENCH = `${STATION}/bench`;
export const mustVerify = layout.station_settings[subject].verify_picks;
export const ROWS = 6; // With more picks than this, rows would be too low to read from a distance.

const TILE_SHAPE = 1.6; // A tile reads best when it is this much wider than high.
const MOST_COLUMNS = 16;

/**
 * Returns the instruction's picks. Each has how many of its parts are `in_hand`, and its `tick`,
 * which is "verified", "ticked" or null.
 *
 * `empties` is set only where the operator should be told. Each gauged bin that empties is a check
 * of the books. But the gauge may have put another part in it since the instruction was given.
 */
export function picksOf({ instruction: { id, action, picks = [] }, stock, verified, bench }) {
  const notes = unanswered(BENCH).filter((note) => note.instruction === id);
  const wanted = new Map();
  for (const { component, bin, quantity } of picks)
    wanted.set(`${component} ${bin}`, (wanted.get(`${component} ${bin}`) ?? 0) + quantity);
  return picks.map((pick) => {
    const { component, bin, position, quantity } = pick;
    const taken = wanted.get(`${component} ${bin}`);
    const { supply, storage } = rackOf(component);
    const isTold = action === "mate" && supply === "gauged" && storage !== "slots";
    const isAll = stock.components[component].bins[bin - 1] === taken;
    const note = notes.findLast(({ tick, untick }) => (tick ?? untick) === position);
    const inHand = note ? note.tick && Math.max(quantity, 1) : bench.in_hand[position];
    const isTicked = !mustVerify && inHand >= Math.max(quantity, 1);
    const tick = verified.includes(position) ? "verified" : isTicked ? "ticked" : null;
    const isLeft = bench.left.includes(position);
    const empties = isLeft || (isTold && pick.empties && isAll);
    return { ...pick, empties, is_left: isLeft, in_hand: inHand ?? 0, tick };
  });
}

export const isEveryPickMade = (view) => picksOf(view).every((pick) => pick.tick === "verified");

/** A pick can be touched if it has an `index`. The one that is `marked` stands out. */
const pickAttributes = ({ tick, position }, index, marked) => ({
  class: [tick, index !== undefined && index === marked && "next"],
  role: index !== undefined && "button",
  "aria-pressed": index !== undefined && String(Boolean(tick)),
  "data-action": index !== undefined && `pick:${index}`,
  "data-position": position,
});

const isPartlyMade = ({ quantity, in_hand: inHand, tick }) =>
  inHand > 0 && inHand < quantity && !tick;

/** Says how many parts are still to be taken, unless that is simply one. */
function quantityText(pick) {
  return pick.quantity > 1 && `×${pick.quantity - (isPartlyMade(pick) ? pick.in_hand : 0)}`;
}

/** A rack of one lane leaves no bin to choose, so its tile names the part. */
const tileText = ({ component, bin, parts }) =>
  (rackOf(component).labels.length === 1 && parts[0]) || labelOf(component, bin);

/** With `isWholeBin`, the books are in doubt, so it shows neither their ids nor their count. */
export function pickRow(
  pick,
  stock,
  { index = undefined, marked = undefined, isWholeBin = false } = {},
) {
  const { component, position, bin, tick, parts } = pick;
  const [rack, label] = [rackOf(component), labelOf(component, bin)];
  const name = positionName(position);
  const empties = pick.is_left ? `! ${say("station.left")}` : `∅ ${say("station.empties")}`;
  const quantity = !isWholeBin && quantityText(pick);
  const isPartly = isPartlyMade(pick);
  const toTake = isPartly ? parts.slice(pick.in_hand) : parts;
  const details = [
    !isWholeBin && (toTake.length > 2 ? `${toTake[0]} +${toTake.length - 1}` : toTake.join(", ")),
    isPartly && say("station.in_all", { count: pick.quantity }),
  ].filter(Boolean);
  return el(
    "article.pick",
    pickAttributes(pick, index, marked),
    el(
      "div.layout",
      el(
        "div.what",
        el("h2", fitted(name), wrapping(name)),
        details.length > 0 && el("p.details", fitted(details.join(" · ")), details.join(" · ")),
        pick.empties && el("p.empties", fitted(empties), empties),
      ),
      el("p.kind", tick ? el("b", "✓") : binWord(rack)),
      el(
        "div.target",
        el("b.label", fitted(label), label),
        quantity && el("span.quantity", fitted(quantity), quantity),
      ),
      rackStrip(rack, stock.components[component].bins, bin),
    ),
  );
}

/** Draws every pick in the product's order. A row of positions is named once, above its tiles. */
export function pickSheet(picks, { marked = undefined, canBeTouched = false } = {}) {
  const runs = runsOf(picks);
  const columns = bestColumns(runs);
  const labels = picks.map(tileText);
  const sections = runs.map((run) => {
    const labelSize = fitted(...run.map((index) => labels[index]));
    const [name, isRow] = splitNumber(picks[run[0]].position);
    const tiles = run.map((index) =>
      el(
        "li.tile",
        pickAttributes(picks[index], canBeTouched ? index : undefined, marked),
        tileCaption(picks[index]),
        el("b.label", labelSize, labels[index]),
      ),
    );
    const style = { "--lines": Math.ceil(run.length / columns) };
    // Tiles that carry names are wider, where there is room.
    if (!isRow) style["--columns"] = Math.min(columns, Math.max(run.length, 4));
    return [isRow && el("h2", componentName(name)), el("ol", { style }, tiles)];
  });
  return el("div.sheet", { style: { "--columns": columns } }, sections);
}

let followed = null;

/** Tiles that do not all fit are scrolled, to the one that is marked whenever that changes. */
export function followMark() {
  const marked = document.querySelector(".tile.next");
  if (marked !== followed) marked?.scrollIntoView({ block: "center" });
  followed = marked;
}

export function scrollSheet(by) {
  const sheet = document.querySelector(".sheet");
  sheet?.scrollBy(0, (by * sheet.clientHeight) / 2);
}

function tileCaption(pick) {
  const [name, number] = splitNumber(pick.position);
  const signs = [pick.empties && (pick.is_left ? "!" : "∅"), quantityText(pick)]
    .filter(Boolean)
    .join(" ");
  return el(
    "p.caption",
    number ? el("b", number) : el("span.name", fitted(componentName(name)), componentName(name)),
    el("span.signs", pick.tick ? "✓" : signs),
  );
}

/** Groups the picks' indexes so that a row of positions, such as lifter 1 to 16, stands apart. */
function runsOf(picks) {
  const rowOf = (index) => {
    const [name, number] = splitNumber(picks[index].position);
    return number ? name : "";
  };
  const runs = [];
  picks.forEach((_, index) => {
    if (!index || rowOf(index) !== rowOf(index - 1)) runs.push([]);
    runs.at(-1).push(index);
  });
  return runs;
}

/** Returns the number of columns that gives the largest tiles, preferring evenly filled lines. */
function bestColumns(runs) {
  const longest = Math.max(...runs.map((run) => run.length));
  const merit = (columns) => {
    const lines = runs.reduce((sum, run) => sum + Math.ceil(run.length / columns), 0);
    const size = Math.min(innerWidth / columns / TILE_SHAPE, innerHeight / 2 / lines);
    return size * (longest % columns ? 1 : 1.35);
  };
  const choices = Array.from({ length: Math.min(longest, MOST_COLUMNS) }, (_, index) => index + 1);
  return choices.reduce((best, columns) => (merit(columns) > merit(best) ? columns : best));
}
