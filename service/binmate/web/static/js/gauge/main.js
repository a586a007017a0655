// The gauge's page. It shows where the part in the operator's hand goes, and no other part's bin.

import { answerIn, questionPanel } from "../display/controls.js";
import { Presses } from "../display/presses.js";
import { rackStrip } from "../display/rack.js";
import { soundQuestion, soundWrong } from "../display/sound.js";
import { Fault, newId } from "../shared/api.js";
import { changeForm, dialog, showDialog } from "../shared/dialog.js";
import { byId, render } from "../shared/dom.js";
import { listen } from "../shared/keys.js";
import { API, binName, changes, rackOf, subject } from "../shared/line.js";
import { Link } from "../shared/link.js";
import { tell } from "../shared/notice.js";
import { operator, whoAndWhy, whoAndWhyFields } from "../shared/operator.js";
import { change } from "../shared/outbox.js";
import { explained, faultText } from "../shared/reasons.js";
import { sizeText } from "../shared/sizes.js";
import { say } from "../shared/words.js";
import * as draft from "./draft.js";
import { Entries } from "./entries.js";
import { earlierRow, handfulPanel, messagePanel, placementPanel } from "./placement.js";

const PACE_MS = 200;
const EARLIER = 6;
const REFUSED = 422; // The line itself has refused the reading, so its view says so too.
const OWN = `binmate-own:${location.pathname}`;

const rack = rackOf(subject);
let view = null;
let isBehind = false; // The view is from before this page's last change.
let asked = null; // This is a question about an entry that has not been sent.
let isAnswering = false;
let shownPart = null;
let soundedQuestion = null;
// What came of this page's latest entries. `news` is the line's state when they were first shown.
let own = JSON.parse(sessionStorage.getItem(OWN)) ?? { parts: [], news: null };

const presses = new Presses(answer);
const entries = new Entries(ask, noteOutcome);
const link = new Link(`${API}/gauges/${subject}`, PACE_MS, hear, say("gauge.link_lost"));

if (changes !== "off") {
  const isKey = (key) => ["Enter", "Escape", "F8"].includes(key);
  listen(document.body, { enter, isKey, press, claims: draft.isSize, field: draft.askedField });
  byId("entry").addEventListener("input", changed);
  byId("entry").addEventListener("submit", (event) => {
    event.preventDefault();
    press("Enter");
  });
  byId("take-back").addEventListener("click", takeBack);
  for (const each of [dialog, byId("token")]) each.addEventListener("close", moveOn);
  moveOn();
}

function enter(entry) {
  if (question() && answerIn(entry.text)) {
    if (entry.field) entry.field.value = entry.before;
    presses.press(answerIn(entry.text), entry.at);
  } else if (draft.take(entry)) tell();
  else {
    soundWrong();
    tell(say("gauge.not_taken", { text: entry.scan ?? entry.text }));
  }
  sendIfFinished();
}

function press(key) {
  if (key === "F8") return takeBack();
  if (key === "Escape") discard();
  else draft.endRow();
  sendIfFinished();
}

/** The bin of the part before must not light up again for the one that is now in hand. */
function discard() {
  if (draft.isStarted() && own.news)
    own = { parts: [{ status: "discarded", isOwn: true }], news: null };
  draft.clear();
}

function sendIfFinished() {
  const finished = draft.finished();
  if (finished) entries.add(finished, Boolean(view?.master?.ids.includes(finished.id)));
  moveOn();
}

function moveOn() {
  draft.askedField().focus();
  changed();
}

function changed() {
  draft.save();
  draw();
}

function hear(latest) {
  view = latest;
  isBehind &&= !view;
  for (const { id, is_taken_back } of view?.placements ?? []) if (is_taken_back) entries.forget(id);
  draw();
}

function outdate() {
  isBehind = true;
  link.outdate();
}

/** Parts whose bins have not been on screen yet are gathered, so that each is told in the end. */
function noteOutcome({ reading, typed }, outcome) {
  own = { parts: own.news ? [] : own.parts.filter((part) => part.reading), news: null };
  const isLatest = !entries.waiting && !draft.isStarted();
  if (outcome?.wild && isLatest) draft.reopen(typed, outcome.wild);
  if (outcome && !(outcome.wild && isLatest && draft.isStarted()))
    own.parts.push({ reading, ...placementOf(outcome) });
  outdate();
  if (outcome?.wild && isLatest) moveOn();
  else draw();
}

function placementOf(outcome) {
  if (outcome.wild) return { status: "discarded", isOwn: true };
  if (outcome instanceof Fault)
    return { status: "refused", cause: faultText(outcome), isOwn: outcome.status !== REFUSED };
  return outcome.repeat ? { status: "refused" } : outcome;
}

function ask(kind, values = {}) {
  return new Promise((resolve) => {
    asked = { kind, values, resolve };
    draw();
  });
}

/** Returns this page's own question, or else the line's about an id that it knows. */
function question() {
  if (asked) return asked;
  const isOpen = view?.question && !entries.waiting && !isBehind && !isAnswering;
  return isOpen ? { kind: "repeat", values: view.question } : null;
}

async function answer(action) {
  const [open, isYes] = [question(), action === "yes"];
  if (!open || !view || changes === "off") return;
  asked = null;
  if (open.kind === "repeat") await answerTheLine(open.values.id, isYes);
  else open.resolve(isYes);
  draw();
}

async function answerTheLine(part, isAnother) {
  isAnswering = true;
  draw();
  try {
    const command = { id: newId(), component: subject, part, operator: operator() };
    const { status, bin } = await change(
      `/commands/${isAnother ? "book_new" : "same_part"}`,
      command,
    );
    Object.assign(own.parts.findLast(({ reading }) => reading?.id === part) ?? {}, { status, bin });
  } catch (fault) {
    if (fault.body?.code !== "unknown_part") tell(faultText(fault)); // Or else it was answered.
  }
  isAnswering = false;
  outdate();
}

function takeBack() {
  if (byId("take-back").disabled) return;
  const { id, status, bin } = shownPart;
  async function send(form, commandId) {
    const command = { id: commandId, component: subject, part: id, ...whoAndWhy(form) };
    await change("/commands/take_back", command);
    entries.forget(id);
    outdate();
  }
  const help =
    status === "stored"
      ? say("gauge.take_out_of", { bin: binName(subject, bin) })
      : say("gauge.cancel_entry");
  const button = say("button.take_back");
  const form = changeForm({ help, fields: whoAndWhyFields(), button, send });
  showDialog(say("gauge.take_back", { id }), form);
}

function draw() {
  const open = view && question();
  const about = open ? JSON.stringify([open.kind, open.values, entries.waiting]) : null;
  presses.show(about);
  if (about && about !== soundedQuestion) soundQuestion();
  soundedQuestion = about;

  const { panel, placed = null } = view ? headline() : { panel: null };
  shownPart = placed;
  sessionStorage.setItem(OWN, JSON.stringify(own));
  byId("take-back").disabled =
    !placed || placed.repeat || ["master", "held"].includes(placed.status);
  render(byId("placement"), panel);
  showMaster(view?.master);
  if (!view) return;
  const earlier = view.placements.filter((each) => each !== placed && !each.repeat);
  render(byId("bins"), rackStrip(rack, view.bins, placed?.bin, view.bin_sizes.map(binNote)));
  render(byId("earlier"), earlier.slice(0, EARLIER).map(earlierRow));
}

function showMaster(master) {
  const strip = byId("master");
  strip.hidden = !master || master.state === "ok";
  strip.classList.toggle("bad", master?.state === "failed");
  if (!strip.hidden)
    render(strip, say(`gauge.master_${master.state}`, { ids: master.ids.join(" / ") }));
}

const binNote = (sizes) => (sizes ? sizeText(rack.features[0], sizes.mean) : say("bin.free"));

/** Returns the main panel, and the placement if it shows one. */
function headline() {
  const message = (kind, detail = "") => ({ panel: messagePanel(kind, detail), placed: null });
  if (question()) return { panel: askingPanel(question()), placed: null };
  if (entries.isLocked) return message("locked");
  if (entries.waiting || isAnswering || isBehind) return message("pending");
  if (draft.isStarted())
    return { panel: messagePanel("entering", draft.partId(), draft.prompt()), placed: null };

  const [latest] = view.placements;
  const news = JSON.stringify([latest, view.refusal]);
  own.news ??= news;
  if (own.news !== news) own.parts = [];
  if (own.parts.length > 1) return { panel: handfulPanel(own.parts), placed: null };
  if (own.parts[0]?.isOwn) return message(own.parts[0].status, own.parts[0].cause);

  if (view.refusal?.code === "master_failed") return message("stopped");
  if (view.refusal) return message("refused", explained("refusal", view.refusal));
  if (!latest) return message("idle");
  if (latest.is_taken_back) return message("taken_back", latest.id);
  return { panel: placementPanel(latest), placed: latest };
}

function askingPanel({ kind, values }) {
  const [title, text, yes, no] = ["title", "text", "yes", "no"].map((part) =>
    say(`question.${kind}_${part}`, values),
  );
  return questionPanel({ title, text, yes, no }, presses.isArmed && changes !== "off");
}
