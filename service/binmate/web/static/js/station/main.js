// The assembly station's display.

import { change } from "../shared/change.js";
import { byId, render } from "../shared/dom.js";
import { choice, instructionView } from "./instruction.js";
import { API, changes, subject } from "../shared/line.js";
import { Link } from "../shared/link.js";
import { Presses } from "../floor/presses.js";
import { sentence } from "../shared/format.js";

const PACE_MS = 250;
const UNDO_MS = 10_000; // then the successor shows, as a screen on the wall has nobody to press it
const PATH = `/stations/${subject}`;
const SHOWN = `binmate-shown:${API}${PATH}`; // the last instruction that this tab put on screen

let view = null;
let shown = JSON.parse(sessionStorage.getItem(SHOWN));
let choosingFor = null; // the instruction of which a bin is said to be empty
let isSending = false;
let noticeTimer;

const presses = new Presses(act, () => byId("actions").animate({ opacity: [0.3, 1] }, 250));
const link = new Link(API + PATH, PACE_MS, show, "Do not pick. Hold any parts that are in hand.");

function show(latest) {
  view = latest;
  if (view) follow(view.instruction);
  const undo = Date.now() - shown?.withdrawnAt < UNDO_MS && shown;
  presses.show(view && !isSending ? `${view.instruction.id} ${mode()}` : null);
  render(byId("instruction"), view && instructionView(view, mode(), undo));
  const { buttons, usable } = offers();
  for (const button of byId("actions").children) {
    button.hidden = !buttons.includes(button.dataset.action);
    button.ariaDisabled = !(presses.isArmed && usable.includes(button.dataset.action));
  }
  byId("instruction").ariaDisabled = mode() === "choosing" && !presses.isArmed;
}

/** Whoever was picking a withdrawn instruction must say so before confirming its successor. */
function follow({ id, picks, withdrawn }) {
  if (withdrawn && shown?.withdrawnAt) return;
  if (withdrawn && withdrawn.id === shown?.id)
    remember({ ...shown, ...withdrawn, withdrawnAt: Date.now() });
  else if (id !== shown?.id) remember({ id, picks });
}

function remember(instruction) {
  shown = instruction;
  sessionStorage.setItem(SHOWN, JSON.stringify(shown));
}

function mode() {
  if (!view) return null;
  if (shown?.withdrawnAt) return "withdrawn";
  return choosingFor && choosingFor === view.instruction.id ? "choosing" : null;
}

function offers() {
  const { action, picks } = view?.instruction ?? {};
  const all = (buttons, more = []) => ({ buttons, usable: [...buttons, ...more] });
  if (changes === "off") return all([]);
  if (mode() === "withdrawn") return all(["back"]);
  if (mode() === "choosing")
    return all(
      ["cancel"],
      picks.map((_, index) => choice(index)),
    );
  if (action === "set_aside") return all(["done", "declined", "empty"]);
  const buttons = ["done", "passed", "failed", "declined", "empty"];
  return { buttons, usable: action === "mate" ? buttons : [] };
}

async function act(action) {
  if (!link.isLive || !offers().usable.includes(action)) return;
  const { id, picks } = view.instruction;
  if (action === "back") remember(null);
  else if (action === "cancel") choosingFor = null;
  else if (action === "empty") choosingFor = id;
  else if (mode() === "choosing") {
    const { component, bin } = picks.find((_, index) => choice(index) === action);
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
