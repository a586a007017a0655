// The overview: how the line is doing, and what to do about it.

import { correctBin, drain } from "../desk/corrections.js";
import { picksText, planTable } from "../desk/plan.js";
import { pause, request } from "../shared/api.js";
import { byId, el, render } from "../shared/dom.js";
import { clock, sentence } from "../shared/format.js";
import { API, changes, layout, PAGES } from "../shared/line.js";
import { Link } from "../shared/link.js";
import { reasonText } from "../shared/reasons.js";
import { figures } from "./figures.js";
import { fitsTable } from "./fits.js";
import { gaugesTable } from "./gauges.js";
import { rackRow } from "./racks.js";

const PACE_MS = 1000;
const TREND_PACE_MS = 5000;
const PLAN_ROWS = 6;
const REFUSALS = 6;
const MODES = {
  draining: "Stations are building all that the stock allows.",
  emptying: "Stations are building all that the stock allows, and will then clear the rack.",
};
const ACTIONS = { mate: "building", set_aside: "setting aside", regauge: "gauging again" };
const WAITS = { starved: "needs parts", gathering: "waiting", blocked: "nothing fits" };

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
};

let trend = { points: [] };

new Link(
  `${API}/overview`,
  PACE_MS,
  (view) => view && draw(view),
  "The figures are hidden until they are current again.",
);
followTrend();

byId("drain").addEventListener("click", drain);
byId("racks").addEventListener("click", ({ target }) => {
  const { component, bin } = target.closest("[data-bin]")?.dataset ?? {};
  if (component && changes !== "off") correctBin(component, Number(bin));
});

async function followTrend() {
  for (;;) {
    trend = await request(`${API}/trend`).catch(() => trend);
    await pause(TREND_PACE_MS);
  }
}

function draw(view) {
  render(
    byId("advice"),
    view.warnings.map(({ code, text }) => note(code, sentence(text))),
    view.mode in MODES && note("draining", MODES[view.mode]),
    view.notices.map(({ text }) => note("notice", sentence(text))),
    view.quality.advice.map(({ kind, text }) => note(kind, text)),
  );
  render(byId("figures"), figures(view, trend.points));
  byId("fits").hidden = view.fits.length < 2 && !view.fits.some((fit) => fit.measured);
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

function note(kind, text) {
  const [title, tone] = NOTES[kind] ?? ["Note"];
  return el("li", { class: tone }, el("b", title), text);
}

function stationRow([name, instruction]) {
  const { action, cause, picks, withdrawn } = instruction;
  const isUsual = action === "mate" || (action === "wait" && cause !== "blocked");
  return el(
    "div.row",
    el(
      "p",
      el("a", { href: `${PAGES}/stations/${name}` }, layout.station_settings[name].display_name),
      withdrawn && el("span.tag.warning", "withdrawn"),
      el("span.tag", { class: !isUsual && "warning" }, ACTIONS[action] ?? WAITS[cause]),
    ),
    el(
      "p.muted.picks",
      action === "wait" ? reasonText("instruction", instruction) : picksText(picks),
    ),
  );
}

const refusalRow = ({ at, topic, reason }) =>
  el("div.row", el("p.reason", reason), el("p.muted", `${clock(at)} · ${topic}`));
