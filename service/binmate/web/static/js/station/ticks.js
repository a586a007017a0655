// Which picks of the open instruction have been made. The line knows those that were verified by a
// scan or a sensor. Those that the operator ticks off by hand are known only to this tab.

import { recall, remember } from "./memory.js";

/** Returns the positions that were ticked by hand. They carry over a dropped part's replacement. */
function byHand({ id, replaces, arguments: values }) {
  const ticks = recall("ticks");
  if (ticks?.id === id) return ticks.positions;
  return replaces && ticks?.id === replaces
    ? ticks.positions.filter((each) => each !== values.position)
    : [];
}

/** Returns "verified", "ticked" or null for each pick. */
export function ticksOf({ instruction, verified }) {
  const ticked = byHand(instruction);
  return instruction.picks.map(({ position }) => {
    if (verified.includes(position)) return "verified";
    return ticked.includes(position) ? "ticked" : null;
  });
}

export const isEveryPickTicked = (view) => !ticksOf(view).includes(null);

export function toggle(instruction, index) {
  const [positions, { position }] = [new Set(byHand(instruction)), instruction.picks[index]];
  if (!positions.delete(position)) positions.add(position);
  remember("ticks", { id: instruction.id, positions: [...positions] });
}

export function tickNext(view) {
  if (!isEveryPickTicked(view)) toggle(view.instruction, ticksOf(view).indexOf(null));
}
