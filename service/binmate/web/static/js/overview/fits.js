// Draws how well each fit is held, and how its measured values compare with the predicted ones.

import { el, table } from "../shared/dom.js";
import { count, decimal, rounded, signed } from "../shared/format.js";
import { fitName, fitOf, fitUnit, splitNumber } from "../shared/line.js";
import { scatter } from "./charts.js";

export function limitsText(name) {
  const { lower, upper } = fitOf(name);
  const [from, to] = [lower, upper].map((limit) => limit !== null && rounded(limit, 8));
  const limits = from && to ? `${from} to ${to}` : from ? `at least ${from}` : `at most ${to}`;
  return `${limits} ${fitUnit(name)}`;
}

/** The fits come with the lowest Cpk first. A row of fits is shown by its worst place. */
export function fitsTable(fits) {
  const isMeasured = fits.some((fit) => fit.measured);
  const headings = ["Fit", "Limits", "Cpk"];
  if (isMeasured)
    headings.push("Measured minus predicted", "Correction", "Measured against predicted");
  const rows = fits.map((fit) => [
    fitName(fit.name),
    limitsText(fit.name),
    [
      el("b", decimal(fit.cpk)),
      place(fit.lowest_at),
      fit.is_cpk_low && [" ", el("span.tag.warning", "low")],
    ],
    ...(isMeasured ? measuredCells(fit) : []),
  ]);
  return table(headings, rows);
}

function place(element) {
  const [, number] = splitNumber(element ?? "");
  return number && el("span.muted", ` at place ${number}`);
}

function measuredCells({ name, measured }) {
  if (!measured) return ["–", "–", ""];
  const amount = (value) => `${signed(value)} ${fitUnit(name)}`;
  return [
    [
      el(measured.is_off ? "b" : "span", amount(measured.offset)),
      place(measured.name),
      el("span.muted", `, over ${count(measured.count)} assemblies`),
      measured.gauge &&
        el("p", el("span.tag.warning", `re-master the gauge for ${measured.gauge}`)),
    ],
    [
      measured.shift ? amount(measured.shift) : "none",
      measured.is_beyond && [" ", el("span.tag.bad", "offset not corrected")],
    ],
    scatter(measured.pairs),
  ];
}
