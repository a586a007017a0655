// Reads the line's history, which needs the token where one is set, and names its gaps.

import { request } from "../shared/api.js";
import { el } from "../shared/dom.js";
import { dateTime, sentence } from "../shared/format.js";
import { API, layout } from "../shared/line.js";
import { withToken } from "../shared/token.js";

/** The history is shown and downloaded in the plant's time zone, or else in this browser's. */
export const ZONE = layout?.timezone ?? Intl.DateTimeFormat().resolvedOptions().timeZone;

const QUERY_MS = 90_000; // This is longer than the daemon itself waits for its database.
const DOWNLOAD_MS = 3_600_000;
const CAUSES = {
  not_copied: "those events were gone before they could be copied",
  restored: "the books were restored, or started afresh",
  behind: "the latest events have not been copied yet",
  no_tag: "the assemblies have no record of that tag",
  not_understood: "an event could not be read",
};

export const when = (seconds) => (seconds ? dateTime(seconds, ZONE) : "–");

/** Returns the date so many days from today, as 2026-03-29. */
export function dayFromToday(days) {
  const today = Date.parse(when(Date.now() / 1000).slice(0, 10));
  return new Date(today + days * 86_400_000).toISOString().slice(0, 10);
}

const address = (path, query) => `${API}${path}?${new URLSearchParams({ ...query, zone: ZONE })}`;

export const fromHistory = (path, query = {}) =>
  withToken(() => request(address(path, query), {}, QUERY_MS));

export const problem = (fault) => el("p.outcome", { role: "alert" }, sentence(fault.message));

/**
 * A link cannot carry the token, so the file is fetched and then handed to the browser.
 * A fault is shown after `place`, in the stead of the last one.
 */
export async function download(path, query, place) {
  document.querySelector(".not-saved")?.remove();
  try {
    const file = await withToken(() => request(address(path, query), {}, DOWNLOAD_MS));
    const href = URL.createObjectURL(file);
    el("a", { href, download: file.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), QUERY_MS);
  } catch (fault) {
    place.after(el("div.not-saved", problem(fault)));
  }
}

export const gapNotes = (gaps) =>
  gaps.map(({ since, until, cause }) => {
    const period = [since && `from ${when(since)}`, until && `up to ${when(until)}`];
    const words = ["The history is incomplete", ...period].filter(Boolean).join(" ");
    return el("p.outcome", `${words}: ${CAUSES[cause] ?? cause}.`);
  });
