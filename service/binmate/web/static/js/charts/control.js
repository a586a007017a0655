// Draws one control chart: the values or their means above, and the ranges below.

import { when } from "../desk/history.js";
import { colour, literal, plot, rule } from "../desk/plot.js";

const TICKS = 3;
const SPECIFICATION_REACH = 2.5; // Limits further out than so many control limits are left out.

export const RULES = {
  beyond: "beyond a control limit",
  two_of_three: "two of three beyond 2 σ on one side",
  four_of_five: "four of five beyond 1 σ on one side",
  eight_on_one_side: "eight in a row on one side",
  trend: "six in a row rising or falling",
  range: "the range is beyond its limit",
};

/** `write` formats a value. */
export function controlChart(chart, isSingle, write) {
  const { points, standing, mean_limits: means, range_limits: ranges } = chart;
  const [, centre, upper] = means;
  const isNear = (limit) =>
    limit !== null && Math.abs(limit - centre) < SPECIFICATION_REACH * (upper - centre);
  // A mean scatters less than a single part does, so only single values meet the tolerance here.
  const tolerance = [standing.lower, standing.upper].filter((limit) => isSingle && isNear(limit));
  const controlLine = (yref) => (y, index) => ({
    y,
    yref,
    line: { color: colour("muted"), width: 1, dash: index === 1 ? "solid" : "dash" },
  });
  const lines = [...means.map(controlLine("y")), ...ranges.map(controlLine("y2"))];
  const ticks = Array.from(
    { length: TICKS },
    (_, index) => points[Math.floor((points.length * (index + 0.5)) / TICKS)],
  );
  const beside = { xref: "paper", x: 1, xanchor: "left", showarrow: false };
  const within = { xref: "paper", x: 0, xanchor: "left", yanchor: "bottom", showarrow: false };
  const title = (text, y) => ({ ...within, yref: "paper", y, text });
  const unit = standing.unit && `, ${literal(standing.unit)}`;
  const axis = { showticklabels: false, linecolor: colour("rule"), mirror: true };
  return plot(
    "control",
    "Control chart",
    [trace(points, "mean", "y", write), trace(points, "range", "y2", write)],
    {
      margin: { l: 2, r: 14 + 7 * write(upper).length, t: 22, b: 40 },
      hovermode: "closest",
      xaxis: {
        anchor: "y2",
        range: [points[0].number - 1, points.at(-1).number + 1],
        tickvals: ticks.map(({ number }) => number),
        ticktext: ticks.map(({ at }) => when(at).replace(" ", "<br>")),
        ticks: "outside",
        tickangle: 0,
      },
      yaxis: { ...axis, domain: [0.38, 1] },
      yaxis2: { ...axis, domain: [0, 0.29], rangemode: "tozero" },
      shapes: [
        ...lines.map((each) => rule(each, each.line)),
        ...tolerance.map((y) => rule({ y }, { color: colour("ink"), width: 2 })),
      ],
      annotations: [
        ...lines.map(({ y, yref }) => ({ ...beside, y, yref, text: write(y) })),
        title((isSingle ? "Single values" : "Means") + unit, 1),
        title((isSingle ? "Moving ranges" : "Ranges") + unit, 0.29),
      ],
    },
  );
}

/** A signal has its own shape as well as its colour, for a printer that has only black. */
function trace(points, key, yaxis, write) {
  const broken = points.map(({ signals }) =>
    signals.filter((name) => (name === "range") === (key === "range")),
  );
  const marks = (signal, usual) => broken.map(({ length }) => (length ? signal : usual));
  const note = (point, index) => [
    `${write(point[key])} at ${when(point.at)}`,
    literal(point.id),
    ...broken[index].map((name) => RULES[name]),
  ];
  return {
    x: points.map(({ number }) => number),
    y: points.map((point) => point[key]),
    yaxis,
    mode: "lines+markers",
    line: { color: colour("mark"), width: 1 },
    marker: {
      color: marks(colour("bad"), colour("accent")),
      symbol: marks("x", "circle"),
      size: marks(10, 5),
      opacity: 1,
      line: { width: 0 },
    },
    hoverinfo: "text",
    text: points.map((point, index) => note(point, index).join("<br>")),
  };
}
