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
 * It calls `changed()` once the line has recorded it. At a desk, it must be signed and explained.
 */
export function amendAssembly(assembly, amendment, changed, { isAtDesk = false } = {}) {
  const { command, read, ...form } = describe(assembly, amendment, isAtDesk);
  const send = (typed, id) =>
    change(`/commands/${command}`, { id, instruction: assembly.id, ...read(typed) }).then(changed);
  const help = say(`amend.${amendment}_help`);
  showDialog(say(`amend.${amendment}`, assembly), changeForm({ help, send, ...form }));
}

function describe({ result, serial, variant }, amendment, isAtDesk) {
  const button = say("button.record");
  const fields = whoAndWhyFields({ needsWho: isAtDesk, needsWhy: isAtDesk });
  const signature = (form) => (isAtDesk ? whoAndWhy(form) : { operator: operator() });
  const entry = (own, read) => ({
    command: "inspect",
    fields: [own, isAtDesk && fields],
    button,
    isEntry: !isAtDesk,
    read: (form) => ({ ...read(form), ...signature(form) }),
  });
  if (amendment === "measure")
    return {
      ...entry(fitFields(variant), (form) => ({ fits: typedFits(form, variant) })),
      doubt: (form) => wildFit(form, variant),
    };
  if (amendment === "serial") {
    const attributes = { value: serial, required: true, class: isAtDesk && "value" };
    const field = textField(say("entry.serial"), "serial", attributes);
    return entry(field, (form) => ({ serial: form.get("serial").trim() }));
  }
  if (amendment === "dismantle" || amendment === "not_built")
    return { command: amendment, fields, read: whoAndWhy, button: say(`button.${amendment}`) };
  const read = (form) => ({ result: amendment, ...whoAndWhy(form) });
  return { command: result === "done" ? "inspect" : "correct", fields, read, button };
}
