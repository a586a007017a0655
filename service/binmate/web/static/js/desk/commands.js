// The dialog in which someone at a desk gives a command, and signs it.

import { changeForm, closeButton, showDialog } from "../shared/dialog.js";
import { el } from "../shared/dom.js";
import { whoAndWhy, whoAndWhyFields } from "../shared/operator.js";
import { change } from "../shared/outbox.js";

/** Opens the dialog with a tab for each command, and `chosen` in front. */
export function offer(title, note, commands, chosen = commands[0]) {
  const tab = (command) => {
    const attributes = { type: "button", role: "tab", "aria-selected": String(command === chosen) };
    const button = el("button", attributes, command.button);
    button.addEventListener("click", () => offer(title, note, commands, command));
    return button;
  };
  const tabs = commands.length > 1 && el("div.tabs", { role: "tablist" }, commands.map(tab));
  showDialog(
    title,
    el("p.muted", note),
    tabs,
    chosen ? commandForm(chosen) : el("footer", closeButton("Close")),
  );
}

/** Every command needs a badge, and a reason too unless it `isRoutine`. */
const commandForm = ({ name, fields, read, isRoutine, button, ...form }) =>
  changeForm({
    ...form,
    button,
    fields: [fields?.(), whoAndWhyFields({ needsWho: true, needsWhy: !isRoutine })],
    send: (typed, id) => change(`/commands/${name}`, { id, ...read?.(typed), ...whoAndWhy(typed) }),
  });
