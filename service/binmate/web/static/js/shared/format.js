// How numbers, times and sentences are written.

// A German reader would take 22.500 for twenty-two thousand five hundred.
const DECIMAL_SIGN = (0.5).toLocaleString(document.documentElement.lang)[1];
const local = (text) => text.replace(".", DECIMAL_SIGN);

export const percent = (share, digits = 1) =>
  share == null ? "–" : `${(100 * share).toFixed(digits)}%`;

/** Writes a chance to pass. It is rounded down, so that only a sure fit shows 100%. */
export const chance = (share) => percent(Math.floor(100 * share + 1e-9) / 100, 0);

export const decimal = (number, digits = 2) => local(number?.toFixed(digits) ?? "–");

/** Writes a number with at most `digits` significant digits. */
export const rounded = (number, digits = 5) => local(String(+number.toPrecision(digits)));

export const signed = (number) => (number > 0 ? "+" : "") + rounded(number, 2);

export const count = (number) => number.toLocaleString("en").replaceAll(",", "\u202f");

export const clock = (seconds) => new Date(1000 * seconds).toLocaleTimeString("en-GB");

/** Writes a time as 2026-03-29 14:05:00, in this browser's zone unless it is given another. */
export const dateTime = (seconds, timeZone = undefined) =>
  new Date(1000 * seconds).toLocaleString("sv-SE", { timeZone });

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const sentence = (text) => capital(text) + (/[.?。？]$/.test(text) ? "" : ".");
