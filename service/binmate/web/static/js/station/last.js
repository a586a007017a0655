// Draws what was last recorded at this station, so that the operator can check and correct it.

import { el, facts } from "../shared/dom.js";
import { rounded } from "../shared/format.js";
import { fitName, fitUnit } from "../shared/line.js";
import { say } from "../shared/words.js";

const FITS = 4; // The trace page shows the rest.

function outcome({ action, result, dismantled }) {
  if (dismantled) return "dismantled";
  if (result === "declined") return "not_built";
  return action === "mate" ? result : action;
}

export const lastSummary = (last) => say(`result.${outcome(last)}`);

export function lastPanel(last) {
  const measured = Object.entries(last.measured ?? {})
    .slice(0, FITS)
    .map(([name, value]) => [fitName(name), `${rounded(value)} ${fitUnit(name)}`]);
  return el(
    "section.instruction.last",
    { class: outcome(last), "data-key": `last ${last.id}` },
    el("p", say("station.last_recorded")),
    el("h1", lastSummary(last)),
    facts([
      [say("station.instruction"), last.id],
      last.serial && [say("entry.serial"), last.serial],
      ...measured,
    ]),
  );
}
