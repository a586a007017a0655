// Draws one component on the overview: its books, its bins, and the sizes that its gauge has read.

import { el, facts, wrapping } from "../shared/dom.js";
import { count, decimal } from "../shared/format.js";
import { binKind } from "../shared/line.js";
import { featureGroups } from "../shared/sizes.js";
import { histogram, stockBars } from "./charts.js";

const BINS = { loose: "bins", fifo: "lanes", slots: "slots", graded: "grades" };
const FEW_BINS = 8;
const FEW_SIZES = 3;

export function rackRow(rack, view) {
  const books = view.stock.components[rack.name];
  const held = books.bins.reduce((sum, each) => sum + each, 0);
  const isGraded = rack.supply === "graded";
  const measured = isGraded ? [] : featureGroups(rack).filter((feature) => !feature.marks);
  return el(
    "article.component",
    { "data-name": rack.name, class: shape(rack, measured) },
    el(
      "div.about",
      el("h3", wrapping(rack.display_name)),
      el("p.muted", rackText(rack)),
      facts([
        ["In stock", count(held)],
        isGraded && ["Used", count(books.used)],
        !isGraded && ["Surplus", count(books.no_room + books.set_aside)],
        !isGraded && ["Out of tolerance", count(books.out_of_tolerance)],
      ]),
    ),
    stockBars(rack, books.bins, view.reorder[rack.name], view.bin_sizes[rack.name]),
    measured.length > 0 &&
      el(
        "div.sizes",
        measured.map((feature) => sizeRow(rack, feature, view)),
      ),
  );
}

/** Chooses the layout. Small racks share a row, and many sizes get the whole width. */
function shape(rack, measured) {
  if (measured.length) return measured.length > FEW_SIZES && "many-sizes";
  return ["unmeasured", rack.labels.length <= FEW_BINS && "small"];
}

function rackText(rack) {
  const number = rack.labels.length;
  const bins = BINS[binKind(rack)].slice(0, number === 1 ? -1 : undefined);
  const size =
    rack.storage === "slots" ? "" : ` for ${count(rack.capacity)}${number > 1 ? " each" : ""}`;
  return `${number} ${bins}${size}`;
}

/** A row of sizes shares one histogram, and shows the figures of its place with the lowest Cpk. */
function sizeRow(rack, feature, view) {
  const sizeName = (name) => (name ? `${rack.name}.${name}` : rack.name);
  const places = rack.features
    .slice(feature.first, feature.first + (feature.count ?? 1))
    .map(({ name }) => ({ name, process: view.quality.processes[sizeName(name)] }))
    .filter(({ process }) => process)
    .sort((one, other) => (one.process.cpk ?? Infinity) - (other.process.cpk ?? Infinity));
  const { name = feature.name, process } =
    places.find((each) => each.process.has_drifted) ?? places[0] ?? {};
  const isGaugeOut = view.fits.some((fit) => fit.measured?.gauge === sizeName(feature.name));
  const drift = process?.has_drifted && (process.shift > 0 ? "runs small" : "runs large");
  const sortsAlone = rack.labels.length === feature.edges.length - 1;
  const trays = feature.first === 0 ? view.bin_sizes[rack.name] : [];
  return el(
    "div.size",
    histogram(
      view.histograms[sizeName(feature.name)],
      feature,
      sortsAlone ? rack.labels : null,
      process,
      trays,
    ),
    el(
      "div",
      el("h4", name, " ", el("span.muted", feature.unit)),
      facts([
        ["Mean", decimal(process?.mean, feature.digits)],
        ["σ", decimal(process?.sigma, feature.digits)],
        ["Cpk", decimal(process?.cpk)],
      ]),
      // The readings of a gauge that is out say nothing about the process.
      (isGaugeOut || drift) && el("p.tag.warning", isGaugeOut ? "gauge is out" : drift),
    ),
  );
}
