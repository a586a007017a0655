// How numbers, times and the line's reasons are written.

export const percent = (share, digits = 1) =>
  share == null ? "–" : `${(100 * share).toFixed(digits)}%`;

export const decimal = (number, digits = 2) => number?.toFixed(digits) ?? "–";

export const count = (number) => number.toLocaleString("en").replaceAll(",", "\u202f");

export const clock = (seconds) => new Date(1000 * seconds).toLocaleTimeString("en-GB");

/** In this browser's time zone, as 2026-03-29 14:05:00. */
export function dateTime(seconds) {
  const offset = 60 * new Date(1000 * seconds).getTimezoneOffset();
  return new Date(1000 * (seconds - offset)).toISOString().slice(0, 19).replace("T", " ");
}

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const sentence = (text) => capital(text) + (/[.?]$/.test(text) ? "" : ".");
