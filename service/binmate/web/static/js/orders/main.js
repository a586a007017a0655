// The work orders, which a supervisor adds, moves and cancels here.

import { changeForm, showDialog } from "../shared/dialog.js";
import { byId, el, render } from "../shared/dom.js";
import { textField } from "../shared/fields.js";
import { count } from "../shared/format.js";
import { API, changes, layout } from "../shared/line.js";
import { Link } from "../shared/link.js";
import { whoAndWhy, whoAndWhyFields } from "../shared/operator.js";
import { change } from "../shared/outbox.js";
import { reasonText } from "../shared/reasons.js";

const PACE_MS = 1000;

const variantName = (name) => layout.variants[name]?.display_name ?? name;

const button = (text, action, order = null) =>
  changes !== "off" &&
  el(
    "button",
    {
      type: "button",
      class: !order && "primary",
      "data-action": action,
      "data-order": order,
      "aria-label": order && `${text} ${order}`,
    },
    text,
  );

const numberField = (title, name, value) =>
  textField(title, name, { type: "number", min: 1, value, required: true });

const link = new Link(
  `${API}/orders`,
  PACE_MS,
  (view) => view && draw(view),
  "The orders are hidden until they are current again.",
);

function draw({ orders, waiting }) {
  const wanted = orders.reduce((sum, { quantity, built }) => sum + quantity - built, 0);
  render(
    byId("live"),
    el(
      "section.card",
      el("header", el("h2", "Open orders"), button("Add an order", "add")),
      el("p.muted", `Assemblies still to build: ${count(wanted)}.`),
      waiting &&
        el(
          "p.waiting",
          { class: waiting.cause, role: "status" },
          `Stations are waiting. ${reasonText("instruction", waiting)}`,
        ),
      el("ol", orders.map(row)),
    ),
  );
}

// The key makes a row anew when its order changes, so that a press cannot land on another order.
const row = ({ order, variant, quantity, built, building }, index) =>
  el(
    "li.order",
    { "data-key": order },
    el("span.place", index + 1),
    el("span.what", el("b", order), variantName(variant)),
    el(
      "span.built",
      `${count(built)} of ${count(quantity)} built`,
      building > 0 && `, ${building} begun`,
      el("progress", { value: built, max: quantity }),
    ),
    el("span.buttons", button("Move", "move", order), button("Cancel", "cancel", order)),
  );

function ask(title, { name, read, help, button, fields = [] }) {
  const send = async (typed, id) => {
    await change(`/commands/${name}`, { id, ...read(typed), ...whoAndWhy(typed) });
    link.outdate();
  };
  showDialog(title, changeForm({ help, button, send, fields: [fields, whoAndWhyFields()] }));
}

const ACTIONS = {
  add: () =>
    ask("Add an order", {
      name: "order",
      button: "Add",
      help: "It is built after the orders that are open now.",
      fields: [
        textField("Order number", "order", { required: true, class: "value" }),
        el(
          "label",
          el("span", "Variant"),
          el(
            "select",
            { name: "variant", required: true },
            el("option", { value: "" }, "Choose one"),
            Object.keys(layout.variants).map((value) =>
              el("option", { value }, variantName(value)),
            ),
          ),
        ),
        numberField("Good assemblies wanted", "quantity", null),
      ],
      read: (typed) => ({
        order: typed.get("order"),
        variant: typed.get("variant"),
        quantity: Number(typed.get("quantity")),
      }),
    }),
  move: (order) =>
    ask(`Move ${order}`, {
      name: "move_order",
      button: "Move",
      help: "Place 1 is built next. Assemblies that have been begun are finished first.",
      fields: [numberField("New place", "position", null)],
      read: (typed) => ({ order, position: Number(typed.get("position")) }),
    }),
  cancel: (order) =>
    ask(`Cancel ${order}`, {
      name: "cancel_order",
      button: "Build no more",
      help: "Stations put back the parts that they have picked for it. This cannot be undone.",
      read: () => ({ order }),
    }),
};

byId("live").addEventListener("click", ({ target }) => {
  const { action, order } = target.closest("button")?.dataset ?? {};
  ACTIONS[action]?.(order);
});
