// The overview's charts. Each is drawn in a box of 100 by 100 that stretches to fit. Their texts
// are HTML beside that box, so that they do not stretch with it.

import { el, fitted } from "../shared/dom.js";
import { clock, percent } from "../shared/format.js";
import { binName } from "../shared/line.js";
import { sizeText } from "../shared/sizes.js";

const LETTER = 1.8; // A letter is about this wide, in hundredths of a histogram.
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
    return el("p.muted.empty", "The trend appears once more parts have been gauged.");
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

/**
 * Draws each bin as a button. `low` lists the bins to reorder, and `sizes` says what each bin of an
 * adaptive rack holds just now.
 */
export function stockBars(rack, counts, low, sizes = []) {
  const isSlots = rack.storage === "slots";
  const bars = counts.map((held, index) => {
    const [isFull, isLow] = [!isSlots && held >= rack.capacity, low.includes(index + 1)];
    const note = isLow ? "low" : isFull && rack.supply === "gauged" && "full";
    const name = `${rack.display_name} ${binName(rack.name, index + 1)}: ${held} of ${rack.capacity}`;
    const mean = sizes[index] ? sizeText(rack.features[0], sizes[index].mean) : "free";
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
      rack.is_adaptive && el("small.mean", mean),
    );
  });
  const style = { "--bins": counts.length, ...fitted(...rack.labels).style };
  return el(
    "div.bars",
    { class: [isSlots && "slots", rack.is_adaptive && "adaptive"], style },
    bars,
  );
}

/** Draws the latest readings. `trays` has the range of sizes that each adaptive bin holds. */
export function histogram({ lower, upper, counts }, feature, labels, process, trays = []) {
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
      trays.map((tray, index) => {
        const y = (100 * (index + 0.5)) / trays.length;
        return tray && el("line.tray", { x1: x(tray.low), x2: x(tray.high), y1: y, y2: y });
      }),
    ),
    el(
      "div.axis",
      limits.map((limit) => el("span", at(x(limit)), limit.toFixed(digits))),
      process && el("span.mean", { ...at(x(process.mean)), title: "Mean" }, "▲"),
    ),
  );
}

/** Plots [predicted, measured] pairs. A point on the diagonal was predicted exactly. */
export function scatter(pairs) {
  const [least, most] = [Math.min(...pairs.flat()), Math.max(...pairs.flat())];
  const scaled = (value) => 4 + (92 * (value - least)) / (most - least || 1);
  const dots = pairs.map(
    ([predicted, measured]) => `M${scaled(predicted)} ${100 - scaled(measured)}h0`,
  );
  return el(
    "div.scatter",
    plot(
      "Measured values upwards, against predicted values across",
      el("line.edge", { x1: 0, y1: 100, x2: 100, y2: 0 }),
      el("path.dots", { d: dots.join("") }),
    ),
  );
}
