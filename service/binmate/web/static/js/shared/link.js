// Keeps a page up to date, and takes its content away as soon as that cannot be vouched for.

import { pause, request } from "./api.js";
import { byId, el, render } from "./dom.js";
import { layout } from "./line.js";
import { clock, sentence } from "./format.js";

const SILENCE_MS = 3000; // with no answer for this long, beyond the pace, the link is lost
const RETRY_MS = 1000;

export class Link {
  #heardAt = 0;
  #isUp = false;
  #era = 0;

  /** Calls `show(view)` every `pace` ms. `advice` tells people what to do without the page. */
  constructor(path, pace, show, advice) {
    Object.assign(this, { path, pace, show, advice });
    const check = () => this.#isUp && !this.isLive && this.#lose();
    setInterval(check, 250);
    document.addEventListener("visibilitychange", check);
    this.#poll();
  }

  /** By the wall clock, which unlike timers runs on while a tablet sleeps. */
  get isLive() {
    return this.#isUp && Math.abs(Date.now() - this.#heardAt) < SILENCE_MS + this.pace;
  }

  /** After a change: an answer that is already on its way shows the time before. */
  outdate() {
    this.#era += 1;
  }

  async #poll() {
    for (;;) {
      const [era, askedAt] = [this.#era, Date.now()];
      try {
        const view = await request(this.path, {}, SILENCE_MS);
        if (era === this.#era) this.#hear(view, askedAt);
      } catch (fault) {
        if (fault.status === undefined) console.error(fault);
        this.#lose(fault);
      }
      await pause(this.#isUp && !document.hidden ? this.pace : RETRY_MS);
    }
  }

  #hear(view, askedAt) {
    if (view.status && view.status.revision !== layout.revision) {
      this.#lose({ status: 503, message: "its line file has changed; loading the page again" });
      location.reload();
      return;
    }
    [this.#heardAt, this.#isUp] = [askedAt, true];
    if (!this.isLive) return this.#lose();
    const trouble = view.status?.reason;
    byId("degraded").hidden = !trouble;
    render(byId("degraded"), trouble && ["Gauges cannot reach the line. ", sentence(trouble)]);
    byId("link").dataset.state = "live";
    render(byId("link"), "Live ", el("time", clock(askedAt / 1000)));
    byId("lost").hidden = true;
    byId("live").hidden = false;
    this.show(view);
  }

  #lose(fault) {
    this.#isUp = false;
    const [title, cause] = fault?.status
      ? ["Line not running", sentence(fault.message)]
      : ["No connection", "This screen gets no answer from binmate."];
    byId("live").hidden = byId("degraded").hidden = true;
    byId("lost").hidden = false;
    byId("link").dataset.state = "lost";
    render(byId("link"), "Not live");
    const since = this.#heardAt ? `Last heard at ${clock(this.#heardAt / 1000)}. ` : "";
    render(
      byId("lost"),
      el(
        "div",
        el("h1", title),
        el("p.advice", this.advice),
        el("p", cause),
        el("p", since, "The page comes back by itself."),
      ),
    );
    this.show(null);
  }
}
