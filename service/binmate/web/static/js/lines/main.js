// The list of lines, and how each is doing.

import { activityTag, counted } from "../desk/pieces.js";
import { pause, request } from "../shared/api.js";
import { el, render } from "../shared/dom.js";
import { count, percent } from "../shared/format.js";
import { Link } from "../shared/link.js";

const PACE_MS = 2000;
const FIGURES_PACE_MS = 5000;

const cards = new Map(
  [...document.querySelectorAll("[data-line]")].map((card) => [
    card.getAttribute("data-line"),
    card,
  ]),
);

new Link("/api/lines", PACE_MS, draw, "The lines are hidden until their state is known.");
cards.forEach(followFigures);

function draw(lines) {
  for (const { line, state, reason } of lines ?? []) {
    if (!cards.has(line)) return location.reload();
    const tone = { halted: "bad", offline: "bad", standby: "warning" }[state];
    const place = cards.get(line).querySelector(".state");
    render(place, el("span.tag", { class: tone }, state), reason && el("span.muted", reason));
  }
}

/** A line that is not served has no figures, and its state says why. */
async function followFigures(card, line) {
  for (;;) {
    const view = await request(`/api/lines/${line}/overview`).catch(() => null);
    render(card.querySelector(".doing"), view && figures(view));
    for (const place of card.querySelectorAll("[data-station]")) {
      const instruction = view?.stations[place.dataset.station];
      render(place, instruction && activityTag(instruction));
    }
    await pause(FIGURES_PACE_MS);
  }
}

function figures({ quality, stock, warnings, mode }) {
  const { done, passed, failed } = stock.assemblies;
  const notes = warnings.length + quality.advice.length;
  return [
    el("span", el("b", count(done + passed + failed)), " built"),
    el("span", el("b", percent(quality.first_pass)), " first-pass yield"),
    quality.fails_too_often && el("span.tag.bad", "fails too often"),
    ["draining", "emptying"].includes(mode) && el("span.tag", mode),
    notes > 0 && el("span.tag.warning", `${counted(notes, "note")} on the overview`),
  ];
}
