// Puts the line's reason codes into words.

import { sentence } from "./format.js";
import { namedArguments } from "./line.js";
import { hasWords, say } from "./words.js";

/**
 * Words a reason of one family, such as "verdict". A record from an older version has no code, and
 * keeps the English that it was stored with.
 */
export function reasonText(family, { code, arguments: values, reason }) {
  const key = `${family}.${code}`;
  return hasWords(key) ? say(key, namedArguments(values)) : sentence(reason);
}

/** Words a refusal or an outage. The line's own English follows, because it has the details. */
export const explained = (family, { code, reason }) =>
  hasWords(`${family}.${code}`) ? `${say(`${family}.${code}`)} (${reason})` : sentence(reason);

/** Words whatever sending a change has thrown. */
export function faultText(fault) {
  if (fault.isUnanswered) return say("link.no_answer");
  if (fault.status === 401) return say("token.needed");
  return explained("refusal", { ...fault.body, reason: fault.message });
}
