// Changes to an assembly that has been confirmed. The station and the trace page both offer them.

import { changeForm, showDialog } from "./dialog.js";
import { fitFields, textField, typedFits, wildFit } from "./fields.js";
import { fitsOf } from "./line.js";
import { operator, whoAndWhy, whoAndWhyFields } from "./operator.js";
import { change } from "./outbox.js";
import { say } from "./words.js";

/** Returns what can still be changed about a closed instruction. */
export function amendmentsOf({ action, result, dismantled, variant }) {
  if (action !== "mate" || dismantled || !["done", "passed", "failed"].includes(result)) return [];
  const results = ["passed", "failed"].filter((other) => other !== result);
  return [...results, ...(fitsOf(variant).length ? ["measure"] : []), "serial", "dismantle"];
}

/**
 * Opens the dialog for an `amendment`, which is one of `amendmentsOf` or "not_built".
 * It calls `changed()` once the line has recorded it.
 */
export function amendAssembly(assembly, amendment, changed) {
  const { command, read, ...form } = describe(assembly, amendment);
  const send = (typed, id) =>
    change(`/commands/${command}`, { id, instruction: assembly.id, ...read(typed) }).then(changed);
  const help = say(`amend.${amendment}_help`);
  showDialog(say(`amend.${amendment}`, assembly), changeForm({ help, send, ...form }));
}

function describe({ result, serial, variant }, amendment) {
  const button = say("button.record");
  const entry = (fields, read) => ({
    command: "inspect",
    fields,
    button,
    isEntry: true,
    read: (form) => ({ ...read(form), operator: operator() }),
  });
  if (amendment === "measure")
    return {
      ...entry(fitFields(variant), (form) => ({ fits: typedFits(form, variant) })),
      doubt: (form) => wildFit(form, variant),
    };
  if (amendment === "serial") {
    const field = textField(say("entry.serial"), "serial", { value: serial, required: true });
    return entry(field, (form) => ({ serial: form.get("serial").trim() }));
  }
  const fields = whoAndWhyFields();
  if (amendment === "dismantle" || amendment === "not_built")
    return { command: amendment, fields, read: whoAndWhy, button: say(`button.${amendment}`) };
  const read = (form) => ({ result: amendment, ...whoAndWhy(form) });
  return { command: result === "done" ? "inspect" : "correct", fields, read, button };
}
