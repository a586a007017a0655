// Reads the line's history, which needs the token where one is set, and names its gaps.

import { request } from "../shared/api.js";
import { el } from "../shared/dom.js";
import { dateTime } from "../shared/format.js";
import { API } from "../shared/line.js";
import { withToken } from "../shared/token.js";

const QUERY_MS = 90_000; // This is longer than the daemon itself waits for its database.
const DOWNLOAD_MS = 3_600_000;
const CAUSES = {
  not_copied: "those events were gone before they could be copied",
  restored: "the books were restored, or started afresh",
  behind: "the latest events have not been copied yet",
  not_understood: "an event could not be read",
};

export const fromHistory = (path) => withToken(() => request(API + path, {}, QUERY_MS));

/** A link cannot carry the token, so the file is fetched and then handed to the browser. */
export async function download(path) {
  const file = await withToken(() => request(API + path, {}, DOWNLOAD_MS));
  const href = URL.createObjectURL(file);
  el("a", { href, download: file.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), QUERY_MS);
}

export const gapNotes = (gaps) =>
  gaps.map(({ since, until, cause }) => {
    const period = [since && `from ${dateTime(since)}`, until && `up to ${dateTime(until)}`];
    const words = ["The history is incomplete", ...period].filter(Boolean).join(" ");
    return el("p.outcome", `${words}: ${CAUSES[cause] ?? cause}.`);
  });
