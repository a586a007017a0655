// Which buttons each screen of the station has, and the key for each.

import { amendmentsOf } from "../shared/amendments.js";
import { changes, layout } from "../shared/line.js";
import { mustVerify } from "./bench.js";
import { isEveryPickTicked } from "./ticks.js";

export const KEYS = {
  done: "D",
  passed: "P",
  failed: "F",
  declined: "X",
  empty: "E",
  dropped: "R",
  back: "B",
  cancel: "C",
  next: "N",
  build_now: "G",
  measure: "M",
  serial: "S",
  badge: "O",
  last: "L",
  dismantle: "T",
};

// These keys choose a pick. Digits would be taken for bin numbers, and D, P, F or C for a button.
const PICK_KEYS = "QRSTUVWYZGHJKLMN";

export const pickKey = (index) => PICK_KEYS[index];

export const isChoosing = (screen) => screen === "empty" || screen === "dropped";

/** Returns the action for a key, or for a scanned word such as "passed". Enter alone is Done. */
export function actionFor(text, screen) {
  if (text === "") return "done";
  if (text.length > 1) return Object.hasOwn(KEYS, text) && text;
  const key = text.toUpperCase();
  if (isChoosing(screen) && PICK_KEYS.includes(key)) return `pick:${PICK_KEYS.indexOf(key)}`;
  return Object.keys(KEYS).find((action) => KEYS[action] === key);
}

/** Returns the `large` and `small` buttons to draw, and the actions that are `usable` just now. */
export function offeredActions(view, screen) {
  const picks = view?.instruction.picks?.map((_, index) => `pick:${index}`) ?? [];
  if (!view || changes === "off") return offer([], [], { also: picks });
  if (screen === "withdrawn" || screen === "wrong") return offer(["back"], []);
  if (isChoosing(screen)) return offer(["cancel"], [], { also: picks });
  if (screen === "last") return offer([...amendmentsOf(view.last), "cancel"], []);

  const noLast = view.last ? [] : ["last"];
  if (screen === "wait") {
    const large = view.instruction.cause === "gathering" ? ["build_now"] : [];
    return offer(large, ["last", "badge"], { not: noLast });
  }
  if (screen !== "mate") {
    const large = ["done", "declined", screen === "set_aside" && "empty"];
    return offer(large, ["last", "badge"], { also: picks, not: noLast });
  }
  const isUnverified = mustVerify && !isEveryPickTicked(view);
  return offer(
    ["done", "passed", "failed", "declined", "dropped", "empty"],
    ["last", "badge", "serial", layout.fits.length > 0 && "measure", !mustVerify && "next"],
    {
      also: mustVerify ? [] : picks,
      not: [...noLast, ...(isUnverified ? ["done", "passed", "failed", "measure"] : [])],
    },
  );
}

function offer(large, small, { also = [], not = [] } = {}) {
  const usable = [...large, ...small, ...also].filter((action) => !not.includes(action));
  return { large: large.filter(Boolean), small: small.filter(Boolean), usable: new Set(usable) };
}
