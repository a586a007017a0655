// Changes to an assembly that has been confirmed. The station and the trace page both offer them.

import { change } from "./change.js";
import { changeForm, showDialog } from "./dialog.js";
import { fitFields, typedFits } from "./fields.js";
import { layout } from "./line.js";
import { whoAndWhy, whoAndWhyFields } from "./operator.js";
import { say } from "./words.js";

/** Returns what can still be changed about a closed instruction. */
export function amendmentsOf({ action, result, dismantled }) {
  if (action !== "mate" || dismantled || !["done", "passed", "failed"].includes(result)) return [];
  const results = ["passed", "failed"].filter((other) => other !== result);
  return [...results, ...(layout.fits.length ? ["measure"] : []), "dismantle"];
}

/**
 * Opens the dialog for an `amendment`, which is "passed", "failed", "measure" or "dismantle".
 * It calls `changed()` once the line has recorded it.
 */
export function amendAssembly(assembly, amendment, changed) {
  const { command, fields, read, button } = describe(assembly, amendment);
  const send = (form, id) =>
    change(`/commands/${command}`, { id, instruction: assembly.id, ...read(form) }).then(changed);
  const help = say(`amend.${amendment}_help`);
  showDialog(say(`amend.${amendment}`, assembly), changeForm({ help, fields, button, send }));
}

function describe({ result }, amendment) {
  const button = say("button.record");
  if (amendment === "measure") {
    const read = (form) => ({ fits: typedFits(form) });
    return { command: "inspect", fields: fitFields(), read, button };
  }
  const fields = whoAndWhyFields();
  if (amendment === "dismantle")
    return { command: "dismantle", fields, read: whoAndWhy, button: say("button.dismantle") };
  const read = (form) => ({ result: amendment, ...whoAndWhy(form) });
  return { command: result === "done" ? "inspect" : "correct", fields, read, button };
}
