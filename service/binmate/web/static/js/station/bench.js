// What the operator enters at the bench: a badge, a serial, measured fits, and corrections.

import { change } from "../shared/change.js";
import { changeForm, showDialog } from "../shared/dialog.js";
import { el } from "../shared/dom.js";
import { fitFields, textField, typedFits } from "../shared/fields.js";
import { layout, subject } from "../shared/line.js";
import { operator, operatorField, setOperator } from "../shared/operator.js";
import { say } from "../shared/words.js";
import { recall, remember, STATION } from "./memory.js";

export const mustVerify = layout.station_settings[subject].verify_picks;

/** Returns the serial that was entered for this assembly. It never carries over to the next. */
export function serialOf({ id, replaces }) {
  const entered = recall("serial");
  return (entered && [id, replaces].includes(entered.id) && entered.serial) || undefined;
}

/** Returns the confirmation of an instruction, with the badge and the serial if they are known. */
export const confirmation = (instruction, outcome) => ({
  instruction: instruction.id,
  serial: serialOf(instruction),
  operator: operator(),
  ...outcome,
});

export function askBadge() {
  const send = (form) => setOperator(form.get("operator"));
  const form = changeForm({ fields: operatorField(), button: say("button.ok"), send });
  showDialog(say("station.scan_badge"), form);
}

export function askSerial(instruction) {
  const fields = textField(say("entry.serial"), "serial", { value: serialOf(instruction) });
  const send = (form) =>
    remember("serial", { id: instruction.id, serial: form.get("serial").trim() });
  showDialog(say("station.scan_serial"), changeForm({ fields, button: say("button.ok"), send }));
}

/** Asks which of a pick's several known parts was dropped, and sends the `command` for it. */
export function askWhichDropped(command, parts) {
  const fields = el(
    "select",
    { name: "part" },
    parts.map((part) => el("option", { value: part }, part)),
  );
  const send = (form, id) => change("/commands/drop", { ...command, id, part: form.get("part") });
  showDialog(say("station.title_dropped"), changeForm({ fields, button: say("button.ok"), send }));
}

/** Confirms the open instruction with measured fits, which then decide its result. */
export function askFits(instruction, changed) {
  const send = (form) =>
    change(`${STATION}/confirm`, confirmation(instruction, { fits: typedFits(form) })).then(
      changed,
    );
  const form = { help: say("amend.measure_help"), fields: fitFields(), send };
  showDialog(
    say("amend.measure", instruction),
    changeForm({ ...form, button: say("button.record") }),
  );
}
