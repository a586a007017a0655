// The dialog in which the books are corrected, deliveries booked in, and the rack drained.

import { Fault, newId, request } from "../shared/api.js";
import { change } from "../shared/change.js";
import { byId, el } from "../shared/dom.js";
import { API, binWord, labelOf, layout, placementText, rackOf, sizesText } from "../shared/line.js";
import { sentence } from "../shared/format.js";

const dialog = byId("correction");

const whole = (text, name, min, value) =>
  el("label", text, el("input", { type: "number", name, min, value, required: true }));

export async function correctBin(component, bin) {
  const rack = rackOf(component);
  const title = `${component}, ${binWord(rack)} ${labelOf(component, bin)}`;
  try {
    const held = await request(`${API}/stock/${component}/${bin}`);
    open(title, `The books say ${held.count} of ${rack.capacity}.`, binCommands(rack, bin, held));
  } catch (fault) {
    open(title, sentence(fault.message), []);
  }
}

/** By its id, a part that was rejected by a slip of the hand can come back in. */
export function correctPart(component, part) {
  open(`${component} ${part}`, "", [
    remeasure(rackOf(component), null, () => ({ component, part })),
  ]);
}

export function drain() {
  const command = (text, help, empty) => ({
    name: "drain",
    text,
    help,
    read: () => ({ empty }),
    done: () => "The stations have been told.",
  });
  open("Drain the rack", "For the end of a run, or before the bin limits change.", [
    command(
      "Build out",
      "Stations build what the stock allows. What does not fit stays in the rack.",
      false,
    ),
    command(
      "Build out and empty",
      "Stations build what fits, then set aside every gauged part that is left.",
      true,
    ),
  ]);
}

function binCommands(rack, bin, { count, parts }) {
  const [component, isLoose] = [rack.name, rack.storage === "loose"];
  const options = parts.map(({ id, sizes }) =>
    el("option", { value: id }, `${id} (${sizesText(rack, sizes)})`),
  );
  const whichPart = () =>
    el(
      "label",
      "Part",
      el(
        "select",
        { name: "part" },
        options.map((o) => o.cloneNode(true)),
      ),
    );
  const which = (form) => (isLoose ? { component, bin } : { component, part: form.get("part") });
  const adjusted = (answer) => `The stock has changed by ${answer.adjusted}.`;
  return [
    rack.supply === "graded" && {
      name: "receive",
      text: "Receive",
      help: "Book in a delivery of this grade.",
      fields: whole("Parts delivered", "quantity", 1),
      read: (form) => ({ component, bin, quantity: Number(form.get("quantity")) }),
      done: (answer) => `Booked in. The bin now holds ${answer.count}.`,
    },
    isLoose && {
      name: "recount",
      text: "Recount",
      help: "Count the bin, with any of its parts that are being picked.",
      fields: whole("Parts counted", "count", 0, count),
      read: (form) => ({ component, bin, count: Number(form.get("count")) }),
      done: adjusted,
    },
    count > 0 && {
      name: "remove",
      text: "Remove",
      help: "For a part that was damaged, lost or taken away.",
      fields: isLoose ? whole("Parts to remove", "quantity", 1, 1) : whichPart(),
      read: (form) => ({
        ...which(form),
        ...(isLoose && { quantity: Number(form.get("quantity")) }),
      }),
      done: adjusted,
    },
    count > 0 && rack.supply === "gauged" && remeasure(rack, !isLoose && whichPart(), which),
    count > 0 && {
      name: "empty",
      text: "Empty",
      help: "Take every part out. They can be gauged or received again.",
      read: () => ({ component, bin }),
      done: adjusted,
    },
  ].filter(Boolean);
}

const remeasure = (rack, partField, which) => ({
  name: "remeasure",
  text: "Remeasure",
  help: "Take the part out, measure it again, and enter its true size.",
  fields: [partField, rack.features.map(sizeField)],
  read: (form) => ({ ...which(form), ...sizesIn(form, rack.features) }),
  done: (answer) => `It goes to: ${placementText(rack, answer)}.`,
});

const sizeField = ({ name }) =>
  el(
    "label",
    `${name || "Size"} (${layout.unit})`,
    el("input", {
      name: `size.${name}`,
      required: true,
      inputmode: "decimal",
      pattern: " *-?\\d*[.,]?\\d+ *",
    }),
  );

function sizesIn(form, features) {
  const sizes = features.map(({ name }) => [
    name,
    Number(form.get(`size.${name}`).replace(",", ".")),
  ]);
  return features[0].name ? { values: Object.fromEntries(sizes) } : { value: sizes[0][1] };
}

function open(title, note, commands) {
  const tabs = commands.map(({ text }) => el("button", { type: "button", role: "tab" }, text));
  const panel = el("div", !commands.length && el("footer", closer("Close")));
  const choose = (index) => {
    tabs.forEach((tab, other) => (tab.ariaSelected = other === index));
    panel.replaceChildren(commandForm(commands[index]));
    panel.querySelector("input")?.select();
  };
  tabs.forEach((tab, index) => tab.addEventListener("click", () => choose(index)));
  dialog.replaceChildren(
    el("h2", title),
    el("p.muted", note),
    el("div.tabs", { role: "tablist" }, tabs.length > 1 && tabs),
    panel,
  );
  if (!dialog.open) dialog.showModal();
  if (commands.length) choose(0);
}

function closer(text) {
  const button = el("button", { type: "button" }, text);
  button.addEventListener("click", () => dialog.close());
  return button;
}

function commandForm({ name, text, help, fields, read, done }) {
  const [outcome, submit] = [el("p.outcome", { role: "alert" }), el("button.primary", text)];
  const form = el(
    "form",
    { autocomplete: "off" },
    el("p", help),
    fields,
    outcome,
    el("footer", closer("Cancel"), submit),
  );
  let id = newId(); // kept until it is answered, so that a second try cannot count twice
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    submit.disabled = true;
    const answer = await change(`/commands/${name}`, { id, ...read(new FormData(form)) }).catch(
      (fault) => fault,
    );
    submit.disabled = false;
    if (!(answer instanceof Fault)) {
      const result = el("p.outcome.good", { role: "status" }, done(answer));
      return dialog.replaceChildren(dialog.firstChild, result, el("footer", closer("Close")));
    }
    if (!answer.isUnanswered) id = newId();
    outcome.textContent = answer.isUnanswered
      ? "No answer. It is safe to press again."
      : sentence(answer.message);
  });
  return form;
}
