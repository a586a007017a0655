// The gauge station's display: where the part just measured goes.

import { Fault } from "../shared/api.js";
import { byId, el, fitted, render } from "../shared/dom.js";
import { focusEntry, takeEntries } from "./entry.js";
import { API, binWord, labelOf, rackOf, sizesText, subject } from "../shared/line.js";
import { Link } from "../shared/link.js";
import { rackStrip } from "../floor/rack.js";
import { capital } from "../shared/format.js";

const PACE_MS = 200;
const EARLIER = 6;
const REFUSED = 422; // by the line itself, so its view has the refusal until a later part comes
const FATES = {
  out_of_tolerance: ["Out of tolerance", "Reject it. Do not put it in the rack."],
  no_room: ["No room", "Put it with the surplus."],
};

const rack = rackOf(subject);
let view = null;
let own = null; // what was entered here, shown until the gauge has other news

const advice = "Hold the part in hand, and measure no more.";
const link = new Link(`${API}/gauges/${subject}`, PACE_MS, hear, advice);

takeEntries((reading, outcome) => {
  own = { id: reading.id, outcome, isRepeat: outcome ? own?.isRepeat : isListed(reading.id) };
  link.outdate();
  draw();
});

function hear(latest) {
  if (latest && !view) setTimeout(focusEntry);
  view = latest;
  if (view && own?.outcome) {
    const news = JSON.stringify([view.placements[0]?.id, view.refusal?.reason]);
    own.news ??= news;
    // The first news after an entry may already be of a later part.
    const isCovered =
      own.outcome instanceof Fault
        ? own.outcome.status === REFUSED
        : !own.isRepeat && isListed(own.id);
    if (isCovered || own.news !== news) own = null;
  }
  draw();
}

function isListed(id) {
  return view?.placements.some((each) => each.id === id) ?? true;
}

function draw() {
  if (!view) return render(byId("placement"));
  const [current, panel] = headline();
  const earlier = view.placements.filter((each) => each.id !== current?.id).slice(0, EARLIER);
  render(byId("placement"), panel);
  render(byId("bins"), rackStrip(rack, view.bins, current?.bin));
  render(byId("earlier"), earlier.map(earlierRow));
}

/** The bin of the part before must never stand for a part that has none. */
function headline() {
  const refused = (reason) => [
    null,
    message("refused", "Not taken", "Check it, and measure again.", reason),
  ];
  if (own && !own.outcome) return [null, message("pending", "Sending…", "Hold the part in hand.")];
  if (own?.outcome instanceof Fault) return refused(own.outcome.message);
  if (!own && view.refusal) return refused(view.refusal.reason);
  const placed = own
    ? { ...view.placements.find((each) => each.id === own.id), ...own.outcome }
    : view.placements[0];
  if (!placed) return [null, message("idle", "Ready", `Measure the next ${subject}.`)];
  return [placed, placementPanel(placed)];
}

function placementPanel({ id, status, bin, sizes }) {
  const about = el("p.about", el("span.part", id), sizes && el("span", sizesText(rack, sizes)));
  if (status !== "stored") return message(status, ...FATES[status], about, id);
  const label = labelOf(subject, bin);
  const where = rack.storage === "fifo" ? "at the back of" : "in";
  return el(
    "div.placement.stored",
    { "data-key": id },
    el("h1", `Put this ${subject} ${where} ${binWord(rack)}`),
    el("div.target", el("b.label", fitted(label), label)),
    about,
  );
}

function message(kind, title, todo, detail, key = kind) {
  return el(
    "div.placement.message",
    { class: kind, "data-key": key },
    el("h1", title),
    el("p.advice", todo),
    typeof detail === "string" ? el("p.cause", detail) : detail,
  );
}

function earlierRow({ id, status, bin, sizes }) {
  const label = status === "stored" ? labelOf(subject, bin) : capital(status.replaceAll("_", " "));
  return el(
    "li",
    { class: status },
    el("b", fitted(label), label),
    el("div", el("span", sizesText(rack, sizes)), el("span.part", id)),
  );
}
