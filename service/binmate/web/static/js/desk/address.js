// Keeps what a page was asked in its address, so that a reload, Back and bookmarks all work.

import { el, render } from "../shared/dom.js";
import { problem } from "./history.js";

export const asked = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

export const hashOf = (query) => `#${new URLSearchParams(query)}`;

/** @returns {Record<string, any>} The fields of a form that are filled in, with no padding. */
export const filledIn = (form) =>
  Object.fromEntries(
    [...new FormData(form)].map(([name, text]) => [name, `${text}`.trim()]).filter(([, t]) => t),
  );

export function fill(form, values) {
  for (const field of form.querySelectorAll("[name]")) {
    if (field.type === "checkbox") field.checked = field.name in values;
    else field.value = values[field.name] ?? (field.options ? field.options[0].value : "");
  }
}

/** Asking the same again fetches the answer afresh. */
export function ask(query) {
  if (hashOf(query) === location.hash) dispatchEvent(new HashChangeEvent("hashchange"));
  else location.hash = hashOf(query);
}

/** Shows `await answer(asked())` in `place`, now and whenever the question changes. */
export function follow(place, answer) {
  let latest = 0;
  async function show() {
    const turn = ++latest;
    place.hidden = false;
    render(place, el("p.muted", "Looking…"));
    const content = await answer(asked()).catch(problem);
    if (turn !== latest) return;
    place.hidden = !content;
    render(place, content);
  }
  addEventListener("hashchange", show);
  show();
  return show;
}
