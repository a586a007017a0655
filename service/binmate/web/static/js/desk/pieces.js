// Small pieces that several desk pages show.

import { el, table } from "../shared/dom.js";
import { count, rounded } from "../shared/format.js";
import { componentName, PAGES } from "../shared/line.js";
import { hashOf } from "./address.js";
import { when } from "./history.js";

const ACTIONS = { mate: "building", set_aside: "setting aside", regauge: "gauging again" };
const WAITS = { starved: "needs parts", gathering: "waiting", blocked: "nothing fits" };

/** Says in a word or two what a station with this instruction is doing. */
export function activityTag({ action, cause }) {
  const isUsual = action === "mate" || (action === "wait" && cause !== "blocked");
  return el("span.tag", { class: !isUsual && "warning" }, ACTIONS[action] ?? WAITS[cause]);
}

export const traceLink = (text, query) =>
  el("a.id", { href: `${PAGES}/trace${hashOf(query)}` }, text);

export const assemblyLink = (instruction) => traceLink(instruction, { instruction });

export const partLink = (component, part) => traceLink(part, { component, part });

export const lotText = ({ component, tag, value }) => `${componentName(component)} ${tag} ${value}`;

export const lotLink = (lot) =>
  traceLink(lotText(lot), { tag: `${lot.component}.${lot.tag}`, value: lot.value });

export const moment = (seconds) => el("time", when(seconds));

/** Fits a table to its card. With less than `width` rem of room, each row becomes a block. */
export const fitting = (table, width) =>
  el("div.fitting", { tabindex: 0, style: { "--needs": width } }, table);

/** Returns such a table, or nothing if there are no rows. */
export const listing = (headings, rows, width = 7 * headings.length) =>
  rows.length > 0 && fitting(table(headings, rows), width);

export const counted = (number, one, many = `${one}s`) =>
  `${count(number)} ${number === 1 ? one : many}`;

export function limitsText({ lower, upper, unit }) {
  const [from, to] = [lower, upper].map((limit) => limit !== null && rounded(limit, 8));
  const limits = from && to ? `${from} to ${to}` : from ? `at least ${from}` : `at most ${to}`;
  return `${limits} ${unit}`;
}
