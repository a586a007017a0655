// Builds elements. Text only ever becomes text nodes, so nothing that a user wrote is markup.

/** @returns {any} The templates say what kind of element each id is. */
export const byId = (id) => document.getElementById(id);

/**
 * Makes an element from a tag with classes, optional attributes, and children. For example:
 * el("p.note", {title: "a", style: {"--fill": 0.5}}, "text", [more], condition && other)
 */
export function el(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  const {
    style = {},
    class: more,
    ...attributes
  } = children[0]?.constructor === Object ? children.shift() : {};
  for (const name of [...classes, more].flat()) if (name) node.classList.add(name);
  for (const [name, value] of Object.entries(style)) node.style.setProperty(name, value);
  for (const [name, value] of Object.entries(attributes)) {
    if (isGiven(value)) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat(Infinity).filter(isGiven));
  return node;
}

/** Makes `parent` hold `children`. It changes only what differs, so focus and presses survive. */
export function render(parent, ...children) {
  patchChildren(parent, el("div", children));
}

/** Each cell also carries its heading, for a screen that is too narrow for columns. */
export function table(headings, rows) {
  const label = (column) => headings[column].textContent ?? headings[column];
  const cell = (value, column) => el("td", { "data-label": label(column) }, value);
  const head = headings.map((heading) => el("th", heading));
  const body = rows.map((values) => el("tr", values.map(cell)));
  return el("table", el("thead", el("tr", head)), el("tbody", body));
}

export const facts = (pairs) =>
  el(
    "dl.facts",
    pairs.filter(Boolean).map(([name, value]) => [el("dt", name), el("dd", value)]),
  );

const LONGEST_WORD = 8; // A word of more ems than this is broken, or it would be too small to read.
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `bold 100px ${getComputedStyle(document.body).fontFamily}`;

// The pages set every digit as wide as a zero.
const ems = (text) => ruler.measureText(text.replace(/\d/g, "0")).width / 100;

/**
 * Returns the attributes that let the style sheet shrink `texts` to fit their boxes: the width of
 * the longest text and of the longest word, in ems. A label such as 3.250 must never be broken.
 */
export function fitted(...texts) {
  const words = texts.flatMap((text) => text.split(/(?<=[\s_-]|\p{Script=Han})/u));
  const widest = (all) => Math.max(0.5, ...all.map(ems));
  return { style: { "--width": widest(texts), "--word": Math.min(widest(words), LONGEST_WORD) } };
}

/** Lets a long name wrap after its underscores instead of inside a word. */
export const wrapping = (name) => name.split(/(?<=_)/).map((piece) => [piece, el("wbr")]);

const isGiven = (value) => value !== null && value !== undefined && value !== false;

function patchChildren(parent, wanted) {
  const nodes = [...wanted.childNodes];
  while (parent.childNodes.length > nodes.length) parent.lastChild.remove();
  nodes.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (!old.isEqualNode(node)) patch(old, node);
  });
}

function patch(old, node) {
  // An element with a new key is made anew, so that its animation plays again.
  if (!old.dataset || old.nodeName !== node.nodeName || old.dataset.key !== node.dataset.key) {
    old.replaceWith(node);
    return;
  }
  for (const name of old.getAttributeNames()) {
    if (!node.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of node.attributes) {
    if (name === "style")
      old.style.cssText = value; // The content security policy forbids setting the attribute.
    else if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  if (!customElements.get(old.localName)) patchChildren(old, node); // Those draw themselves.
}
