// The dialog in which a person enters a change and learns what came of it.

import { newId } from "./api.js";
import { byId, el } from "./dom.js";
import { faultText } from "./reasons.js";
import { say } from "./words.js";

export const dialog = byId("dialog");

export function showDialog(title, ...content) {
  dialog.replaceChildren(...el("div", el("h2", title), content).childNodes);
  if (!dialog.open) dialog.showModal();
  dialog.querySelector("input")?.select();
}

export function closeButton(text) {
  const button = el("button", { type: "button" }, text);
  button.addEventListener("click", () => dialog.close());
  return button;
}

/**
 * Returns a form for the dialog. Submitting it calls `send(formData, id)`, and shows whatever that
 * throws. After a success the dialog shows `done(answer)`, or closes if there is no `done`.
 */
export function changeForm({ help = "", fields, button, send, done = null }) {
  const [outcome, submit] = [el("p.outcome", { role: "alert" }), el("button.primary", button)];
  const form = el(
    "form",
    { autocomplete: "off" },
    help && el("p", help),
    fields,
    outcome,
    el("footer", closeButton(say("button.cancel")), submit),
  );
  let id = newId(); // It is kept until the line answers, so that a second try cannot count twice.
  form.addEventListener("keydown", stepOnEnter);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    submit.disabled = true;
    try {
      const answer = await send(new FormData(form), id);
      if (!done) return dialog.close();
      const result = el("p.outcome.good", { role: "status" }, done(answer));
      dialog.replaceChildren(
        dialog.firstChild,
        result,
        el("footer", closeButton(say("button.close"))),
      );
      dialog.querySelector("button").focus();
    } catch (fault) {
      if (!fault.isUnanswered) id = newId();
      outcome.textContent = faultText(fault);
    }
    submit.disabled = false;
  });
  return form;
}

/** A gauge ends each value with Enter, which must lead to the next value until the last is in. */
function stepOnEnter(event) {
  const values = [...event.currentTarget.querySelectorAll("input.value")];
  const next = values.includes(event.target) && values[values.indexOf(event.target) + 1];
  if (event.key !== "Enter" || !next) return;
  event.preventDefault();
  next.focus();
}
