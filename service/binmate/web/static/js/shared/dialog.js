// The dialog in which a person enters a change and learns what came of it.

import { newId } from "./api.js";
import { byId, el } from "./dom.js";
import { betweenEntries, listen } from "./keys.js";
import { tell } from "./notice.js";
import { faultText } from "./reasons.js";
import { say } from "./words.js";

const SLOW_MS = 1500; // An answer that takes longer is said to be on its way.
const READING_MS = 1000; // Nobody reads a question and answers it sooner than this.

export const dialog = byId("dialog");

export function showDialog(title, ...content) {
  dialog.replaceChildren(...el("div", el("h2", title), content).childNodes);
  if (!dialog.open) dialog.showModal();
  focus(dialog.querySelector("input"));
}

export function closeButton(text) {
  const button = el("button", { type: "button" }, text);
  button.addEventListener("click", () => dialog.close());
  return button;
}

/**
 * Returns a form for the dialog. Submitting it calls `send(formData, id)`, and shows whatever that
 * throws. After a success the dialog shows `done(answer)`, or closes if there is no `done`.
 *
 * If `doubt(formData)` returns a text, that is asked first. With `isEntry`, the form only asks for
 * what a scanner or a gauge types, so the Enter that ends its last field submits it.
 */
export function changeForm({
  help = "",
  fields,
  button,
  send,
  done = null,
  doubt = null,
  isEntry = false,
}) {
  const [outcome, submit] = [el("p.outcome", { role: "alert" }), el("button.primary", button)];
  const form = el(
    "form",
    { autocomplete: "off", class: isEntry && "entry" },
    help && el("p", help),
    fields,
    outcome,
    el("footer", closeButton(say("button.cancel")), submit),
  );
  let asked = null;
  const show = (text, question = null) => {
    [outcome.textContent, asked] = [text, question];
    submit.textContent = question ? say("question.wild_yes") : button;
  };

  /** Only a press of the button itself answers, so that a gauge which types again cannot. */
  async function isMeant(typed, { submitter, timeStamp: at }) {
    const text = await doubt?.(typed);
    if (!text) return true;
    if (text === asked?.text) return submitter === submit && at - asked.at > READING_MS;
    show(text, { text, at });
    return false;
  }

  async function record(typed) {
    const slow = setTimeout(() => show(say("link.unanswered")), SLOW_MS);
    lock(form, true);
    try {
      const answer = await send(typed, newId());
      await betweenEntries();
      if (isShown(form)) return done ? showResult(done(answer)) : dialog.close();
      tell(done?.(answer) ?? say("link.recorded"), { isGood: true });
    } finally {
      clearTimeout(slow);
      lock(form, false);
    }
  }

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const typed = new FormData(form);
    try {
      if ((await isMeant(typed, event)) && !submit.disabled) await record(typed);
    } catch (fault) {
      if (isShown(form)) show(faultText(fault));
      else tell(`${say("link.not_recorded")} ${faultText(fault)}`);
      if (isEntry && isShown(form)) focus(form.querySelector("input:focus"));
    }
  });
  return form;
}

const isShown = (form) => form.isConnected && dialog.open;

/** What is being sent cannot be changed, as the line may have it already. */
function lock(form, isLocked) {
  form.querySelector("button.primary").disabled = isLocked;
  for (const input of form.querySelectorAll("input")) input.readOnly = isLocked;
}

function showResult(text) {
  const result = el("p.outcome.good", { role: "status" }, text);
  dialog.replaceChildren(dialog.firstChild, result, el("footer", closeButton(say("button.close"))));
  dialog.querySelector("button").focus();
}

/** The field's text is selected, so that the next entry replaces it. */
function focus(control) {
  control?.focus();
  control?.select?.();
}

/**
 * An entry fills its field, and moves on to the next. A scan that no field was waiting for is the
 * badge, or else the dialog's only field.
 * @param {import("./keys.js").Entry} entry
 */
function enter({ text, field, scan, before }) {
  const form = dialog.querySelector("form");
  const inputs = form ? [...form.querySelectorAll("input:not([readonly])")] : [];
  const target = inputs.length === 1 ? inputs[0] : inputs.find(({ name }) => name === "operator");
  if (field?.readOnly || !(field ?? target)) return;
  if (scan && target && !field.matches(".value, [type=number]")) field.value = before;
  else if (field) return moveOn(form, inputs, field);
  target.value = scan ?? text;
  moveOn(form, inputs, target);
}

function moveOn(form, inputs, field) {
  const next = inputs[inputs.indexOf(field) + 1];
  if (next) return focus(next);
  if (!form.matches(".entry")) return focus(form.querySelector("button.primary"));
  focus(field);
  form.requestSubmit();
}

listen(dialog, {
  enter,
  isKey: (key) => key === "Enter",
  press: () => dialog.querySelector("button.primary")?.click(),
});
