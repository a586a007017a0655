// Draws picks: each as a wide row with its rack, or all of a large product as a sheet of tiles.

import { rackStrip } from "../display/rack.js";
import { el, fitted, wrapping } from "../shared/dom.js";
import {
  binWord,
  componentName,
  labelOf,
  positionName,
  rackOf,
  splitNumber,
} from "../shared/line.js";
import { say } from "../shared/words.js";

const TILE_SHAPE = 1.6; // A tile reads best when it is this much wider than high.
const MOST_COLUMNS = 16;

/**
 * A pick's `state` has its `index` if it can be touched, its `tick` if it has been made, and the
 * `key` that chooses it while the screen asks for a pick.
 */
const stateAttributes = (pick, { index, tick }) => ({
  class: tick,
  role: index !== undefined && "button",
  "aria-pressed": index !== undefined && String(Boolean(tick)),
  "data-action": index !== undefined && `pick:${index}`,
  "data-position": pick.position,
});

/**
 * Returns the instruction's picks, with `empties` set only where the operator should be told. An
 * adaptive bin gets other sizes once it is empty, so no part may be left behind in it. But the gauge
 * may have put another part in the bin since the instruction was given.
 */
export function picksOf({ instruction: { action, picks = [] }, stock }) {
  return picks.map((pick) => {
    const { component, bin } = pick;
    const sameBin = picks.filter((each) => each.component === component && each.bin === bin);
    const taken = sameBin.reduce((sum, each) => sum + each.quantity, 0);
    const isTold = action === "mate" && rackOf(component).is_adaptive;
    const isAll = stock.components[component].bins[bin - 1] === taken;
    return { ...pick, empties: isTold && pick.empties && isAll };
  });
}

/** A rack of one lane leaves no bin to choose, so its tile names the part. */
const tileText = ({ component, bin, parts }) =>
  (rackOf(component).labels.length === 1 && parts[0]) || labelOf(component, bin);

export function pickRow(pick, stock, state = { index: undefined, tick: null }, action = "mate") {
  const { component, position, bin, quantity, parts } = pick;
  const [rack, label] = [rackOf(component), labelOf(component, bin)];
  const isOwnName = splitNumber(position)[0] === component;
  const name = isOwnName ? positionName(position) : componentName(component);
  const isWholeBin = action === "regauge"; // The books are in doubt, so their ids and count are too.
  const empties = `∅ ${say("station.empties")}`;
  const details = [
    !isOwnName && say("station.for_position", { position }),
    !isWholeBin && (parts.length > 1 ? `${parts[0]} +${parts.length - 1}` : parts[0]),
  ].filter(Boolean);
  return el(
    "article.pick",
    stateAttributes(pick, state),
    el(
      "div.layout",
      el(
        "div.what",
        el("h2", fitted(name), wrapping(name)),
        details.length > 0 && el("p.details", details.join(" · ")),
        pick.empties && el("p.empties", fitted(empties), empties),
      ),
      el("p.kind", state.key ? el("kbd", state.key) : state.tick ? el("b", "✓") : binWord(rack)),
      el(
        "div.target",
        el("b.label", fitted(label), label),
        quantity > 1 && !isWholeBin && el("span.quantity", fitted(`×${quantity}`), `×${quantity}`),
      ),
      rackStrip(rack, stock.components[component].bins, bin),
    ),
  );
}

/** Draws every pick in the product's order. `next` is the index of the pick to highlight. */
export function pickSheet(picks, states, next) {
  const runs = runsOf(picks);
  const columns = bestColumns(runs);
  const labels = picks.map(tileText);
  const tiles = runs.flatMap((run) => {
    const labelSize = fitted(...run.map((index) => labels[index]));
    return run.map((index, place) => {
      const [pick, state] = [picks[index], states[index]];
      const attributes = stateAttributes(pick, state);
      return el(
        "li.tile",
        { ...attributes, class: [state.tick, index === next && "next", !place && "first"] },
        tileCaption(pick, state),
        el("b.label", labelSize, labels[index]),
      );
    });
  });
  return el("ol.sheet", { style: { "--columns": columns } }, tiles);
}

function tileCaption(pick, { tick, key }) {
  const [name, number] = splitNumber(pick.position);
  const signs = [pick.empties && "∅", pick.quantity > 1 && `×${pick.quantity}`];
  return el(
    "p.caption",
    el("span.name", componentName(name)),
    el("b", number),
    el("span.signs", key ? el("kbd", key) : tick ? "✓" : signs.filter(Boolean).join(" ")),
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
