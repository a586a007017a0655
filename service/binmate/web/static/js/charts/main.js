// Control charts, and the capability of every incoming size and every fit.

import { ask, asked, fill, filledIn, follow, hashOf } from "../desk/address.js";
import { dayFromToday, download, fromHistory, gapNotes, when, ZONE } from "../desk/history.js";
import { assemblyLink, limitsText, listing, moment, partLink } from "../desk/pieces.js";
import { byId, el } from "../shared/dom.js";
import { count, decimal, rounded } from "../shared/format.js";
import { componentName, fitName, layout, variantName } from "../shared/line.js";
import { controlChart, RULES } from "./control.js";

const DAYS = 7;
const SIGNALS = 10; // Only the latest are listed.
const CAPABLE = 1.33;
const FEW_VALUES = 30;

const form = byId("selection");

/** What the address selects, whichever size or fit it shows. */
function selection() {
  const { kind, name, variant, ...chosen } = asked();
  return location.hash ? chosen : { since: `${dayFromToday(1 - DAYS)}T00:00` };
}

const keyOf = ({ kind, name, variant = null }) => ({ kind, name, ...(variant && { variant }) });

follow(byId("study"), async (query) => {
  const chosen = selection();
  fill(form, chosen);
  const { standings, gaps } = await fromHistory("/reports/capability", chosen);
  const isAsked = (each) => hashOf(keyOf(each)) === hashOf(keyOf(query));
  const shown = standings.find(isAsked) ?? standings[0];
  const chart = shown && (await fromHistory("/reports/chart", { ...chosen, ...keyOf(shown) }));
  return [
    el(
      "section.card",
      el("header", el("h2", `Capability of ${layout.line}, ${selectionText(chosen)}`)),
      el("p.muted", `Made at ${when(Date.now() / 1000)}. Times are in ${ZONE}.`),
      gapNotes(gaps),
      chart
        ? chartOf(chart, Number(chosen.subgroup ?? 1), chosen.baseline)
        : el("p", "The history has no such value."),
    ),
    chart &&
      el(
        "section.card",
        el("header", el("h2", "All sizes and fits")),
        standingsTable(standings, shown, chosen),
      ),
  ];
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  const { kind, name, variant } = asked();
  const { tag, ...chosen } = filledIn(form);
  ask({ ...chosen, ...(chosen.value && { tag }), ...(name && keyOf({ kind, name, variant })) });
});
// The period that the page began with must not cut off a part of a lot.
form.elements.value?.addEventListener("input", () => {
  if (!location.hash && form.elements.since.value === selection().since)
    form.elements.since.value = "";
});
byId("download").addEventListener("click", () =>
  download("/reports/capability.csv", selection(), form),
);
byId("print").addEventListener("click", () => print());

function selectionText(chosen) {
  const { since, until, tag, value } = chosen;
  const ends = [since && `from ${since}`, until && `up to ${until}`].filter(Boolean);
  const period = ends.join(" ").replaceAll("T", " ") || "the whole history";
  return value ? `${tag} ${value}, ${period}` : period;
}

function titleOf({ kind, name, variant }) {
  const [component, feature] = name.split(".");
  if (kind === "size") return [componentName(component), feature].join(" ").trim();
  return `${fitName(name)}${variant ? ` of ${variantName(variant)}` : ""}, as ${kind}`;
}

/** Writes a value with enough decimals to show its scatter. */
function writer({ sigma_overall: sigma }) {
  const digits = Math.min(9, Math.max(0, 1 - Math.floor(Math.log10(sigma))));
  return (value) => (sigma || value === null ? decimal(value, digits) : rounded(value, 8));
}

const index = (value) => el(value !== null && value < CAPABLE ? "b.low" : "span", decimal(value));

function standingsTable(standings, shown, chosen) {
  const rows = standings.map((each) => [
    el(
      "a",
      { href: hashOf({ ...chosen, ...keyOf(each) }), "aria-current": each === shown && "true" },
      titleOf(each),
    ),
    ...[each.cp, each.cpk, each.pp, each.ppk].map(index),
    limitsText(each),
    writer(each)(each.mean),
    ...[each.count, each.outside].map(count),
    `${count(each.signals)} of ${count(each.points)}`,
  ]);
  const headings = ["Size or fit", "Cp", "Cpk", "Pp", "Ppk", "Tolerance", "Mean", "Values"];
  return [
    el("div.numbers", listing([...headings, "Outside", "Signals"], rows, 52)),
    el(
      "p.muted",
      `An index below ${CAPABLE} is marked. Cp and Cpk go by the scatter from one value to the `,
      "next, or within a subgroup. Pp and Ppk go by that of all the values.",
    ),
  ];
}

function chartOf(chart, subgroup, baseline) {
  const { standing, points } = chart;
  const [write, title] = [writer(standing), el("h3", titleOf(standing))];
  if (!points.length) return [title, el("p", "There are too few values for a chart.")];
  const isFirst = baseline < standing.points;
  const sigma = (value) => `${rounded(value, 3)} ${standing.unit}`;
  const figures = [
    ["Tolerance", limitsText(standing)],
    ["Cp", index(standing.cp)],
    ["Cpk", index(standing.cpk)],
    ["Ppk", index(standing.ppk)],
    ["σ within", sigma(standing.sigma_within)],
    ["σ overall", sigma(standing.sigma_overall)],
  ];
  return [
    title,
    el(
      "p.indices",
      figures.map(([name, value]) => el("span", el("span.muted", name), " ", value)),
    ),
    controlChart(chart, subgroup === 1, write),
    el(
      "p.muted",
      subgroup > 1 && `Each point is the mean of ${subgroup} values in a row. `,
      points.length < standing.points && `The latest ${points.length} points are drawn. `,
      `The dashed control limits come from ${isFirst ? "the first" : "all"} `,
      `${count(isFirst ? Number(baseline) : standing.points)} points. `,
      subgroup === 1 && "A thick line is a limit of the tolerance. ",
      standing.count < FEW_VALUES && "With so few values, the limits and the indices are rough.",
    ),
    signalsTable(chart, write),
  ];
}

function signalsTable({ points, standing: { kind, name } }, write) {
  const signals = points.filter((point) => point.signals.length).reverse();
  if (!signals.length) return el("p", "No point on this chart breaks a run rule.");
  const rows = signals
    .slice(0, SIGNALS)
    .map(({ at, id, mean, signals }) => [
      moment(at),
      kind === "size" ? partLink(name.split(".")[0], id) : assemblyLink(id),
      write(mean),
      el("p", signals.map((rule) => RULES[rule]).join("; ")),
    ]);
  const headings = ["Latest signals", kind === "size" ? "Part" : "Assembly", "Value", "Rule"];
  return listing(headings, rows, 40);
}
