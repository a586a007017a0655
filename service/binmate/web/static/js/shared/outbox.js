// Keeps what a person has entered, and sends it in order until the line answers.
//
// The browser stores each item, so that it outlasts a reload. Every item has an id or sets a state,
// so it counts once however often it is sent.

import { Fault, newId, pause, post } from "./api.js";
import { byId } from "./dom.js";
import { clock } from "./format.js";
import { API } from "./line.js";
import { tell } from "./notice.js";
import { faultText } from "./reasons.js";
import { withToken } from "./token.js";
import { say } from "./words.js";

const RETRY_MS = 1000;
// A page that was closed for longer sends nothing, as the floor has moved on without it.
const CLOSED_MS = 30 * 60_000;

export class Outbox {
  items = [];
  #prefix;
  #deliver;
  #turn = Promise.resolve();

  /** `deliver(item)` sends one item, and returns what came of it. */
  constructor(name, deliver) {
    this.#prefix = `binmate-${name}:${location.pathname}:`;
    this.#deliver = deliver;
    setInterval(() => this.save(), 60_000);
  }

  /** Returns the item's outcome, once all earlier items have theirs. */
  add(item) {
    item.key ??= newId();
    item.at ??= Date.now();
    this.items.push(item);
    this.save();
    const outcome = this.#turn
      .then(() => this.#deliver(item))
      .finally(() => {
        this.items.shift();
        localStorage.removeItem(this.#prefix + item.key);
      });
    this.#turn = outcome.catch(() => {});
    return outcome;
  }

  /** Call this after changing an item. */
  save() {
    for (const item of this.items)
      localStorage.setItem(this.#prefix + item.key, JSON.stringify({ ...item, seen: Date.now() }));
  }

  /** Returns the items that an earlier visit to this page left unanswered, oldest first. */
  leftOver() {
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(this.#prefix));
    const items = keys.map((key) => JSON.parse(localStorage.getItem(key)));
    const isStale = (item) => Date.now() - item.seen > CLOSED_MS;
    for (const { key, at } of items.filter(isStale)) {
      localStorage.removeItem(this.#prefix + key);
      tell(say("link.never_answered", { time: clock(at / 1000) }));
    }
    return items.filter((item) => !isStale(item)).sort((one, other) => one.at - other.at);
  }
}

/** Sends until an answer comes, and returns it. It throws the Fault of a refusal. */
export async function answerTo(path, body) {
  try {
    for (;;) {
      try {
        return await withToken(() => post(API + path, body));
      } catch (fault) {
        if (!(fault instanceof Fault && fault.isUnanswered)) throw fault;
      }
      byId("unanswered").hidden = false;
      await pause(RETRY_MS);
    }
  } finally {
    byId("unanswered").hidden = true;
  }
}

const changes = new Outbox("change", ({ path, body }) => answerTo(path, body));

/** Sends a change to the line, and returns its answer. It throws the Fault of a refusal. */
export const change = (path, body) => changes.add({ path, body });

/** Returns the bodies of the changes to `path` that have no answer yet. */
export const unanswered = (path) =>
  changes.items.filter((item) => item.path === path).map((item) => item.body);

for (const item of changes.leftOver()) {
  const time = clock(item.at / 1000);
  changes.add(item).then(
    () => tell(say("link.recorded_late", { time }), { isGood: true }),
    (fault) => tell(`${say("link.not_recorded")} ${faultText(fault)}`),
  );
}
