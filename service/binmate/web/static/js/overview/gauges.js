// Draws each gauge's error and what it costs, and what a failed master has called back.

import { when } from "../desk/history.js";
import { assemblyLink, listing } from "../desk/pieces.js";
import { el } from "../shared/dom.js";
import { count, percent, rounded } from "../shared/format.js";
import { componentName } from "../shared/line.js";

const MASTERS = { ok: ["passed"], due: ["due", "warning"], failed: ["failed", "bad"] };

export function gaugesTable({ gauges, masters, slip_rate: slipRate }) {
  const hasMasters = Object.keys(masters).length > 0;
  const headings = ["Gauge", "Error", "Of the process's sigma", "Source", "Costs in yield"];
  const rows = Object.entries(gauges).map(([size, gauge]) => {
    const [component, feature] = size.split(".");
    return [
      [
        componentName(component),
        feature && ` ${feature}`,
        gauge.is_off_zero && [" ", el("span.tag.bad", "off zero")],
      ],
      `${rounded(gauge.sigma, 2)} ${gauge.unit}`,
      percent(gauge.share_of_process, 0),
      gauge.source,
      percent(gauge.yield_loss),
      ...(hasMasters ? [masterCell(masters[component])] : []),
    ];
  });
  return [
    listing(hasMasters ? [...headings, "Master"] : headings, rows),
    Object.entries(masters).map(([name, { recall }]) => recall && recallNote(name, recall)),
    el("p.muted", `About one put or pick in ${oneIn(slipRate)} is thought to go to the next bin.`),
  ];
}

const oneIn = (share) => count(Number((1 / share).toPrecision(2)));

function masterCell(master) {
  if (!master) return "–";
  const [text, tone] = MASTERS[master.state];
  return [
    el("span.tag", { class: tone }, text),
    master.read_at && el("span.muted", ` last read ${when(master.read_at)}`),
  ];
}

function recallNote(component, { at, since, count: number, assemblies }) {
  const period = since ? `since ${when(since)}` : "before that";
  const links = assemblies.map((id) => [" ", assemblyLink(id)]);
  return el(
    "p.recall",
    el("b", `The master of ${componentName(component)} failed at ${when(at)}. `),
    number
      ? `These assemblies may hold a part that was read ${period}:`
      : `No assembly holds a part that was read ${period}.`,
    links,
    number > assemblies.length &&
      ` They are the last of ${count(number)}, and the master's event lists the others.`,
  );
}
