// The overview: how the line is doing, and what to do about it.

import { pause, request } from "../shared/api.js";
import { histogram, stockBars } from "./charts.js";
import { correctBin, drain } from "../desk/corrections.js";
import { byId, el, facts, render, wrapping } from "../shared/dom.js";
import { figures } from "./figures.js";
import { API, PAGES, changes, labelOf, layout } from "../shared/line.js";
import { Link } from "../shared/link.js";
import { planTable } from "../desk/plan.js";
import { clock, count, decimal } from "../shared/format.js";

const PACE_MS = 1000;
const TREND_PACE_MS = 5000;
const PLAN_ROWS = 8;
const REFUSALS = 6;
const STORAGE = { loose: "loose bins", fifo: "lanes", slots: "slots" };
const MODES = {
  draining: "Building what the stock allows.",
  emptying: "Building out, then clearing the rack.",
};
const ADVICE = {
  fails_too_often: "Failures",
  drift: "Drift",
  off_centre: "Off centre",
  short: "Short",
  reorder: "Reorder",
  limits: "Bin limits",
};

let points = [];

new Link(
  `${API}/overview`,
  PACE_MS,
  (view) => view && draw(view),
  "Figures are hidden until they are current.",
);
followTrend();

byId("drain").addEventListener("click", drain);
byId("racks").addEventListener("click", ({ target }) => {
  const { component, bin } = target.closest("[data-bin]")?.dataset ?? {};
  if (component && changes !== "off") correctBin(component, Number(bin));
});

async function followTrend() {
  for (;;) {
    points = await request(`${API}/trend`).then(
      (trend) => trend.points,
      () => points,
    );
    await pause(TREND_PACE_MS);
  }
}

function draw(view) {
  const note = (kind, title, text) => el("li", { class: kind }, el("b", title), text);
  render(
    byId("advice"),
    view.mode in MODES && note("limits", "Draining", MODES[view.mode]),
    view.quality.advice.map(({ kind, text }) => note(kind, ADVICE[kind] ?? "Note", text)),
  );
  render(byId("figures"), figures(view, points));
  render(
    byId("racks"),
    layout.components.map((rack) => rackRow(rack, view)),
  );
  render(byId("stations"), Object.entries(view.stations).map(stationRow));
  render(byId("plan"), planTable(view.plan, PLAN_ROWS));
  render(
    byId("refusals"),
    view.refusals.slice(0, REFUSALS).map(refusalRow),
    !view.refusals.length && el("p.muted", "None since the line was started."),
  );
}

function rackRow(rack, view) {
  const books = view.stock.components[rack.name];
  const held = books.bins.reduce((sum, each) => sum + each, 0);
  const isGraded = rack.supply === "graded";
  const kind = isGraded ? "graded" : STORAGE[rack.storage];
  return el(
    "article.component",
    { "data-name": rack.name },
    el(
      "div.about",
      el("h3", wrapping(rack.name)),
      el(
        "p.muted",
        rack.storage === "slots" ? `${rack.labels.length} slots` : `${kind}, ${rack.capacity} each`,
      ),
      facts([
        ["In stock", count(held)],
        isGraded && ["Used", count(books.used)],
        !isGraded && ["Surplus", count(books.no_room + books.set_aside)],
        !isGraded && ["Out of tolerance", count(books.out_of_tolerance)],
      ]),
    ),
    stockBars(rack, books.bins, view.reorder[rack.name]),
    isGraded
      ? el("p.muted.sizes", "Bought in sorted. Choose a grade to book in a delivery.")
      : el(
          "div.sizes",
          rack.features.map((feature) => sizeRow(rack, feature, view)),
        ),
  );
}

function sizeRow(rack, feature, view) {
  const size = feature.name ? `${rack.name}.${feature.name}` : rack.name;
  const process = view.quality.processes[size];
  const sortsAlone = rack.labels.length === feature.edges.length - 1;
  return el(
    "div.size",
    histogram(view.histograms[size], feature, sortsAlone ? rack.labels : null, process),
    el(
      "div",
      feature.name && el("h4", feature.name),
      facts([
        ["Mean", decimal(process?.mean, feature.digits)],
        ["σ", decimal(process?.sigma, feature.digits)],
        ["Cpk", decimal(process?.cpk)],
      ]),
      process?.has_drifted && el("p.tag.warning", process.shift > 0 ? "runs small" : "runs large"),
    ),
  );
}

function stationRow([name, { action, cause, reason, picks, withdrawn }]) {
  const picked = picks?.map((pick) => `${pick.position}\u00a0${labelOf(pick.component, pick.bin)}`);
  const isAbnormal = action === "set_aside" || cause === "blocked";
  return el(
    "div.row",
    el(
      "p",
      el("a", { href: `${PAGES}/stations/${name}` }, name),
      withdrawn && el("span.tag.warning", "withdrawn"),
      el(
        "span.tag",
        { class: isAbnormal && "warning" },
        cause ?? (action === "mate" ? "building" : "set aside"),
      ),
    ),
    el("p.muted", picked?.join(" · ") ?? reason),
  );
}

const refusalRow = ({ at, topic, reason }) =>
  el("div.row", el("p.reason", reason), el("p.muted", `${clock(at)} · ${topic}`));
