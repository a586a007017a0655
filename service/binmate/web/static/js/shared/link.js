// Keeps a page up to date, and hides its content as soon as it may be out of date.

import { pause, request } from "./api.js";
import { byId, el, render } from "./dom.js";
import { clock } from "./format.js";
import { betweenEntries } from "./keys.js";
import { layout } from "./line.js";
import { explained } from "./reasons.js";
import { say } from "./words.js";

const SILENCE_MS = 3000; // The link counts as lost when an answer is this much overdue.
const RETRY_MS = 1000;

export class Link {
  #heardAt = 0;
  #isUp = false;
  #changes = 0;

  /** Calls `show(view)` every `pace` ms. A lost link gives `show(null)` and displays `advice`. */
  constructor(path, pace, show, advice) {
    this.path = path;
    this.pace = pace;
    this.show = show;
    this.advice = advice;
    const check = () => this.#isUp && !this.isLive && this.#lose();
    setInterval(check, 250);
    document.addEventListener("visibilitychange", check);
    this.#poll();
  }

  /** This goes by the wall clock, because timers stop while a tablet sleeps. */
  get isLive() {
    return this.#isUp && Math.abs(Date.now() - this.#heardAt) < SILENCE_MS + this.pace;
  }

  /** Call this after a change, to discard an answer that was asked for before it. */
  outdate() {
    this.#changes += 1;
  }

  async #poll() {
    for (;;) {
      const [changes, askedAt] = [this.#changes, Date.now()];
      try {
        const view = await request(this.path, {}, SILENCE_MS);
        if (changes === this.#changes) this.#hear(view, askedAt);
      } catch (fault) {
        if (fault.status === undefined) console.error(fault);
        this.#lose(fault);
      }
      await pause(this.#isUp && !document.hidden ? this.pace : RETRY_MS);
    }
  }

  #hear(view, askedAt) {
    if (view.status && view.status.revision !== layout.revision) {
      this.#lose({ status: 503, message: say("link.reloading") });
      betweenEntries().then(() => location.reload());
      return;
    }
    [this.#heardAt, this.#isUp] = [askedAt, true];
    if (!this.isLive) return this.#lose();
    const trouble = view.status?.reason && explained("health", view.status);
    byId("degraded").hidden = !trouble;
    render(byId("degraded"), trouble && [say("link.degraded"), " ", el("small", trouble)]);
    byId("link").dataset.state = "live";
    render(byId("link"), say("link.live"), " ", el("time", clock(askedAt / 1000)));
    byId("lost").hidden = true;
    byId("live").hidden = false;
    this.show(view);
  }

  #lose(fault) {
    this.#isUp = false;
    const [title, cause] = fault?.status
      ? [say("link.stopped"), explained("health", { ...fault.body, reason: fault.message })]
      : [say("link.lost"), say("link.lost_cause")];
    byId("live").hidden = byId("degraded").hidden = true;
    byId("lost").hidden = false;
    byId("link").dataset.state = "lost";
    render(byId("link"), say("link.not_live"));
    const since = this.#heardAt
      ? say("link.last_heard", { time: clock(this.#heardAt / 1000) })
      : "";
    render(
      byId("lost"),
      el(
        "div",
        el("h1", title),
        el("p.advice", this.advice),
        el("p", cause),
        el("p", since, " ", say("link.comes_back")),
      ),
    );
    this.show(null);
  }
}
