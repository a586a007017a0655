// The assembly station's page. It decides what the screen shows and what each press does.
// The state of the bench is the line's, so every screen of a station shows the same.

import { actionButton, questionPanel } from "../display/controls.js";
import { flash, Presses } from "../display/presses.js";
import { isMuted, soundQuestion, soundRight, soundWrong } from "../display/sound.js";
import { amendAssembly } from "../shared/amendments.js";
import { newId } from "../shared/api.js";
import { byId, render } from "../shared/dom.js";
import { ALONE_MS, listen, refuse } from "../shared/keys.js";
import { API, changes, layout, rackOf, subject } from "../shared/line.js";
import { Link } from "../shared/link.js";
import { tell } from "../shared/notice.js";
import { operator } from "../shared/operator.js";
import { change } from "../shared/outbox.js";
import { faultText } from "../shared/reasons.js";
import { say } from "../shared/words.js";
import { actionForKey, actionForText, isChoosing, KEYS, offeredActions } from "./actions.js";
import { askBadge, askFits, askSerial } from "./dialogs.js";
import { isChangeover, workPanel } from "./instruction.js";
import { lastPanel, lastSummary } from "./last.js";
import { BENCH, followMark, mustVerify, picksOf, STATION, scrollSheet } from "./picks.js";
import { fromSameBin, pickInDoubt, putBackPanel, remedy, wrongPanel } from "./remedies.js";
import { waitPanel } from "./waiting.js";

const PACE_MS = 250;
const BIN_LABEL = /^BIN:(.+):(\d+)$/i; // This is the text of the QR code on a bin's label.
// Nobody can press a screen on the wall, so there the next instruction shows after this time.
const WALL_MS = 10_000;
const ATTENDED = "binmate-attended";

let view = null; // This is the last that was heard. It is not shown while the link is lost.
let isLive = false;
// The screen that the operator has opened, for which instruction, and what is chosen on it.
let opened = null;
let sending = 0;
let lastScan = { text: "", at: -Infinity };
let putBackSince = { id: null, at: 0 };

const presses = new Presses(act);
const link = new Link(API + STATION, PACE_MS, hear, say("station.link_lost"));

listen(document.body, {
  enter,
  isKey: (key) => Boolean(actionForKey(key, screen())),
  press: (key, at) => presses.press(actionForKey(key, screen()), at),
  claims: (text) => BIN_LABEL.test(text),
});
for (const type of ["pointerdown", "keydown"])
  addEventListener(type, () => sessionStorage.setItem(ATTENDED, "yes"));
addEventListener("close", draw, true);

function hear(latest) {
  isLive = latest !== null;
  const isNew =
    view && latest?.verdict && JSON.stringify(latest.verdict) !== JSON.stringify(view.verdict);
  if (isNew) (latest.verdict.ok ? soundRight : soundWrong)();
  if (view && latest && latest.instruction.id !== view.instruction.id && isChangeover(latest))
    soundQuestion();
  view = latest ?? view;
  const id = (view?.bench.wrong.at(-1) ?? view?.bench.put_back[0])?.id;
  if (id !== putBackSince.id) putBackSince = { id, at: Date.now() };
  if (isLive) askIfLacking();
  draw();
}

/** Returns "wrong", "put_back", "clear", a screen that was opened, or the instruction's action. */
function screen() {
  if (!isLive) return null;
  if (view.bench.wrong.length) return "wrong";
  if (view.bench.put_back.length)
    return view.bench.put_back[0].cause === "left" ? "clear" : "put_back";
  if (opened?.screen === "last") return view.last ? "last" : view.instruction.action;
  return opened?.instruction === view.instruction.id ? opened.screen : view.instruction.action;
}

/** Returns the id of what the screen is about. */
function subjectId() {
  const { bench, last, instruction } = view;
  const about = bench.wrong.at(-1) ?? bench.put_back[0] ?? (screen() === "last" ? last : null);
  return (about ?? instruction).id ?? bench.stalled;
}

/** This question comes unasked, and stays until it is answered on any screen. */
function askIfLacking() {
  const isAttended = sessionStorage.getItem(ATTENDED) && changes !== "off";
  const [pick, instruction] = [isAttended ? pickInDoubt(view) : -1, view.instruction.id];
  if (opened?.kind === "lacking" && (opened.pick !== pick || opened.instruction !== instruction))
    opened = null;
  if (pick < 0 || sending || opened?.kind === "lacking") return;
  ask("lacking", pick);
  soundQuestion();
}

function draw() {
  const isFree = isLive && !sending && !document.querySelector("dialog[open]");
  presses.show(isFree ? `${subjectId()} ${screen()} ${opened?.kind}` : null);
  render(byId("instruction"), isLive && panel());
  followMark();
  const { large, small, usable } = offeredActions(isLive && view, screen());
  const button = (action) =>
    actionButton(action, buttonText(action), KEYS[action], presses.isArmed && usable.has(action));
  render(byId("actions"), large.map(button));
  render(byId("bench"), small.map(button));
  byId("instruction").ariaDisabled = isChoosing(screen()) && !presses.isArmed;
  byId("muted").hidden = !(isLive && isMuted() && mustVerify);
}

function panel() {
  const isOnWall = !sessionStorage.getItem(ATTENDED) && Date.now() - putBackSince.at > WALL_MS;
  const wrong = view.bench.wrong.at(-1);
  // A wrong pick that a right one puts right shows which that is, so it may stay on a wall too.
  if (wrong && (wrong.position || !isOnWall)) return wrongPanel(view, wrong);
  if (view.bench.put_back.length && !isOnWall)
    return putBackPanel(view.bench.put_back[0], view.stock);
  if (screen() === "last") return lastPanel(view.last);
  if (screen() === "question") {
    const { words, options } = remedy(opened.kind, view, opened.pick);
    const answers = { yes: say(`question.${opened.kind}_yes`), no: say("button.cancel") };
    return questionPanel({ ...answers, ...words(options[opened.choice]) }, presses.isArmed);
  }
  if (view.instruction.action === "wait") return waitPanel(view);
  return workPanel(view, screen(), opened?.choice);
}

function buttonText(action) {
  if (screen() === "last" && ["passed", "failed"].includes(action))
    return say("button.change_to", { value: say(`button.${action}`) });
  const value = {
    last: () => view.last && lastSummary(view.last),
    serial: () => screen() !== "last" && view.bench.serial,
    badge: operator,
  }[action]?.();
  return value ? say(`button.${action}_is`, { value }) : say(`button.${action}`);
}

function act(action) {
  const [name, number] = action.split(":");
  if (!link.isLive || !offeredActions(view, screen()).usable.has(action))
    return name === "step" ? scrollSheet(Number(number)) : flash();
  const instruction = subjectId();
  const confirm = (outcome) =>
    send(`${STATION}/confirm`, { instruction, operator: operator(), ...outcome });
  if (opened?.kind === "lacking" && name === "cancel") flash();
  else if (opened?.kind === "lacking" && name === "no") tickBin(opened.pick);
  else if (name === "cancel" || name === "no") opened = null;
  else if (screen() === "last") amendAssembly(view.last, name, closeAfterChange);
  else if (screen() === "clear") clearBins(view.bench.put_back[0]);
  else if (name === "step") step(Number(number));
  else if (isChoosing(screen())) choose(name === "choose" ? opened.choice : Number(number));
  else if (name === "pick") tick(Number(number));
  else if (name === "next") tick(picksOf(view).findIndex((pick) => !pick.tick));
  else if (name === "yes") sendRemedy();
  else if (name === "back") send(BENCH, { put_back: instruction }).catch(complain);
  else if (name === "last" || isChoosing(name)) opened = { screen: name, instruction };
  else if (name === "badge") askBadge();
  else if (name === "serial")
    askSerial(view.bench.serial, (serial) => send(BENCH, { instruction, serial }));
  else if (name === "measure") askFits(view.instruction, (fits) => confirm({ fits }));
  else if (name === "build_now")
    sendCommand(name, { id: newId(), station: subject, operator: operator() });
  else confirm({ result: name }).catch(complain);
  draw();
}

/** The arrow keys move through the picks, or through the choices of a question. */
function step(by) {
  const picks = picksOf(view);
  const choices = screen() === "question" ? remedy(opened.kind, view, opened.pick).options : picks;
  const next = opened.choice === undefined ? picks.findIndex((p) => !p.tick) : opened.choice + by;
  opened.choice = Math.min(Math.max(next, 0), choices.length - 1);
}

function choose(pick) {
  if (pick === undefined) return;
  if (screen() === "left") return noteLeft(picksOf(view)[pick]);
  ask(screen(), pick);
}

function ask(kind, pick) {
  const instruction = view.instruction.id;
  opened = { screen: "question", instruction, kind, pick, choice: remedy(kind, view, pick).first };
}

/** The bin is cleared after the confirmation, when the books count on none of its parts. */
function noteLeft({ position, empties, is_left: isLeft }) {
  if (!empties) return tell(say("station.not_emptied"));
  const others = view.bench.left.filter((each) => each !== position);
  const left = isLeft ? others : [...others, position];
  opened = null;
  send(BENCH, { instruction: view.instruction.id, left }).catch(complain);
}

function clearBins({ id, picks }) {
  for (const { component, bin } of picks)
    sendCommand("part_left", {
      id: `${id}-${component}-${bin}`,
      component,
      bin,
      operator: operator(),
    });
  send(BENCH, { put_back: id }).catch(complain);
}

function sendRemedy() {
  const { options, command } = remedy(opened.kind, view, opened.pick);
  const { name, body } = command(options[opened.choice]);
  opened = null;
  sendCommand(name, body);
}

/** A tick shows at once, and holds up nothing. */
function tick(index) {
  const pick = picksOf(view)[index];
  if (!pick || pick.tick === "verified") return;
  const note = { instruction: view.instruction.id, [pick.tick ? "untick" : "tick"]: pick.position };
  change(BENCH, note).then(adopt, complain);
}

function tickBin(index) {
  opened = null;
  for (const { position } of fromSameBin(picksOf(view), index))
    change(BENCH, { instruction: view.instruction.id, tick: position }).then(adopt, complain);
}

/** @param {import("../shared/keys.js").Entry} entry */
function enter({ text, at, isCut }) {
  const action = actionForText(text, screen());
  const isBounce = text === lastScan.text && at - lastScan.at < ALONE_MS;
  lastScan = { text, at: performance.now() };
  if (action && isCut) refuse();
  else if (action) presses.press(action, at);
  else if (changes === "off") tell(say("token.read_only"));
  else if (isChoosing(screen())) chooseByScan(text);
  else if (view?.bench.put_back.length) refuseScan(say("station.put_back_first"));
  else if (screen() === "question") refuseScan(say("station.answer_first"));
  else if (!view?.instruction.id) refuseScan(say("station.nothing_to_pick"));
  else if (isBounce) tell(say("station.scanned_twice"));
  else checkPick(text);
  draw();
}

/** Returns the bin of a scanned label, or else the part that a text names. */
function scanned(text) {
  const [, name, bin] = text.match(BIN_LABEL) ?? [];
  // With Caps Lock on, a scanner types every letter in the other case.
  const isNamed = (rack) => rack.name.toLowerCase() === name?.toLowerCase();
  const rack = rackOf(name) ?? layout.components.find(isNamed);
  return rack ? { component: rack.name, bin: Number(bin) } : { part: text };
}

function chooseByScan(text) {
  const [{ component, bin, part }, picks] = [scanned(text), picksOf(view)];
  const matching = picks.filter((pick) =>
    part ? pick.parts.includes(part) : pick.component === component && pick.bin === bin,
  );
  // An empty bin stops the first pick that is still to be made. Any part may have been dropped.
  const pick =
    screen() === "empty"
      ? (matching.find((each) => !each.tick) ?? matching.at(-1))
      : matching.length === 1 && matching[0];
  if (pick) choose(picks.indexOf(pick));
  else refuseScan(say("station.touch_the_pick"));
}

function checkPick(text) {
  opened = null;
  const report = { id: newId(), instruction: view.instruction.id, in_order: true };
  change(`${STATION}/pick`, { ...report, ...scanned(text) }).then(
    () => tell(),
    (fault) => refuseScan(faultText(fault)),
  );
}

/** A scan that could not be checked must not be taken for a right one. */
function refuseScan(reason) {
  soundWrong();
  tell(`${say("station.not_checked")} ${reason}`);
}

const sendCommand = (name, body) => send(`/commands/${name}`, body).catch(complain);

/** Sends a change. Nothing can be pressed until it is answered. */
async function send(path, body) {
  sending += 1;
  try {
    adopt(await change(path, body));
    tell();
  } finally {
    sending -= 1;
  }
}

function adopt(answer) {
  link.outdate();
  if (answer.put_back) view = { ...view, bench: answer };
}

function complain(fault) {
  tell(`${say("link.not_recorded")} ${faultText(fault)}`);
}

function closeAfterChange() {
  opened = null;
  link.outdate();
}
