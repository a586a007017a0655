// Shows where in the racks a lot is, puts it on hold, and releases it.

import { offer } from "../desk/commands.js";
import { when } from "../desk/history.js";
import { counted, listing, lotLink, lotText, moment, partLink } from "../desk/pieces.js";
import { el } from "../shared/dom.js";
import { textField } from "../shared/fields.js";
import { capital, count } from "../shared/format.js";
import { binName, componentName } from "../shared/line.js";
import { listed } from "../shared/words.js";
import { changeButton } from "./records.js";

export const holdsTable = (holds) =>
  listing(
    ["Hold", "Lot", "Since", "Who", "Why", ""],
    holds.map((hold) => [
      el("span.id", hold.hold),
      [
        lotLink(hold),
        hold.bins.length > 0 &&
          el("p", el("span.tag.warning", `${counted(hold.bins.length, "bin")} to clear`)),
      ],
      moment(hold.at),
      el("span.id", hold.operator ?? "–"),
      hold.note ?? "–",
      changeButton("Release…", "release", { ...hold, bins: [] }),
    ]),
  );

/** `lot` is the API's answer to `query`. */
export function lotInRacks({ components, bins, holds }, query) {
  const free = components.filter((name) => !holds.some((hold) => hold.component === name));
  const rows = bins.map(({ component, bin, quantity, is_certain: isCertain, parts }) => [
    `${componentName(component)}, ${binName(component, bin)}`,
    [count(quantity), !isCertain && [" ", el("span.tag.warning", "possibly")]],
    parts.map((part, index) => [index > 0 && ", ", partLink(component, part)]),
  ]);
  const parts = bins.reduce((sum, { quantity }) => sum + quantity, 0);
  const names = listed(holds.map(({ component }) => componentName(component)));
  const held = free.length ? `on hold only for ${names}` : "on hold";
  const lot = { components: free, tag: query.tag.split(".").at(-1), value: query.value };
  return [
    el(
      "header",
      el("h2", `${capital(lot.tag)} ${lot.value} is ${holds.length ? held : "not on hold"}`),
      free.length > 0 && changeButton("Put on hold…", "hold", lot),
    ),
    holdsTable(holds),
    el("h3", `${counted(parts, "part")} in the rack`),
    listing(["Bin", "Parts", "Ids"], rows),
  ];
}

export function hold({ components, tag, value }) {
  const options = components.map((name) => el("option", { value: name }, componentName(name)));
  const number = `Q-${when(Date.now() / 1000)
    .replace(/[-:]/g, "")
    .replace(" ", "-")}`;
  const choose = options.length > 1 && el("option", { value: "" }, "Choose one");
  offer(`Put ${tag} ${value} on hold`, "", [
    {
      name: "hold",
      button: "Put on hold",
      help:
        "No part that has or may have it is built from now on. Open instructions with such " +
        "parts are withdrawn, stations clear their bins, and the gauges turn new ones away.",
      fields: () => [
        el(
          "label",
          "Component",
          el("select", { name: "component", required: true }, choose, options),
        ),
        textField("Hold number", "hold", { value: number, required: true }),
      ],
      read: (form) => ({
        hold: form.get("hold").trim(),
        component: form.get("component"),
        tag,
        value,
      }),
      done: ({ bins }) =>
        `It is on hold. The stations have ${counted(bins.length, "bin")} to clear.`,
    },
  ]);
}

export const release = (held) =>
  offer(`Release ${lotText(held)}`, `This is the hold ${held.hold}.`, [
    {
      name: "release",
      button: "Release",
      help: "Its parts may be built again. Those that left the rack must be gauged or received again.",
      read: () => ({ hold: held.hold }),
      done: () => "It is released.",
    },
  ]);
