// What the operator enters at the bench: a badge, a serial and measured fits.

import { changeForm, showDialog } from "../shared/dialog.js";
import { fitFields, textField, typedFits, wildFit } from "../shared/fields.js";
import { operatorField, setOperator } from "../shared/operator.js";
import { say } from "../shared/words.js";

const ask = (title, fields, send, more = {}) =>
  showDialog(title, changeForm({ fields, send, button: say("button.ok"), isEntry: true, ...more }));

export const askBadge = () =>
  ask(say("station.scan_badge"), operatorField(), (form) => setOperator(form.get("operator")));

export const askSerial = (value, send) =>
  ask(say("station.scan_serial"), textField(say("entry.serial"), "serial", { value }), (form) =>
    send(form.get("serial").trim()),
  );

export const askFits = (instruction, send) =>
  ask(
    say("amend.measure", instruction),
    fitFields(instruction.variant),
    (form) => send(typedFits(form, instruction.variant)),
    {
      help: say("amend.measure_help"),
      button: say("button.record"),
      doubt: (form) => wildFit(form, instruction.variant),
    },
  );
