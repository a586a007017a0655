// Which buttons each screen of the station has, and the letter for each.

import { answerIn } from "../display/controls.js";
import { amendmentsOf } from "../shared/amendments.js";
import { changes, fitsOf } from "../shared/line.js";
import { isEveryPickMade, mustVerify, picksOf, ROWS } from "./picks.js";

export const KEYS = {
  done: "D",
  passed: "P",
  failed: "F",
  declined: "X",
  empty: "E",
  dropped: "R",
  left: "A",
  back: "B",
  cancel: "C",
  next: "N",
  build_now: "G",
  measure: "M",
  serial: "S",
  badge: "O",
  last: "L",
  dismantle: "T",
  not_built: "U",
};

const NAMED_KEYS = {
  Escape: "cancel",
  ArrowLeft: "step:-1",
  ArrowUp: "step:-1",
  ArrowRight: "step:1",
  ArrowDown: "step:1",
};

/** Whether the screen asks the operator which pick went wrong. */
export const isChoosing = (screen) => ["empty", "dropped", "left"].includes(screen);

/** Returns the action that a named key stands for on this screen, if any. */
export const actionForKey = (key, screen) =>
  key === "Enter" ? (isChoosing(screen) ? "choose" : "done") : NAMED_KEYS[key];

/** Returns the action for an entry that is a button's letter or its word, such as P or PASSED. */
export function actionForText(text, screen) {
  const isNamed = (action) => action === text.toLowerCase() || KEYS[action] === text.toUpperCase();
  return (screen === "question" && answerIn(text)) || Object.keys(KEYS).find(isNamed);
}

/** Returns the `large` and `small` buttons to draw, and the actions that are `usable` just now. */
export function offeredActions(view, screen) {
  if (!view || changes === "off") return offer([], []);
  const picks = picksOf(view).map((_, index) => `pick:${index}`);
  const steps = ["step:-1", "step:1"];
  if (screen === "put_back" || screen === "wrong") return offer(["back"], []);
  if (screen === "clear") return offer(["done"], []);
  if (screen === "question") return offer([], [], { also: ["yes", "no", "cancel", ...steps] });
  if (isChoosing(screen)) return offer(["cancel"], [], { also: ["choose", ...steps, ...picks] });
  if (screen === "last") {
    const amendments = amendmentsOf(view.last);
    const results = amendments.filter((each) => ["passed", "failed"].includes(each));
    const details = amendments.filter((each) => !results.includes(each));
    return offer([...results, amendments.length > 0 && "not_built", "cancel"], details);
  }

  const noLast = view.last ? [] : ["last"];
  if (screen === "wait") {
    const large = view.bench.stalled
      ? "declined"
      : view.instruction.cause === "gathering" && "build_now";
    return offer([large], ["last", "badge"], { not: noLast });
  }
  if (screen !== "mate") {
    const large = ["done", "declined", screen === "set_aside" && "empty"];
    return offer(large, ["last", "badge"], { also: picks, not: noLast });
  }
  const isUnverified = mustVerify && !isEveryPickMade(view);
  const hasFits = fitsOf(view.instruction.variant).length > 0;
  const empties = picksOf(view).some((pick) => pick.empties);
  const showsNext = !mustVerify && picks.length > ROWS;
  return offer(
    ["done", "passed", "failed", "declined", "dropped", "empty"],
    ["last", "badge", "serial", hasFits && "measure", showsNext && "next", empties && "left"],
    {
      also: mustVerify ? [] : ["next", ...picks],
      not: [...noLast, ...(isUnverified ? ["done", "passed", "failed", "measure"] : [])],
    },
  );
}

function offer(large, small, { also = [], not = [] } = {}) {
  const usable = [...large, ...small, ...also].filter((action) => !not.includes(action));
  return { large: large.filter(Boolean), small: small.filter(Boolean), usable: new Set(usable) };
}
