// The large buttons and the questions of the station and gauge pages.

import { el } from "../shared/dom.js";

/** Draws a button that `Presses` reports as `action`. It never takes the keyboard's focus. */
export const actionButton = (action, text, key, isUsable) =>
  el(
    "button.action",
    {
      type: "button",
      tabindex: -1,
      "data-key": action,
      "data-action": action,
      "aria-disabled": String(!isUsable),
    },
    el("span", text),
    el("kbd", { "aria-hidden": "true" }, key.replace(/^[A-Z]$/, "$& ⏎")),
  );

/**
 * Draws a question that must be answered before anything is recorded. It may show a `choice`,
 * which the arrow keys change.
 */
export function questionPanel({ title, text, yes, no, choice = "" }, isUsable) {
  return el(
    "section.question",
    { role: "alertdialog", "aria-label": title, "data-key": title },
    el("h1", title),
    el("p.advice", text),
    choice &&
      el(
        "div.buttons.choice",
        actionButton("step:-1", "−", "←", true),
        el("p.advice", choice),
        actionButton("step:1", "+", "→", true),
      ),
    el(
      "div.buttons",
      actionButton("yes", yes, "Y", isUsable),
      actionButton("no", no, "N", isUsable),
    ),
  );
}

/** Returns the answer that an entry gives to a question, if it is one. */
export const answerIn = (text) => ({ Y: "yes", N: "no" })[text.toUpperCase()];
