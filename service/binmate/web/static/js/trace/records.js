// Draws what is on record of an assembly or a part.

import { amendmentsOf } from "../shared/amendments.js";
import { el, facts, table } from "../shared/dom.js";
import { capital, dateTime, percent, rounded, sentence, signed } from "../shared/format.js";
import {
  binName,
  changes,
  componentName,
  fitName,
  fitOf,
  fitUnit,
  labelOf,
  layout,
  placementText,
  positionName,
  rackOf,
} from "../shared/line.js";
import { sizesInFull } from "../shared/sizes.js";
import { say } from "../shared/words.js";
import { gapNotes } from "./history.js";

const ACTIONS = { mate: "Assembly", set_aside: "Set-aside", regauge: "Regauge" };
const FATES = {
  used: "It was built into an assembly.",
  set_aside: "It was set aside as surplus.",
  removed: "It was taken out of the rack by a correction.",
  sent_to_gauge: "It was taken out of the rack to be gauged again.",
  dismantled: "Its assembly was taken apart. It can be gauged again.",
  taken_back: "Its reading was taken back.",
  out_of_tolerance: "It was rejected as out of tolerance.",
  no_room: "It became surplus, because there was no room for it.",
};
const CORRECTIONS = {
  inspected: "Inspected",
  corrected: "Result corrected",
  dismantled: "Taken apart",
};

const link = (text, fields) => el("a", { href: `#${new URLSearchParams(fields)}` }, text);

const assemblyLink = (instruction) => link(instruction, { instruction });

const stationName = (name) => layout.station_settings[name]?.display_name ?? name;

const resultText = (result) => (result === "done" ? "not inspected" : result);

const bounded = (headings, rows) =>
  rows.length > 0 && el("div.bounded", { tabindex: 0 }, table(headings, rows));

function resultTags({ result, dismantled }) {
  const tone = { failed: "bad", withdrawn: "warning" }[result];
  return el(
    "span",
    el("span.tag", { class: tone }, resultText(result)),
    dismantled && [" ", el("span.tag.warning", "taken apart")],
  );
}

export function assemblyList(assemblies) {
  if (!assemblies.length) return el("p.muted", "There are none.");
  const hasSerials = assemblies.some((each) => each.serial);
  const rows = assemblies.map((each) => [
    each.at ? dateTime(each.at) : "–",
    [assemblyLink(each.id), each.is_uncertain && [" ", el("span.tag.warning", "possibly")]],
    ...(hasSerials ? [each.serial] : []),
    stationName(each.station),
    resultTags(each),
  ]);
  return bounded(
    ["Built", "Instruction", ...(hasSerials ? ["Serial"] : []), "Station", "Result"],
    rows,
  );
}

export function searchResult({ assemblies, total, gaps }) {
  const isCut = total > assemblies.length;
  return [
    el(
      "header",
      el("h2", `${total} ${total === 1 ? "assembly" : "assemblies"} found`),
      total > 0 && el("button.download", { type: "button" }, "Download all as CSV"),
    ),
    gapNotes(gaps),
    isCut && el("p.muted", `The latest ${assemblies.length} are listed here.`),
    assemblies.some((each) => each.is_uncertain) &&
      el("p.muted", "“Possibly” means that the part came from a tray in which several were mixed."),
    total > 0 && assemblyList(assemblies),
  ];
}

export function assemblyRecord(record) {
  const { id, action, station, result, reason, serial, operator } = record;
  const isMate = action === "mate";
  const tags = (kind, found = {}) =>
    Object.entries(found).map(([tag, values]) => [
      kind + tag,
      values.map((value, index) => [index > 0 && ", ", link(value, { tag, value })]),
    ]);
  const amendments = changes === "off" ? [] : amendmentsOf(record);
  const button = (amendment) =>
    el(
      "button",
      { type: "button", "data-id": id, "data-result": result, "data-amendment": amendment },
      `${say(`button.${amendment}`)}…`,
    );
  return [
    el(
      "header",
      el("h2", `${ACTIONS[action]} ${id}`),
      (isMate || result !== "done") && resultTags(record),
    ),
    facts([
      record.at && ["Recorded", dateTime(record.at)],
      ["Station", stationName(station)],
      record.variant && ["Variant", link(record.variant, { variant: record.variant })],
      record.order && ["Order", link(record.order, { order: record.order })],
      serial && ["Serial", serial],
      operator && ["Badge", link(operator, { operator })],
      ["Reason", sentence(reason)],
      isMate && ["Chance to pass", percent(record.pass_probability)],
      record.revision && ["Line file revision", record.revision],
      ...tags("", record.tags),
      ...tags("Possibly ", record.possible_tags),
    ]),
    bounded(["Position", "Bin", "Part", "Size"], partRows(record)),
    fitTable(record),
    bounded(
      ["When", "Change", "Result before", "Who", "Why"],
      (record.corrections ?? []).map(correctionRow),
    ),
    amendments.length > 0 && el("div.fields", amendments.map(button)),
  ];
}

const partRows = ({ picks, sizes }) =>
  picks.flatMap(({ position, component, bin, quantity, parts }) => {
    const place = [positionName(position), labelOf(component, bin)];
    if (!parts.length) return [[...place, el("span.muted", `${quantity} loose`), ""]];
    return parts.map((part) => {
      const measured = sizes[component]?.[part];
      return [
        ...place,
        link(part, { component, part }),
        measured && sizesInFull(rackOf(component), measured),
      ];
    });
  });

/** This goes by today's limits, because a record does not keep those of its day. */
function isOutside(name, value) {
  const { lower, upper } = fitOf(name) ?? {};
  return value < (lower ?? -Infinity) || value > (upper ?? Infinity);
}

function fitTable({ fits = {}, measured }) {
  const rows = Object.entries(fits).map(([name, { value, sigma }]) => {
    const [unit, found] = [fitUnit(name), measured?.[name]];
    const predicted = `${rounded(value)} ${unit}${sigma ? `, σ ${rounded(sigma, 2)}` : ""}`;
    const mark = isOutside(name, found) && [" ", el("span.tag.bad", "out of limits")];
    const compared =
      found === undefined
        ? ["–", "–"]
        : [[`${rounded(found)} ${unit}`, mark], signed(found - value)];
    return [fitName(name), predicted, ...(measured ? compared : [])];
  });
  return bounded(["Fit", "Predicted", ...(measured ? ["Measured", "Difference"] : [])], rows);
}

const correctionRow = ({ at, what, was, operator, note }) => [
  dateTime(at),
  CORRECTIONS[what],
  resultText(was),
  operator ?? "–",
  note ?? "–",
];

export function partRecord(record) {
  const { component, id, fate, bin, sizes, tags, first_placement: first, instruction } = record;
  const [rack, { removal }] = [rackOf(component), record];
  const stored =
    rack.storage === "loose"
      ? `It was put in ${binName(component, bin)}. A loose part cannot be followed further.`
      : `It is in the rack, in ${binName(component, bin)}.`;
  const wasRemeasured = first && String(first.sizes) !== String(sizes);
  const remeasure = el(
    "button",
    { type: "button", "data-component": component, "data-part": id },
    "Remeasure…",
  );
  return [
    el(
      "header",
      el("h2", `${componentName(component)} ${id}`),
      fate !== "used" && changes !== "off" && remeasure,
    ),
    facts([
      ["What became of it", FATES[fate] ?? stored],
      instruction && ["Instruction", assemblyLink(instruction)],
      record.at && ["Read", dateTime(record.at)],
      removal && [
        "Taken out",
        [dateTime(removal.at), removal.operator, removal.note].filter(Boolean).join(", "),
      ],
      sizes && ["Size", sizesInFull(rack, sizes)],
      ...Object.entries(tags).map(([tag, value]) => [capital(tag), link(value, { tag, value })]),
      first && ["First placed", placementText(component, first)],
      wasRemeasured && ["First measured", sizesInFull(rack, first.sizes)],
    ]),
  ];
}
