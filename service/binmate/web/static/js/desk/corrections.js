// The dialogs in which an engineer corrects the books, books in a delivery, or drains the rack.

import { request } from "../shared/api.js";
import { changeForm, closeButton, showDialog } from "../shared/dialog.js";
import { el } from "../shared/dom.js";
import { sizeFields, typedSizes } from "../shared/fields.js";
import { sentence } from "../shared/format.js";
import { API, binName, componentName, placementText, rackOf } from "../shared/line.js";
import { whoAndWhy, whoAndWhyFields } from "../shared/operator.js";
import { change } from "../shared/outbox.js";
import { sizesSummary } from "../shared/sizes.js";

const countField = (text, name, min, value) =>
  el("label", text, el("input", { type: "number", name, min, value, required: true }));

export async function correctBin(component, bin) {
  const rack = rackOf(component);
  const title = `${rack.display_name}, ${binName(component, bin)}`;
  try {
    const held = await request(`${API}/stock/${component}/${bin}`);
    const note = `binmate has ${held.count} on record here, and there is room for ${rack.capacity}.`;
    offer(title, note, binCommands(rack, bin, held));
  } catch (fault) {
    showDialog(title, el("p", sentence(fault.message)), el("footer", closeButton("Close")));
  }
}

/** This also brings back a part that was rejected because its size was mistyped. */
export function correctPart(component, part) {
  const command = remeasure(
    rackOf(component),
    () => null,
    () => ({ component, part }),
  );
  offer(`${componentName(component)} ${part}`, "", [command]);
}

export function drain() {
  const command = (button, help, empty) => ({
    name: "drain",
    button,
    help,
    read: () => ({ empty }),
    done: () => "The stations have been told.",
  });
  offer("Drain the rack", "Do this at the end of a run, or before you change the bin limits.", [
    command(
      "Build out",
      "Stations build all that they can. Parts that fit nothing stay in the rack.",
      false,
    ),
    command(
      "Build out and empty",
      "Stations build all that they can, and then set aside every gauged part that is left.",
      true,
    ),
  ]);
}

function binCommands(rack, bin, { count, parts }) {
  const [component, isLoose] = [rack.name, rack.storage === "loose"];
  const option = ({ id, sizes }) =>
    el("option", { value: id }, `${id} (${sizesSummary(rack, sizes)})`);
  const partField = () =>
    !isLoose && el("label", "Part", el("select", { name: "part" }, parts.map(option)));
  const which = (form) => (isLoose ? { component, bin } : { component, part: form.get("part") });
  const quantity = (form) => ({ quantity: Number(form.get("quantity")) });
  const adjusted = (answer) => `The stock has changed by ${answer.adjusted}.`;
  return [
    rack.supply === "graded" && {
      name: "receive",
      button: "Receive",
      help: "Book in a delivery of this grade.",
      fields: () => countField("Parts delivered", "quantity", 1),
      read: (form) => ({ component, bin, ...quantity(form) }),
      done: (answer) => `Booked in. The bin now holds ${answer.count}.`,
    },
    isLoose && {
      name: "recount",
      button: "Recount",
      help: "Count the parts in the bin. Include any that an operator is picking just now.",
      fields: () => countField("Parts counted", "count", 0, count),
      read: (form) => ({ component, bin, count: Number(form.get("count")) }),
      done: adjusted,
    },
    count > 0 && {
      name: "remove",
      button: "Remove",
      help: "Use this for a part that was damaged, lost or taken away.",
      fields: () => partField() || countField("Parts to remove", "quantity", 1, 1),
      read: (form) => ({ ...which(form), ...(isLoose && quantity(form)) }),
      done: adjusted,
    },
    count > 0 && rack.supply === "gauged" && remeasure(rack, partField, which),
    count > 0 && {
      name: "empty",
      button: "Empty",
      help: "Take every part out of this bin. You can then gauge or receive them again.",
      read: () => ({ component, bin }),
      done: adjusted,
    },
  ].filter(Boolean);
}

const remeasure = (rack, partField, which) => ({
  name: "remeasure",
  button: "Remeasure",
  help: "Take the part out, measure it again, and enter its true size.",
  fields: () => [partField(), sizeFields(rack)],
  read: (form) => ({ ...which(form), ...typedSizes(form, rack) }),
  done: (answer) => `It goes to: ${placementText(rack.name, answer)}.`,
});

/** Opens the dialog with a tab for each command, and `chosen` in front. */
function offer(title, note, commands, chosen = commands[0]) {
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

const commandForm = ({ name, fields, read, help, button, done }) =>
  changeForm({
    help,
    button,
    done,
    fields: [fields?.(), whoAndWhyFields()],
    send: (form, id) => change(`/commands/${name}`, { id, ...read(form), ...whoAndWhy(form) }),
  });
