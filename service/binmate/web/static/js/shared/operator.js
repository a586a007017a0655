// Who is working at this screen. The badge is remembered until the tab is closed.

import { textField } from "./fields.js";
import { say } from "./words.js";

const KEY = "binmate-operator";

export const operator = () => sessionStorage.getItem(KEY) || undefined;

export const setOperator = (badge) => sessionStorage.setItem(KEY, badge.trim());

const needed = (isNeeded) => isNeeded && { required: true, pattern: ".*\\S.*" };

export const operatorField = (isNeeded = false) =>
  textField(say("entry.badge"), "operator", { value: operator(), ...needed(isNeeded) });

/** Returns the fields in which a correction is signed and explained. A scan lands in the first. */
export const whoAndWhyFields = ({ needsWho = false, needsWhy = false } = {}) => [
  operatorField(needsWho),
  textField(say("entry.reason"), "note", { ...needed(needsWhy) }),
];

/** Reads `whoAndWhyFields` into a command's arguments, and remembers the badge. */
export function whoAndWhy(form) {
  setOperator(form.get("operator"));
  return { operator: operator(), note: form.get("note").trim() || undefined };
}
