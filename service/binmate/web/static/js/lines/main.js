// The list of lines, each with its state.

import { el, render } from "../shared/dom.js";
import { Link } from "../shared/link.js";

const PACE_MS = 2000;

new Link("/api/lines", PACE_MS, draw, "The lines are hidden until their state is known.");

function draw(lines) {
  for (const { line, state, reason } of lines ?? []) {
    const place = document.querySelector(`[data-line="${line}"] .state`);
    if (!place) return location.reload();
    const tone = { halted: "bad", offline: "bad", standby: "warning" }[state];
    render(place, el("span.tag", { class: tone }, state), reason && el("span.muted", reason));
  }
}
