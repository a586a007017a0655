// The overview's charts, and its bins.

import { colour, literal, plot, rule } from "../desk/plot.js";
import { el, fitted } from "../shared/dom.js";
import { clock } from "../shared/format.js";
import { binName } from "../shared/line.js";
import { sizeText } from "../shared/sizes.js";

const LETTERS = 28; // About so many fit side by side above the narrowest histogram.
const LEAST_SPAN = 0.02; // A trend's axis covers at least this share, so that noise looks flat.

/** `keys` name the shares to draw. With `fromTop` the axis ends at 100%, else it starts at 0. */
export function trendChart(points, keys, fromTop) {
  if (points.length < 2)
    return el("p.muted.empty", "The trend appears once more parts have been gauged.");
  const shares = points.flatMap((point) => keys.map((key) => point[key])).filter((s) => s !== null);
  const span = 1.05 * Math.max(LEAST_SPAN, ...shares.map((share) => (fromTop ? 1 - share : share)));
  const lines = keys.map((key) => ({
    y: points.map((point) => point[key]),
    mode: "lines",
    line: key.startsWith("promised")
      ? { color: colour("mark"), dash: "dash" }
      : { color: colour("accent"), width: 2.5 },
  }));
  const ticks = [0.15, 0.85].map((share) => Math.round(share * (points.length - 1)));
  const range = fromTop ? [1 - span, 1 + span / 30] : [-span / 30, span];
  return plot("trend", "Trend", lines, {
    margin: { l: 42, r: 24, t: 6, b: 22 },
    xaxis: { tickvals: ticks, ticktext: ticks.map((n) => clock(points[n].at)), ticks: "outside" },
    yaxis: { range, tickformat: ".1~%", nticks: 4, showgrid: true },
  });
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
  const { edges, digits } = feature;
  const [limits, step] = [[edges[0], edges.at(-1)], (upper - lower) / counts.length];
  const x = counts.map((_, index) => lower + (index + 0.5) * step);
  const inside = process?.has_drifted ? "#e9b64a" : "#aab5c0";
  const color = x.map((size) => (size < limits[0] || size > limits[1] ? colour("bad") : inside));
  const note = (text, at, y, yanchor) => ({
    text,
    x: at,
    y,
    yanchor,
    yref: "paper",
    showarrow: false,
  });
  const name = (label, index) => {
    const [from, to] = edges.slice(index);
    const fits = label.length <= (LETTERS * (to - from)) / (upper - lower);
    return fits && note(literal(label), (from + to) / 2, 1, "bottom");
  };
  const held = (tray, index) => {
    const y = 1 - (index + 0.5) / trays.length;
    const ends = tray && { x0: tray.low - step / 2, x1: tray.high + step / 2, y0: y, y1: y };
    return (
      tray && { type: "line", yref: "paper", ...ends, line: { color: colour("accent"), width: 5 } }
    );
  };
  const mean = process && note("▲", Math.min(upper, Math.max(lower, process.mean)), 0.04, "top");
  const bars = { type: "bar", x, y: counts, marker: { color } };
  return plot("histogram", "Latest readings against the bin limits", [bars], {
    margin: { l: 16, r: 16, t: 18, b: 20 },
    bargap: 0.12,
    xaxis: {
      range: [lower, upper],
      tickvals: limits,
      tickformat: `.${digits}f`,
      linecolor: colour("mark"),
      tickangle: 0,
    },
    yaxis: { visible: false, rangemode: "nonnegative" },
    shapes: [
      ...edges
        .slice(1, -1)
        .map((x) => rule({ x }, { color: colour("muted"), width: 1, dash: "2,3" })),
      ...limits.map((x) => rule({ x }, { color: colour("ink"), width: 2 })),
      ...trays.map(held).filter(Boolean),
    ],
    annotations: [...(labels?.length > 1 ? labels.map(name) : []), mean].filter(Boolean),
  });
}

/** Plots [predicted, measured] pairs. A point on the diagonal was predicted exactly. */
export function scatter(pairs) {
  const ends = [Math.min(...pairs.flat()), Math.max(...pairs.flat())];
  const [x, y] = [0, 1].map((side) => pairs.map((pair) => pair[side]));
  const axis = { showticklabels: false, linecolor: colour("rule"), mirror: true };
  const data = [
    { x: ends, y: ends, mode: "lines", line: { color: colour("muted"), width: 1, dash: "2,3" } },
    { x, y, mode: "markers", marker: { color: colour("accent"), size: 4 } },
  ];
  return plot("scatter", "Measured values upwards, against predicted values across", data, {
    margin: { l: 1, r: 1, t: 1, b: 1 },
    xaxis: axis,
    yaxis: axis,
  });
}
