// The assembly station's display.

import { change } from "./change.js";
import { byId, render } from "./dom.js";
import { instructionView } from "./instruction.js";
import { API, changes, subject } from "./line.js";
import { Link } from "./link.js";
import { Presses } from "./presses.js";
import { sentence } from "./words.js";

const PACE_MS = 250;
const PATH = `/stations/${subject}`;
const SHOWN = `binmate-shown:${API}${PATH}`; // the last instruction that this tab put on screen

let view = null;
let choosingFor = null; // the instruction of which a bin is said to be empty
let isSending = false;
let noticeTimer;

const presses = new Presses(act, () => byId("actions").animate({ opacity: [0.3, 1] }, 250));
const link = new Link(API + PATH, PACE_MS, show, "Do not pick. Hold any parts that are in hand.");

function show(latest) {
  view = latest;
  if (view && mode() !== "withdrawn") sessionStorage.setItem(SHOWN, view.instruction.id);
  presses.show(view && !isSending ? `${view.instruction.id} ${mode()}` : null);
  render(byId("instruction"), view && instructionView(view, mode()));
  const { shown, usable } = offers();
  for (const button of byId("actions").children) {
    button.hidden = !shown.includes(button.dataset.action);
    button.ariaDisabled = !(presses.isArmed && usable.includes(button.dataset.action));
  }
  byId("instruction").ariaDisabled = mode() === "choosing" && !presses.isArmed;
}

/** Whoever was picking a withdrawn instruction must say so before its successor is shown. */
function mode() {
  const { id, withdrawn } = view?.instruction ?? {};
  if (withdrawn?.id === sessionStorage.getItem(SHOWN) && changes !== "off") return "withdrawn";
  return id && id === choosingFor ? "choosing" : null;
}

function offers() {
  const { action, picks } = view?.instruction ?? {};
  const all = (shown, more = []) => ({ shown, usable: [...shown, ...more] });
  if (changes === "off") return all([]);
  if (mode() === "withdrawn") return all(["back"]);
  if (mode() === "choosing") return all(["cancel"], picks.map((_, index) => String(index + 1)));
  if (action === "set_aside") return all(["done", "declined", "empty"]);
  const shown = ["done", "passed", "failed", "declined", "empty"];
  return { shown, usable: action === "mate" ? shown : [] };
}

async function act(action) {
  if (!link.isLive || !offers().usable.includes(action)) return;
  const { id, picks } = view.instruction;
  if (action === "back") sessionStorage.removeItem(SHOWN);
  else if (action === "cancel") choosingFor = null;
  else if (action === "empty") choosingFor = id;
  else if (mode() === "choosing") {
    const { component, bin } = picks[action - 1];
    // The id makes it one correction, however often and from whichever screen it is sent.
    await send("/commands/recount", { id: `${id}-empty-${action}`, component, bin, count: 0 });
  } else await send(`${PATH}/confirm`, { instruction: id, result: action });
  show(view);
}

async function send(path, body) {
  isSending = true;
  show(view);
  try {
    const answer = await change(path, body);
    link.outdate();
    if (view && answer.action) view = { ...view, instruction: answer };
    tell(null);
  } catch (fault) {
    const again = "No answer. If the same instruction is still shown, press again.";
    tell(fault.isUnanswered ? again : `Not recorded. ${sentence(fault.message)}`);
  }
  isSending = false;
}

function tell(text) {
  byId("notice").hidden = !text;
  render(byId("notice"), text);
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (byId("notice").hidden = true), 15_000);
}
