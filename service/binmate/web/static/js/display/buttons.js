// The large buttons of the station and gauge pages.

import { el } from "../shared/dom.js";

/** Draws a button that `Presses` reports as `action`. It never takes the keyboard's focus. */
export const actionButton = (action, text, key, isUsable) =>
  el(
    "button.action",
    {
      type: "button",
      tabindex: -1,
      "data-key": action,
      "data-action": action,
      "aria-disabled": String(!isUsable),
      "aria-keyshortcuts": key,
    },
    el("span", text),
    el("kbd", { "aria-hidden": "true" }, key),
  );
