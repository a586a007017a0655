// The assembly station's page. It decides what the screen shows and what each press does.

import { actionButton } from "../display/buttons.js";
import { Presses } from "../display/presses.js";
import { isMuted, soundWrong } from "../display/sound.js";
import { amendAssembly } from "../shared/amendments.js";
import { newId } from "../shared/api.js";
import { change } from "../shared/change.js";
import { byId, render } from "../shared/dom.js";
import { API, changes, subject } from "../shared/line.js";
import { Link } from "../shared/link.js";
import { operator } from "../shared/operator.js";
import { faultText } from "../shared/reasons.js";
import { say } from "../shared/words.js";
import { actionFor, isChoosing, KEYS, offeredActions } from "./actions.js";
import * as bench from "./bench.js";
import { workPanel } from "./instruction.js";
import { lastPanel, lastSummary } from "./last.js";
import { STATION } from "./memory.js";
import * as ticks from "./ticks.js";
import * as verdicts from "./verdicts.js";
import { waitPanel } from "./waiting.js";
import * as withdrawal from "./withdrawal.js";

const PACE_MS = 250;
const NOTICE_MS = 15_000;

let view = null;
let opened = null; // The screen that the operator has opened, and the instruction at that time.
let isSending = false;
let noticeTimer;

const presses = new Presses({
  meaning: (text) => actionFor(text, screen()),
  act,
  scan,
  tooSoon: () => byId("actions").animate({ opacity: [0.3, 1] }, 250),
});
const link = new Link(API + STATION, PACE_MS, hear, say("station.link_lost"));

function hear(latest) {
  view = latest;
  if (view) {
    withdrawal.follow(view.instruction);
    verdicts.follow(view);
  }
  draw();
}

/** Returns "withdrawn", "wrong", "last", "empty", "dropped", or else the instruction's action. */
function screen() {
  if (!view) return null;
  if (withdrawal.isPending()) return "withdrawn";
  if (verdicts.wrongPick(view)) return "wrong";
  if (opened?.screen === "last" && view.last) return "last";
  return opened?.instruction === view.instruction.id ? opened.screen : view.instruction.action;
}

function draw() {
  const about = screen() === "last" ? view.last.id : view?.instruction.id;
  presses.show(view && !isSending ? `${about} ${screen()}` : null);
  render(byId("instruction"), view && panel());
  const { large, small, usable } = offeredActions(view, screen());
  const button = (action) =>
    actionButton(action, buttonText(action), KEYS[action], presses.isArmed && usable.has(action));
  render(byId("actions"), large.map(button));
  render(byId("bench"), small.map(button));
  byId("instruction").ariaDisabled = isChoosing(screen()) && !presses.isArmed;
  byId("muted").hidden = !(view && isMuted() && bench.mustVerify);
}

function panel() {
  if (withdrawal.isShowing()) return withdrawal.panel();
  if (screen() === "wrong") return verdicts.wrongPanel(view);
  if (screen() === "last") return lastPanel(view.last);
  return view.instruction.action === "wait" ? waitPanel(view) : workPanel(view, screen());
}

function buttonText(action) {
  if (screen() === "last" && ["passed", "failed"].includes(action))
    return say("button.change_to", { value: say(`button.${action}`) });
  const value = {
    last: () => view.last && lastSummary(view.last),
    serial: () => bench.serialOf(view.instruction),
    badge: operator,
  }[action]?.();
  return value ? say(`button.${action}_is`, { value }) : say(`button.${action}`);
}

async function act(action) {
  if (!link.isLive || !offeredActions(view, screen()).usable.has(action)) return;
  const { instruction, last } = view;
  const [name, index] = action.split(":");
  if (name === "pick") await touchPick(instruction, Number(index));
  else if (name === "cancel") opened = null;
  else if (screen() === "last") amendAssembly(last, name, closeAfterChange);
  else if (name === "next") ticks.tickNext(view);
  else if (name === "back" && screen() === "wrong") verdicts.dismiss(view);
  else if (name === "back") withdrawal.acknowledge();
  else if (["last", "empty", "dropped"].includes(name))
    opened = { screen: name, instruction: instruction.id };
  else if (name === "badge") bench.askBadge();
  else if (name === "serial") bench.askSerial(instruction);
  else if (name === "measure") bench.askFits(instruction, closeAfterChange);
  else if (name === "build_now")
    await send("/commands/build_now", { id: newId(), station: subject, operator: operator() });
  else await send(`${STATION}/confirm`, bench.confirmation(instruction, { result: name }));
  draw();
}

/** A touch on a pick ticks it off, unless the screen is asking which pick went wrong. */
async function touchPick(instruction, index) {
  const { component, bin, position, parts } = instruction.picks[index];
  if (screen() === "empty") {
    // The id makes it one correction, however often and from whichever screen it is sent.
    const id = `${instruction.id}-empty-${index}`;
    await send("/commands/recount", { id, component, bin, count: 0, operator: operator() });
  } else if (screen() === "dropped") {
    const dropped = { id: newId(), instruction: instruction.id, position, operator: operator() };
    if (parts.length > 1) bench.askWhichDropped(dropped, parts);
    else await send("/commands/drop", dropped);
  } else return ticks.toggle(instruction, index);
  opened = null;
}

/** A scanned part or bin label is checked against the instruction. */
async function scan(text) {
  if (!link.isLive || changes === "off" || screen() === "withdrawn") return;
  if (!view.instruction.id) return tell(say("station.nothing_to_pick"));
  opened = null;
  try {
    await change(`${STATION}/pick`, verdicts.scannedPick(view, text));
    tell(null);
  } catch (fault) {
    soundWrong(); // A scan that could not be checked must not be taken for a right one.
    tell(`${say("station.not_checked")} ${faultText(fault)}`);
  }
}

/** Sends a change. Nothing can be pressed meanwhile. */
async function send(path, body) {
  isSending = true;
  draw();
  try {
    const answer = await change(path, body);
    link.outdate();
    if (view && answer.action) view = { ...view, instruction: answer };
    tell(null);
  } catch (fault) {
    const refused = () => `${say("station.not_recorded")} ${faultText(fault)}`;
    tell(fault.isUnanswered ? say("station.press_again") : refused());
  }
  isSending = false;
}

function closeAfterChange() {
  opened = null;
  link.outdate();
}

function tell(text) {
  byId("notice").hidden = !text;
  render(byId("notice"), text);
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (byId("notice").hidden = true), NOTICE_MS);
}
