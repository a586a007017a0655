// Asks the operator a question that must be answered before a part is booked. Only a touch or a
// lone Y or N answers it, so that a gauge which goes on typing cannot answer by accident.

import { actionButton } from "../display/buttons.js";
import { Presses } from "../display/presses.js";
import { soundQuestion, soundWrong } from "../display/sound.js";
import { byId, el } from "../shared/dom.js";
import { say } from "../shared/words.js";

const KEYS = { yes: "Y", no: "N" };

let question = null;

const presses = new Presses({
  isListening: () => question !== null,
  meaning: (text) => Object.keys(KEYS).find((answer) => KEYS[answer].toLowerCase() === text),
  act: (answer) => question?.resolve(answer === "yes"),
  scan: soundWrong, // The operator has measured the next part, and that reading was not taken.
});

/** Asks the question of this `kind`, with `values` for its wording. Resolves to true for yes. */
export async function ask(kind, values) {
  await withdrawQuestion();
  soundQuestion();
  byId("fields").disabled = true;
  presses.show(kind);
  const isYes = await new Promise((resolve) => (question = { kind, values, resolve }));
  question = null;
  presses.show(null);
  byId("fields").disabled = false;
  return isYes;
}

export const openQuestion = () => question;

/** Ends the open question as if the answer were no. */
export const withdrawQuestion = () => question?.resolve(false);

export function questionPanel() {
  const words = (part) => say(`question.${question.kind}_${part}`, question.values);
  const buttons = Object.entries(KEYS).map(([answer, key]) =>
    actionButton(answer, words(answer), key, presses.isArmed),
  );
  return el(
    "div.placement.message.question",
    { role: "alertdialog", "data-key": question.kind },
    el("h1", words("title")),
    el("p.advice", words("text")),
    el("div.buttons", buttons),
  );
}
