// The line that this page was served for, and what its parts, bins and sizes are called.

import { listed, say } from "./words.js";

export const { changes, subject } = document.body.dataset;
export const layout = JSON.parse(document.body.dataset.layout ?? "null");
export const API = `/api/lines/${layout?.line}`;
export const PAGES = `/lines/${layout?.line}`;

// A record can be older than the line file. It may then name a component, a bin or a fit that no
// longer exists, so these functions fall back on what the record itself says.

export const rackOf = (name) => layout.components.find((rack) => rack.name === name);

export const componentName = (name) => rackOf(name)?.display_name ?? name;

export const labelOf = (name, bin) => rackOf(name)?.labels[bin - 1] ?? String(bin);

/** Splits "lifter[3]" into ["lifter", "3"]. A name that is not in a row has no number. */
export const splitNumber = (name) => name.match(/^(.*?)(?:\[(\d+)\])?$/).slice(1);

export const stationName = (name) => layout.station_settings[name]?.display_name ?? name;

export const variantName = (name) => layout.variants[name]?.display_name ?? name;

/** Returns a variant's fits. With no variant, they are the line's own. */
export const fitsOf = (variant) => layout.variants[variant]?.fits ?? layout.fits;

export const fitOf = (element) =>
  [layout, ...Object.values(layout.variants)]
    .flatMap(({ fits }) => fits)
    .find((fit) => fit.name === splitNumber(element)[0]);

export const fitUnit = (element) => fitOf(element)?.unit ?? layout.unit;

/** Writes the element "oil[3]" as "Oil clearance 3". */
export function fitName(element) {
  const [name, number] = splitNumber(element);
  return [fitOf(name)?.display_name ?? name, number].join(" ").trim();
}

/** Writes the position "lifter[3]" as "Lifter 3", and a roller's "left" as "Roller (left)". */
export function positionName(position) {
  const [name, number] = splitNumber(position);
  const component = layout.positions[position] ?? name;
  if (component !== name) return `${componentName(component)} (${position})`;
  return [componentName(name), number].join(" ").trim();
}

/** Returns what this rack's bins are called: bin, lane, slot or grade. */
export const binWord = (rack) => say(`bin.${binKind(rack)}`);

export const binKind = (rack) =>
  rack?.supply === "graded" ? "graded" : (rack?.storage ?? "loose");

/** Names one bin, as in "lane 3". */
export const binName = (component, bin) =>
  `${binWord(rackOf(component))}\u00a0${labelOf(component, bin)}`;

export const placementText = (component, { status, bin }) =>
  status === "stored" ? binName(component, bin) : say(`placement.${status}`);

/** Turns the arguments of one of the line's reason codes into the names that operators know. */
export function namedArguments(values = {}) {
  const { component, components, position, bin, wanted_bin: wanted, seconds } = values;
  return {
    ...values,
    component: componentName(component),
    components: components && listed(components.map(componentName)),
    variant: variantName(values.variant),
    position: position && positionName(position),
    bin: bin && binName(component, bin),
    wanted_bin: wanted && binName(component, wanted),
    seconds: seconds && Math.round(seconds),
  };
}
