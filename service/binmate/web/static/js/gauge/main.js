// The gauge's page. It shows where the part that was just measured goes.

import { rackStrip } from "../display/rack.js";
import { Fault, newId } from "../shared/api.js";
import { change } from "../shared/change.js";
import { changeForm, dialog, showDialog } from "../shared/dialog.js";
import { byId, render } from "../shared/dom.js";
import { API, binName, changes, rackOf, subject } from "../shared/line.js";
import { Link } from "../shared/link.js";
import { operator, whoAndWhy, whoAndWhyFields } from "../shared/operator.js";
import { explained, faultText } from "../shared/reasons.js";
import { sizeText } from "../shared/sizes.js";
import { say } from "../shared/words.js";
import { answerTo, DISCARDED, focusEntry, takeEntries } from "./entry.js";
import { earlierRow, messagePanel, placementPanel } from "./placement.js";
import { ask, openQuestion, questionPanel, withdrawQuestion } from "./question.js";

const PACE_MS = 200;
const EARLIER = 6;
const REFUSED = 422; // The line itself has refused the reading, so its view will say so too.
const ANSWERED = `binmate-answered:${API}/${subject}`;

const rack = rackOf(subject);
let view = null;
let own = null; // This is the latest entry from this page, until the view has caught up with it.

const link = new Link(`${API}/gauges/${subject}`, PACE_MS, hear, say("gauge.link_lost"));

takeEntries(showOwn);
byId("take-back").addEventListener("click", takeBack);
addEventListener("keydown", (event) => event.key === "F8" && byId("take-back").click());
dialog.addEventListener("close", () => {
  if (document.activeElement instanceof HTMLElement) document.activeElement.blur();
  focusEntry();
});

function showOwn({ id }, outcome) {
  own = { id, outcome, wasListed: outcome ? own?.wasListed : isListed(id) };
  link.outdate();
  draw();
}

function hear(latest) {
  if (latest && !view) setTimeout(focusEntry);
  view = latest;
  if (view && own?.outcome && hasCaughtUp()) own = null;
  if (view && changes !== "off") askAboutRepeat();
  draw();
}

function hasCaughtUp() {
  const news = JSON.stringify([view.placements[0], view.refusal?.at]);
  own.news ??= news;
  if (own.news !== news) return true;
  // The first view after an entry has the entry in it, and may show a later part already.
  if (own.outcome instanceof Fault) return own.outcome.status === REFUSED;
  return own.outcome.repeat || (!own.wasListed && isListed(own.id));
}

function isListed(id) {
  return view?.placements.some((each) => each.id === id) ?? true;
}

/** The line books nothing if it cannot tell a new part from one that it knows. The operator can. */
async function askAboutRepeat() {
  const last = view.refusal ?? view.placements[0];
  if (String(last?.at) === sessionStorage.getItem(ANSWERED)) return;
  const isInDoubt = last?.repeat || last?.code === "already_read";
  const open = openQuestion();
  if (open?.kind === "repeat" && open.values.at !== last?.at) return withdrawQuestion();
  if (open || !isInDoubt) return;
  const isAnother = await ask("repeat", last);
  sessionStorage.setItem(ANSWERED, last.at);
  focusEntry();
  if (!isAnother) return;
  showOwn(last);
  const command = { id: newId(), component: subject, part: last.id, operator: operator() };
  const answer = await answerTo("/commands/book_new", command);
  showOwn(last, answer instanceof Fault ? DISCARDED : { ...answer, id: last.id });
}

function takeBack() {
  const { id, status, bin } = view.placements[0];
  const send = (form, commandId) =>
    change("/commands/take_back", {
      id: commandId,
      component: subject,
      part: id,
      ...whoAndWhy(form),
    });
  const help =
    status === "stored"
      ? say("gauge.take_out_of", { bin: binName(subject, bin) })
      : say("gauge.cancel_entry");
  const form = changeForm({
    help,
    fields: whoAndWhyFields(),
    button: say("button.take_back"),
    send,
  });
  showDialog(say("gauge.take_back", { id }), form);
}

function draw() {
  const last = view?.placements[0];
  byId("take-back").disabled =
    !last || last.repeat || last.is_taken_back || Boolean(openQuestion());
  if (!view) return render(byId("placement"));
  const { panel, placed } = headline();
  const earlier = view.placements.filter((each) => each.id !== placed?.id && !each.repeat);
  render(byId("placement"), panel);
  render(byId("bins"), rackStrip(rack, view.bins, placed?.bin, view.bin_sizes.map(binNote)));
  render(byId("earlier"), earlier.slice(0, EARLIER).map(earlierRow));
}

const binNote = (sizes) => (sizes ? sizeText(rack.features[0], sizes.mean) : say("bin.free"));

/** Returns the main panel and the placement on it. It never leaves an earlier part's bin up. */
function headline() {
  const message = (kind, detail) => ({ panel: messagePanel(kind, detail) });
  if (openQuestion()) return { panel: questionPanel() };
  if (own && (!own.outcome || own.outcome.repeat)) return message("pending");
  if (own?.outcome === DISCARDED) return message("discarded");
  if (own?.outcome instanceof Fault) return message("refused", faultText(own.outcome));
  if (!own && view.refusal) return message("refused", explained("refusal", view.refusal));
  const listed = view.placements.find((each) => !own || each.id === own.id);
  const placed = own ? { sizes: listed?.sizes, tags: listed?.tags, ...own.outcome } : listed;
  if (!placed) return message("idle");
  if (placed.is_taken_back) return message("taken_back", placed.id);
  return { panel: placementPanel(placed), placed };
}
