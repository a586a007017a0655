// The strip in which a page says what came of something that is no longer on screen.

import { byId, render } from "./dom.js";

const NOTICE_MS = 15_000;

let timer;

/** Shows `text` for a while. With no text, it takes the last notice away. */
export function tell(text = "", { isGood = false } = {}) {
  const notice = byId("notice");
  notice.hidden = !text;
  notice.classList.toggle("bad", !isGood);
  render(notice, text);
  // Only a popover shows above an open dialog.
  notice.popover = text && document.querySelector("dialog[open]") ? "manual" : null;
  if (notice.popover) notice.togglePopover(true);
  clearTimeout(timer);
  if (text) timer = setTimeout(tell, NOTICE_MS);
}
