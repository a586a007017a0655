// The line that this page was served for.

export const { changes, subject } = document.body.dataset;
export const layout = JSON.parse(document.body.dataset.layout ?? "null");
export const API = `/api/lines/${layout?.line}`;
export const PAGES = `/lines/${layout?.line}`;

export const rackOf = (name) => layout.components.find((rack) => rack.name === name);

/** A record can be older than the line file, and name a bin that is gone. */
export const labelOf = (name, bin) => rackOf(name)?.labels[bin - 1] ?? String(bin);

export function binWord(rack) {
  if (rack.supply === "graded") return "grade";
  return { loose: "bin", fifo: "lane", slots: "slot" }[rack.storage];
}

export function sizesText(rack, sizes) {
  const texts = sizes.map((size, index) => {
    const feature = rack?.features[index];
    return feature ? `${feature.name} ${size.toFixed(feature.digits)}`.trim() : size;
  });
  return `${texts.join(" · ")} ${layout.unit}`;
}

export function placementText(rack, { status, bin }) {
  if (status === "stored") return `${binWord(rack)} ${labelOf(rack.name, bin)}`;
  return status.replaceAll("_", " ");
}
