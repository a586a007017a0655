// The overview's charts. Marks are drawn in a 100 by 100 box that stretches; words lie beside it.

import { el } from "../shared/dom.js";
import { binWord } from "../shared/line.js";
import { clock, percent } from "../shared/format.js";

const LETTER = 1.8; // its width, of a histogram's 100
const STEPS = [0.02, 0.04, 0.1, 0.2, 0.4, 0.6, 0.8, 1];

const plot = (label, ...marks) =>
  el(
    "svg",
    { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": label },
    marks,
  );
const upright = (kind, x) => el(`line.${kind}`, { x1: x, x2: x, y1: 0, y2: 100 });
const at = (x) => ({ style: { left: `${x}%` } });

/** `keys` name the shares to draw. With `fromTop` the axis ends at 100%, else it starts at 0. */
export function trendChart(points, keys, fromTop) {
  if (points.length < 2)
    return el("p.muted.empty", "The trend appears after the first assemblies.");
  const shares = points.flatMap((point) => keys.map((key) => point[key])).filter((s) => s !== null);
  const reach = Math.max(0, ...shares.map((share) => (fromTop ? 1 - share : share)));
  const span = STEPS.find((step) => step >= 1.05 * reach) ?? 1;
  const top = fromTop ? 1 : span;
  const path = (key) =>
    points
      .map((point, index) => {
        if (point[key] === null) return "";
        const pen = points[index - 1]?.[key] == null ? "M" : "L";
        return `${pen}${(100 * index) / (points.length - 1)} ${(100 * (top - point[key])) / span}`;
      })
      .join("");
  const times = [points[0], points[points.length >> 1], points.at(-1)];
  return el(
    "div.trend",
    el(
      "div.scale",
      [0, 0.5, 1].map((down) => el("span", percent(top - down * span, 0))),
    ),
    plot(
      "Trend",
      [0, 50, 100].map((y) => el("line.grid", { x1: 0, x2: 100, y1: y, y2: y })),
      keys.map((key) => el("path.series", { class: key, d: path(key) })),
    ),
    el(
      "div.times",
      times.map((point) => el("span", clock(point.at))),
    ),
  );
}

/** Each bar is a button that names its bin. `low` lists the bins to reorder. */
export function stockBars(rack, counts, low) {
  const isSlots = rack.storage === "slots";
  const bars = counts.map((held, index) => {
    const [isFull, isLow] = [!isSlots && held >= rack.capacity, low.includes(index + 1)];
    const note = isLow ? "low" : isFull && rack.supply === "gauged" && "full";
    const name = `${rack.name} ${binWord(rack)} ${rack.labels[index]}: ${held} of ${rack.capacity}`;
    return el(
      "button.bar",
      {
        type: "button",
        class: [note, held > 0 && "held"],
        title: name,
        "aria-label": name,
        "data-component": rack.name,
        "data-bin": index + 1,
        style: { "--fill": Math.min(1, held / rack.capacity) },
      },
      !isSlots && el("span.count", held),
      !isSlots && el("span.track", note && el("small", note)),
      el("span.name", rack.labels[index]),
    );
  });
  return el("div.bars", { class: isSlots && "slots", style: { "--bins": counts.length } }, bars);
}

export function histogram({ lower, upper, counts }, feature, labels, process) {
  const x = (size) => Math.min(100, Math.max(0, (100 * (size - lower)) / (upper - lower)));
  const [width, most] = [100 / counts.length, Math.max(1, ...counts)];
  const { edges, digits } = feature;
  const limits = [edges[0], edges.at(-1)];
  const columns = counts.map((number, index) => {
    const [middle, height] = [(index + 0.5) * width, (96 * number) / most];
    const isOut = middle < x(limits[0]) || middle > x(limits[1]);
    const box = { x: (index + 0.06) * width, width: 0.88 * width, y: 100 - height, height };
    return el("rect", { class: isOut && "out", ...box });
  });
  const names = labels?.length > 1 ? labels : [];
  const fits = (label, index) => LETTER * label.length <= x(edges[index + 1]) - x(edges[index]);
  const spanOf = (index) => ({
    left: `${x(edges[index])}%`,
    right: `${100 - x(edges[index + 1])}%`,
  });
  return el(
    "div.histogram",
    { class: process?.has_drifted && "drifted" },
    el(
      "div.names",
      names.map(
        (label, index) => fits(label, index) && el("span", { style: spanOf(index) }, label),
      ),
    ),
    plot(
      "Latest readings against the bin limits",
      columns,
      edges.slice(1, -1).map((edge) => upright("edge", x(edge))),
      limits.map((limit) => upright("limit", x(limit))),
    ),
    el(
      "div.axis",
      limits.map((limit) => el("span", at(x(limit)), limit.toFixed(digits))),
      process && el("span.mean", { ...at(x(process.mean)), title: "Mean" }, "▲"),
    ),
  );
}
