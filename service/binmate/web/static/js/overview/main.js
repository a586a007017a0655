// The overview: how the line is doing, and what to do about it.

import { correctBin } from "../desk/corrections.js";
import { activityTag, counted, lotLink } from "../desk/pieces.js";
import { picksText, planTable } from "../desk/plan.js";
import { pause, request } from "../shared/api.js";
import { byId, el, render } from "../shared/dom.js";
import { clock, count, sentence } from "../shared/format.js";
import { API, changes, layout, PAGES, stationName, variantName } from "../shared/line.js";
import { Link } from "../shared/link.js";
import { reasonText } from "../shared/reasons.js";
import { drain, drainText, stopDrain } from "./drain.js";
import { figures, variantsTable } from "./figures.js";
import { fitsTable } from "./fits.js";
import { gaugesTable } from "./gauges.js";
import { rackRow } from "./racks.js";

const PACE_MS = 1000;
const SLOW_PACE_MS = 4000;
const ORDERS = 5;
const PLAN_ROWS = 6;
const REFUSALS = 6;

// Each kind of warning or advice has a title, and a tone if it is more or less than a warning.
const NOTES = {
  session_lost: ["Readings lost", "bad"],
  disk_low: ["Disk"],
  store_unsafe: ["Store"],
  history_behind: ["History"],
  fails_too_often: ["Failures", "bad"],
  notice: ["Gauge", "calm"],
  master_failed: ["Master failed", "bad"],
  master_due: ["Master due"],
  gauge_off: ["Gauge offset"],
  offset: ["Gauge offset"],
  offset_beyond: ["Gauge offset", "bad"],
  drift: ["Drift"],
  off_centre: ["Off centre"],
  short: ["Shortage"],
  reorder: ["Reorder"],
  limits: ["Bin limits", "calm"],
  draining: ["Draining", "calm"],
  emptying: ["Emptying"],
  order: ["Order waits"],
  hold: ["On hold", "calm"],
};

// These change slowly or take more work, so they are asked for less often than the view.
const slow = { trend: { points: [] }, holds: [], orders: null };
let latest = null;

new Link(
  `${API}/overview`,
  PACE_MS,
  (view) => view && draw(view),
  "The figures are hidden until they are current again.",
);
keepFresh("trend");
keepFresh("holds");
if (layout.takes_orders) keepFresh("orders");

byId("drain").addEventListener("click", () => drain(latest));
byId("advice").addEventListener("click", ({ target }) => target.matches("button") && stopDrain());
byId("racks").addEventListener("click", ({ target }) => {
  const { component, bin } = target.closest("[data-bin]")?.dataset ?? {};
  if (component && changes !== "off") correctBin(component, Number(bin));
});

async function keepFresh(name) {
  for (;;) {
    slow[name] = await request(`${API}/${name}`).catch(() => slow[name]);
    await pause(SLOW_PACE_MS);
  }
}

function draw(view) {
  latest = view;
  const stop = changes !== "off" && el("button", { type: "button" }, "Stop the drain…");
  render(
    byId("advice"),
    view.warnings.map(({ code, text }) => note(code, sentence(text))),
    drainText(view.mode) && note(view.mode, drainText(view.mode), " ", stop),
    slow.orders?.waiting?.arguments?.order &&
      note("order", reasonText("instruction", slow.orders.waiting)),
    slow.holds.map(holdNote),
    view.notices.map(({ text }) => note("notice", sentence(text))),
    view.quality.advice.map(({ kind, text }) => note(kind, text)),
  );
  render(byId("figures"), figures(view, slow.trend.points));
  render(byId("variant-rows"), variantsTable(view));
  render(byId("orders"), slow.orders && orderRows(slow.orders));
  const hasOneFit = view.fits.every(({ name }) => name === view.fits[0].name);
  byId("fits").hidden = hasOneFit && !view.fits.some((fit) => fit.measured);
  render(byId("fit-rows"), fitsTable(view.fits));
  byId("gauges").hidden = !Object.keys(view.quality.gauges).length;
  render(byId("gauge-rows"), gaugesTable(view.quality));
  render(
    byId("racks"),
    layout.components.map((rack) => rackRow(rack, view)),
  );
  render(byId("stations"), Object.entries(view.stations).map(stationRow));
  render(byId("plan"), planTable(view.plan, PLAN_ROWS));
  render(
    byId("refusals"),
    view.refusals.slice(0, REFUSALS).map(refusalRow),
    !view.refusals.length && el("p.muted", "No message has been refused since the line started."),
  );
}

function note(kind, ...text) {
  const [title, tone] = NOTES[kind] ?? ["Note"];
  return el("li", { class: tone }, el("b", title), el("p", text));
}

function stationRow([name, instruction]) {
  const { action, picks, withdrawn } = instruction;
  return el(
    "div.row",
    el(
      "p",
      el("a", { href: `${PAGES}/stations/${name}` }, stationName(name)),
      withdrawn && el("span.tag.warning", "withdrawn"),
      activityTag(instruction),
    ),
    action === "wait"
      ? el("p.muted", reasonText("instruction", instruction))
      : el("p.muted", picksText(picks)),
  );
}

function holdNote(hold) {
  const rest = hold.bins.length
    ? `${counted(hold.bins.length, "bin")} must still be cleared.`
    : "None of it is in the rack.";
  return note("hold", lotLink(hold), " is kept out of assemblies. ", rest);
}

function orderRows({ orders }) {
  const row = ({ order, variant, quantity, built }) =>
    el(
      "div.row",
      el("p", el("b", order), `${count(built)} of ${count(quantity)}`),
      el("p.muted", variantName(variant)),
    );
  return [
    orders.slice(0, ORDERS).map(row),
    orders.length > ORDERS && el("p.muted", `and ${count(orders.length - ORDERS)} more`),
    !orders.length && el("p.muted", "There are none."),
  ];
}

const refusalRow = ({ at, topic, reason }) =>
  el("div.row", el("p.reason", reason), el("p.muted", `${clock(at)} · ${topic}`));
