// Draws how well each fit is held, and how its measured values compare with the predicted ones.

import { counted, limitsText, listing } from "../desk/pieces.js";
import { el } from "../shared/dom.js";
import { decimal, signed } from "../shared/format.js";
import { fitName, fitsOf, fitUnit, splitNumber, variantName } from "../shared/line.js";
import { scatter } from "./charts.js";

export const fitLimits = ({ name, variant }) =>
  limitsText({ ...fitsOf(variant).find((fit) => fit.name === name), unit: fitUnit(name) });

export const ofVariant = ({ variant }) =>
  variant && el("span.muted", ` of ${variantName(variant)}`);

/** The fits come with the lowest Cpk first. A row of fits is shown by its worst place. */
export function fitsTable(fits) {
  const isMeasured = fits.some((fit) => fit.measured);
  const headings = ["Fit", "Limits", "Cpk"];
  if (isMeasured)
    headings.push("Measured minus predicted", "Correction", "Measured against predicted");
  const rows = fits.map((fit) => [
    [fitName(fit.name), ofVariant(fit)],
    fitLimits(fit),
    [
      el("b", decimal(fit.cpk)),
      place(fit.lowest_at),
      fit.is_cpk_low && [" ", el("span.tag.warning", "low")],
    ],
    ...(isMeasured ? measuredCells(fit) : []),
  ]);
  return listing(headings, rows, 8 * headings.length);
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
      el("span.muted", `, over ${counted(measured.count, "assembly", "assemblies")}`),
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
