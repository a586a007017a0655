// Draws what is on record of an assembly or a part.

import { gapNotes, when } from "../desk/history.js";
import { assemblyLink, counted, listing, moment, partLink, traceLink } from "../desk/pieces.js";
import { amendmentsOf } from "../shared/amendments.js";
import { el, facts } from "../shared/dom.js";
import { capital, percent, rounded, sentence, signed } from "../shared/format.js";
import {
  binName,
  changes,
  componentName,
  fitName,
  fitsOf,
  fitUnit,
  labelOf,
  placementText,
  positionName,
  rackOf,
  splitNumber,
  stationName,
  variantName,
} from "../shared/line.js";
import { sizesInFull } from "../shared/sizes.js";
import { say } from "../shared/words.js";

const ACTIONS = { mate: "Assembly", set_aside: "Set-aside", regauge: "Regauge" };
const ANY_VALUE = "*";
const FATES = {
  used: "It was built into an assembly.",
  set_aside: "It was set aside as surplus.",
  removed: "It was taken out of the rack by a correction.",
  sent_to_gauge: "It was taken out of the rack to be gauged again.",
  dismantled: "Its assembly was taken apart. It can be gauged again.",
  held: "Its lot was put on hold. It can be gauged again after the release.",
  taken_back: "Its reading was taken back.",
  out_of_tolerance: "It was rejected as out of tolerance.",
  no_room: "It became surplus, because there was no room for it.",
};
const CORRECTIONS = {
  inspected: "Inspected",
  corrected: "Result corrected",
  dismantled: "Taken apart",
};

/** The page does `action` with the values `of` when this is pressed. */
const actionButton = (text, action, of) =>
  el("button", { type: "button", "data-action": action, "data-of": JSON.stringify(of) }, text);

export const changeButton = (text, action, of) =>
  changes !== "off" && actionButton(text, action, of);

const resultText = (result) => (result === "done" ? "not inspected" : result);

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
    moment(each.at),
    [assemblyLink(each.id), each.is_uncertain && [" ", el("span.tag.warning", "possibly")]],
    ...(hasSerials ? [each.serial] : []),
    stationName(each.station),
    resultTags(each),
  ]);
  return listing(
    ["Built", "Instruction", ...(hasSerials ? ["Serial"] : []), "Station", "Result"],
    rows,
  );
}

/** A lot's list also has the parts in the rack, so it is worth having even with no assembly. */
export function searchResult({ assemblies, total, gaps }, isLot) {
  const isCut = total > assemblies.length;
  return [
    el(
      "header",
      el(isLot ? "h3" : "h2", `${counted(total, "assembly", "assemblies")} found`),
      el(
        "div.buttons",
        (isLot || total > 0) && actionButton("Download the list", "download", "/found.csv"),
        total > 0 && actionButton("Download their picks", "download", "/export/assemblies.csv"),
      ),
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
      values.map((value, index) => [
        index > 0 && ", ",
        value === ANY_VALUE ? "any" : traceLink(value, { tag, value }),
      ]),
    ]);
  const amendments = changes === "off" ? [] : amendmentsOf(record);
  const button = (amendment) => {
    const assembly = { id, result, serial, variant: record.variant };
    return actionButton(`${say(`button.${amendment}`)}…`, "amend", { ...assembly, amendment });
  };
  return [
    el(
      "header",
      el("h2", `${ACTIONS[action]} ${id}`),
      (isMate || result !== "done") && resultTags(record),
    ),
    facts([
      record.at && ["Recorded", when(record.at)],
      ["Station", stationName(station)],
      record.variant && [
        "Variant",
        traceLink(variantName(record.variant), { variant: record.variant }),
      ],
      record.order && ["Order", traceLink(record.order, { order: record.order })],
      serial && ["Serial", serial],
      operator && ["Badge", traceLink(operator, { operator })],
      ["Reason", sentence(reason)],
      isMate && ["Chance to pass", percent(record.pass_probability)],
      record.revision && ["Line file revision", record.revision],
      ...tags("", record.tags),
      ...tags("Possibly ", record.possible_tags),
    ]),
    listing(["Position", "Bin", "Part", "Size"], partRows(record)),
    fitTable(record),
    listing(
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
        partLink(component, part),
        measured && sizesInFull(rackOf(component), measured),
      ];
    });
  });

/** This goes by today's limits, because a record does not keep those of its day. */
function isOutside(name, value, variant) {
  const { lower, upper } = fitsOf(variant).find((fit) => fit.name === splitNumber(name)[0]) ?? {};
  return value < (lower ?? -Infinity) || value > (upper ?? Infinity);
}

function fitTable({ fits = {}, measured, variant }) {
  const rows = Object.entries(fits).map(([name, { value, sigma }]) => {
    const [unit, found] = [fitUnit(name), measured?.[name]];
    const predicted = `${rounded(value)} ${unit}${sigma ? `, σ ${rounded(sigma, 2)}` : ""}`;
    const mark = isOutside(name, found, variant) && [" ", el("span.tag.bad", "out of limits")];
    const compared =
      found === undefined
        ? ["–", "–"]
        : [[`${rounded(found)} ${unit}`, mark], signed(found - value)];
    return [fitName(name), predicted, ...(measured ? compared : [])];
  });
  return listing(["Fit", "Predicted", ...(measured ? ["Measured", "Difference"] : [])], rows);
}

const correctionRow = ({ at, what, was, operator, note }) => [
  moment(at),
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
  return [
    el(
      "header",
      el("h2", `${componentName(component)} ${id}`),
      fate !== "used" && changeButton("Remeasure…", "remeasure", { component, id }),
    ),
    facts([
      ["What became of it", FATES[fate] ?? stored],
      instruction && ["Instruction", assemblyLink(instruction)],
      record.at && ["Read", when(record.at)],
      removal && ["Taken out", when(removal.at)],
      removal && ["By", removal.operator ?? "–"],
      removal && ["Because", removal.note ?? "–"],
      sizes && ["Size", sizesInFull(rack, sizes)],
      ...Object.entries(tags).map(([tag, value]) => [
        capital(tag),
        traceLink(value, { tag: `${component}.${tag}`, value }),
      ]),
      first && ["First placed", placementText(component, first)],
      wasRemeasured && ["First measured", sizesInFull(rack, first.sizes)],
    ]),
  ];
}
