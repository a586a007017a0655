// The shift report: what was built, lost and waited for, by shift, station and variant.

import { ask, asked, fill, filledIn, follow } from "../desk/address.js";
import { dayFromToday, download, fromHistory, gapNotes, when, ZONE } from "../desk/history.js";
import { fitting } from "../desk/pieces.js";
import { byId, el } from "../shared/dom.js";
import { count, percent, rounded } from "../shared/format.js";
import { layout, stationName, variantName } from "../shared/line.js";

const DAYS = 7;

const minutes = (seconds) => count(Math.round(seconds / 60));

// Each group of columns has its heading, and for each figure a key, a heading and a format.
/** @type {[string, [string, string, (figure: number) => string][]][]} */
const COLUMNS = [
  [
    "Assemblies",
    [
      ["built", "Built", count],
      ["passed", "Passed", count],
      ["failed", "Failed", count],
      ["first_pass", "Yield", percent],
    ],
  ],
  [
    "Parts",
    [
      ["gauged", "Gauged", count],
      ["out_of_tolerance", "Out of tolerance", count],
      ["no_room", "No room", count],
      ["set_aside", "Set aside", count],
      ["surplus", "Surplus", percent],
    ],
  ],
  [
    "Minutes of waiting",
    [
      ["starved_seconds", "For parts", minutes],
      ["blocked_seconds", "Nothing fits", minutes],
      ["gathering_seconds", "For a choice", minutes],
    ],
  ],
  [
    "Mistakes",
    [
      ["slips", "Slips", count],
      ["corrections", "Corrections", count],
    ],
  ],
];
const FIGURES = COLUMNS.flatMap(([, figures]) => figures);

const form = byId("period");

function question() {
  const { first = dayFromToday(1 - DAYS), last = dayFromToday(0) } = asked();
  return { first, last };
}

follow(byId("report"), async ({ split }) => {
  const period = question();
  fill(form, { ...asked(), ...period });
  return report(await fromHistory("/reports/shifts", period), period, Boolean(split));
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  ask(filledIn(form));
});
byId("download").addEventListener("click", () => download("/reports/shifts.csv", question(), form));
byId("print").addEventListener("click", () => print());

function report({ shifts, total, gaps, kept_since: start }, { first, last }, isSplit) {
  const days = first === last ? first : `${first} to ${last}`;
  const startsLate = start && when(start).slice(0, 10) >= first;
  return el(
    "section.card",
    el("header", el("h2", `Shift report of ${layout.line}, ${days}`)),
    el(
      "p.muted",
      `Made at ${when(Date.now() / 1000)}. Times are in ${ZONE}.`,
      startsLate && ` The history begins at ${when(start)}.`,
    ),
    gapNotes(gaps),
    shifts.length
      ? figuresTable([
          ...shifts.map((shift) => rows(shiftName(shift), shift, isSplit)),
          rows(el("b", "Whole period"), total, true),
        ])
      : el("p", "The history has no shift in this period."),
    el(
      "p.muted",
      "The yield is the share of the inspected assemblies that passed. Surplus is the share of ",
      "the gauged parts that found no room or were set aside. A slip is a wrong pick that a scan ",
      "or a sensor showed.",
    ),
  );
}

function shiftName({ day, shift, since, until, is_running: isRunning, is_incomplete: hasGap }) {
  const [from, to] = [since, until].map((at) => when(at).slice(11, 16));
  const hours = `${rounded((until - since) / 3600, 4)} h`;
  return [
    el("b", el("time", day), " ", shift),
    el("small.muted", shift ? `${from}–${to}, ${hours}` : hours, isRunning && ", so far"),
    hasGap && el("span.tag.warning", "incomplete"),
  ];
}

/** The only station of a line would only repeat the line's own row. */
function rows(name, { line, stations, variants }, isSplit) {
  const shares = (group, title) =>
    Object.entries(group).map(([key, figures]) => row("tr.share", title(key), figures));
  const hasStations = layout.stations.length > 1 || Object.keys(stations).length > 1;
  return el(
    "tbody",
    row("tr", name, line),
    isSplit && hasStations && shares(stations, (key) => `Station ${stationName(key)}`),
    isSplit && shares(variants, (key) => `Variant ${variantName(key)}`),
  );
}

const row = (selector, name, figures) =>
  el(
    selector,
    el("td", name),
    FIGURES.map(([key, heading, write]) => {
      const label = write === minutes ? `Wait, min: ${heading.toLowerCase()}` : heading;
      const isKnown = figures[key] !== null || (key === "first_pass" && figures.built > 0);
      return el("td", { "data-label": label }, isKnown && write(figures[key]));
    }),
  );

function figuresTable(bodies) {
  const groups = COLUMNS.map(([text, { length }]) => el("th.group", { colspan: length }, text));
  const headings = FIGURES.map(([, text]) => el("th", text));
  const head = el("thead", el("tr", el("th"), groups), el("tr", el("th", "Shift"), headings));
  return el("div.numbers", fitting(el("table", head, bodies), 58));
}
