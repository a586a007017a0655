// Draws a figure with Plotly, which the daemon serves. The page does not wait for its script.

import { byId, el } from "../shared/dom.js";

const REDRAW_MS = 3000; // A figure that keeps changing is drawn no more often than this.

const style = getComputedStyle(document.body);
const library = new Promise((resolve) => {
  const loaded = () => Reflect.get(window, "Plotly") && resolve(Reflect.get(window, "Plotly"));
  byId("plotly").addEventListener("load", loaded);
  loaded();
});

/** Returns one of the style sheet's colours, such as "accent". */
export const colour = (name) => style.getPropertyValue(`--${name}`);

/** Plotly reads tags in its texts, so what a user wrote must pass through this. */
export const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

/** Returns an element that shows Plotly's `data` and `layout`. The style sheet gives its size. */
export function plot(kind, label, data, layout) {
  const axes = Object.entries(layout)
    .filter(([key]) => /^[xy]axis/.test(key))
    .map(([key, axis]) => [
      key,
      { fixedrange: true, zeroline: false, showgrid: false, gridcolor: colour("rule"), ...axis },
    ]);
  const whole = {
    font: { family: style.fontFamily, size: 12, color: colour("muted") },
    showlegend: false,
    dragmode: false,
    hovermode: false,
    ...layout,
    ...Object.fromEntries(axes),
  };
  const figure = JSON.stringify({ data, layout: whole });
  return el("binmate-plot", { class: kind, role: "img", "aria-label": label, figure });
}

/** Returns a line across the whole plot, upright at an `x` or level at a `y`. */
export function rule({ x = null, y = null, yref = "y" }, line) {
  const ends =
    x === null
      ? { xref: "paper", x0: 0, x1: 1, yref, y0: y, y1: y }
      : { yref: "paper", y0: 0, y1: 1, x0: x, x1: x };
  return { type: "line", line, ...ends };
}

class Plot extends HTMLElement {
  static observedAttributes = ["figure"];
  #plotly;
  #timer;
  #resizing = new ResizeObserver(() => this.draw());

  async connectedCallback() {
    this.#plotly = await library;
    if (this.isConnected) this.#resizing.observe(this);
  }

  disconnectedCallback() {
    this.#resizing.disconnect();
    if (this.firstChild) this.#plotly.purge(this.firstChild);
  }

  attributeChangedCallback() {
    if (this.firstChild) this.#timer ??= setTimeout(() => this.draw(), REDRAW_MS);
  }

  draw() {
    this.#timer = null;
    const { clientWidth: width, clientHeight: height } = this;
    if (!this.#plotly || !width) return;
    const { data, layout } = JSON.parse(this.getAttribute("figure"));
    const options = { displayModeBar: false, staticPlot: !layout.hovermode };
    const canvas = this.firstChild ?? this.appendChild(el("div"));
    this.#plotly.react(canvas, data, { ...layout, width, height }, options);
  }
}

customElements.define("binmate-plot", Plot);

// A browser prints without telling any observer that the page has a new width.
matchMedia("print").addEventListener("change", () => {
  for (const each of document.querySelectorAll("binmate-plot")) {
    if (each instanceof Plot) each.draw();
  }
});
