// The dialogs in which an engineer corrects the books, or books in a delivery.

import { request } from "../shared/api.js";
import { closeButton, showDialog } from "../shared/dialog.js";
import { el } from "../shared/dom.js";
import { sizeFields, textField, typedSizes, wildSize } from "../shared/fields.js";
import { capital, sentence } from "../shared/format.js";
import { API, binName, componentName, placementText, rackOf } from "../shared/line.js";
import { sizesSummary } from "../shared/sizes.js";
import { offer } from "./commands.js";

const countField = (text, name, min, value) =>
  el("label", text, el("input", { type: "number", name, min, value, required: true }));

const tagField = (tag) => textField(`${capital(tag)}, if known`, `tag.${tag}`, { class: "value" });

const typedTags = (form, rack) =>
  Object.fromEntries(
    rack.tags.map((tag) => [tag, form.get(`tag.${tag}`).trim()]).filter(([, text]) => text),
  );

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
      isRoutine: true,
      fields: () => [countField("Parts delivered", "quantity", 1), rack.tags.map(tagField)],
      read: (form) => ({ component, bin, ...quantity(form), tags: typedTags(form, rack) }),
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
  doubt: (form) => wildSize(form, rack),
  done: (answer) => `It goes to: ${placementText(rack.name, answer)}.`,
});
