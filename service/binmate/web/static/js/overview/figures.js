// The overview's headline figures.

import { counted, listing } from "../desk/pieces.js";
import { el, facts } from "../shared/dom.js";
import { count, decimal, percent } from "../shared/format.js";
import { fitName, layout, variantName } from "../shared/line.js";
import { trendChart } from "./charts.js";
import { fitLimits, ofVariant } from "./fits.js";

export function figures({ quality, stock, fits }, points) {
  const gauged = layout.components.filter((rack) => rack.supply === "gauged");
  const total = (book) => gauged.reduce((sum, rack) => sum + stock.components[rack.name][book], 0);
  const [received, surplus] = [total("received"), total("no_room") + total("set_aside")];
  const { done, passed, failed } = stock.assemblies;
  return [
    card(
      "First-pass yield",
      quality.fails_too_often,
      figure(
        percent(quality.first_pass),
        el(
          "p.key.first_pass",
          quality.first_pass === null ? "none inspected" : "recent assemblies",
        ),
        quality.promised_first_pass !== null &&
          el("p.key.promised_first_pass", `${percent(quality.promised_first_pass)} expected`),
      ),
      trendChart(points, ["promised_first_pass", "first_pass"], true),
    ),
    card(
      "Surplus",
      false,
      figure(
        percent(received ? surplus / received : null),
        el("p", `${count(total("no_room"))} no room, ${count(total("set_aside"))} set aside`),
        el("p", `of ${counted(received, "part")} gauged`),
      ),
      trendChart(points, ["surplus"], false),
    ),
    card(
      "Assemblies",
      false,
      figure(
        count(done + passed + failed),
        facts([
          ["Passed", count(passed)],
          ["Failed", count(failed)],
          ["Not inspected", count(done)],
        ]),
      ),
    ),
    fits.length > 0 && cpkCard(fits),
  ];
}

export function variantsTable({ quality, fits }) {
  const rows = Object.entries(quality.variants).map(([name, own]) => {
    const { done, passed, failed } = own.assemblies;
    const worst = fits.find((fit) => fit.variant === name);
    return [
      variantName(name),
      count(done + passed + failed),
      count(failed),
      [percent(own.first_pass), own.fails_too_often && [" ", el("span.tag.bad", "low")]],
      percent(own.promised_first_pass),
      decimal(worst?.cpk),
    ];
  });
  return listing(
    ["Variant", "Built", "Failed", "Recent yield", "Expected", "Lowest Cpk"],
    rows,
    34,
  );
}

const card = (title, isAlarm, ...content) =>
  el(
    "section.card",
    { class: isAlarm && "alarm" },
    el("header", el("h2", title)),
    el("div.body", content),
  );

const figure = (value, ...notes) => el("div.figure", el("b", value), notes);

/** Shows the lowest Cpk of all the fits. */
function cpkCard([fit, ...others]) {
  const { name, cpk, lowest_at: lowestAt, is_cpk_low: isLow } = fit;
  return card(
    others.length || lowestAt !== name ? "Lowest fit Cpk" : "Fit Cpk",
    false,
    figure(
      [decimal(cpk), isLow && el("span.tag.warning", "low")],
      el("p.fit", fitName(lowestAt), ofVariant(fit)),
      el("p", fitLimits(fit)),
    ),
  );
}
