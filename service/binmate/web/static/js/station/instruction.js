// Draws what a station is told: mate these, set this aside, or wait.

import { el, fitted, wrapping } from "../shared/dom.js";
import { binWord, labelOf, layout, rackOf } from "../shared/line.js";
import { rackStrip } from "../floor/rack.js";
import { capital, percent, sentence } from "../shared/format.js";

const WAITS = {
  starved: ["Waiting for parts", "Bring more parts to the gauge."],
  gathering: ["Waiting for a better match", "Keep the gauges running. Nothing is wrong."],
  blocked: [
    "Waiting: nothing fits",
    "Keep the gauges running. If it lasts, call the line engineer.",
  ],
};

// Not digits, which would be taken for bin numbers, nor letters that confirm.
export const choice = (index) => "qrstuvwyzghjklmn"[index] ?? `touch-${index}`;

/** `mode` is "choosing" while a bin is said to be empty. An `undo` takes the instruction's place. */
export function instructionView({ instruction, stock }, mode, undo) {
  const { id, action, withdrawn } = instruction;
  const body = action === "wait" ? wait(instruction, stock) : work(instruction, stock, mode);
  return el(
    "div.instruction",
    { class: [action, mode], "data-key": id ?? "wait" },
    undo ? undoPanel(undo) : [withdrawn && withdrawalNote(withdrawn), body],
  );
}

const withdrawalNote = ({ id, reason }) =>
  el(
    "p.withdrawal",
    el("b", "New instruction. "),
    `The one before, ${id}, was withdrawn: ${reason}.`,
  );

function undoPanel({ id, reason, picks }) {
  const hasLanes = picks.some((pick) => rackOf(pick.component)?.storage === "fifo");
  return el(
    "section.withdrawal",
    { role: "alert" },
    el("h1", "Instruction withdrawn"),
    el(
      "p.advice",
      `Do not build it. Put back the parts in hand${hasLanes ? "; in a lane, at the front" : ""}.`,
    ),
    el(
      "ul.returns",
      picks.map(({ component, bin }) =>
        el("li", `${component} `, el("b", labelOf(component, bin))),
      ),
    ),
    el("p", `${id}: ${reason}.`),
  );
}

function work(instruction, stock, mode) {
  const { id, action, picks, reason, pass_probability: chance } = instruction;
  const isMate = action === "mate";
  const title =
    mode === "choosing" ? "Which bin is empty?" : isMate ? "Pick and mate" : "Set aside";
  const rows = picks.map((pick, index) =>
    pickRow(pick, stock, mode === "choosing" && choice(index)),
  );
  return [
    el(
      "header",
      el("h1", title),
      isMate &&
        el("p", "Chance to pass ", el("b", percent(Math.floor(100 * chance + 1e-9) / 100, 0))),
      el("p.id", id),
    ),
    el("div.picks", { class: [picks.length > 8 && "many", picks.length < 3 && "few"] }, rows),
    !isMate &&
      el(
        "div.why",
        el(
          "p.advice",
          `Do not build. Take ${picks[0].quantity > 1 ? "them" : "it"} out of the rack, to surplus.`,
        ),
        el("p", sentence(reason)),
      ),
  ];
}

function pickRow(pick, stock, key) {
  const rack = rackOf(pick.component);
  const label = labelOf(pick.component, pick.bin);
  const [first, ...others] = pick.parts;
  const details = [
    pick.position !== pick.component && `for ${pick.position}`,
    first !== undefined && first + (others.length ? ` and ${others.length} more` : ""),
  ]
    .filter(Boolean)
    .join(" · ");
  return el(
    "article.pick",
    { "data-action": key, "data-position": pick.position, role: key && "button" },
    el(
      "div.layout",
      el(
        "div.what",
        el("h2", fitted(pick.component), wrapping(pick.component)),
        details && el("p.details", details),
      ),
      el("p.kind", key.length === 1 ? el("kbd", key.toUpperCase()) : binWord(rack)),
      el(
        "div.target",
        el("b.label", fitted(label), label),
        pick.quantity > 1 && el("span.quantity", fitted(`×${pick.quantity}`), `×${pick.quantity}`),
      ),
      rackStrip(rack, stock.components[pick.component].bins, pick.bin),
    ),
  );
}

function wait({ cause, reason }, stock) {
  const [title, usual] = WAITS[cause];
  const words = reason.split(/[ ,;]+/);
  const graded = layout.components.filter((r) => r.supply === "graded" && words.includes(r.name));
  let advice = usual;
  if (reason.includes("another station"))
    advice = "Stand by. The next instruction comes by itself.";
  else if (cause === "starved" && graded.length) {
    advice = `Restock ${graded.map((rack) => rack.name).join(", ")}, and book it in on the overview.`;
  }
  const racks = layout.components.map((rack) =>
    el("article", el("h2", rack.name), rackStrip(rack, stock.components[rack.name].bins)),
  );
  return [
    el(
      "section.waiting",
      { class: cause },
      el("h1", title),
      el("p.reason", fitted(reason), capital(reason)),
      el("p.advice", advice),
    ),
    el("div.stock", racks),
  ];
}
