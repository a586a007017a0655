// Checks each finished entry for slips of the hand, and sends it until the line answers.

import { Fault, newId } from "../shared/api.js";
import { rackOf, subject } from "../shared/line.js";
import { answerTo, Outbox } from "../shared/outbox.js";
import { sizeText } from "../shared/sizes.js";
import { untilToken } from "../shared/token.js";

const DOUBLE_MS = 10_000; // The same sizes again within this time may be the same part.

const rack = rackOf(subject);

export class Entries {
  #outbox = new Outbox("entry", (entry) => this.#deliver(entry));
  #ask;
  #answered;
  #booked = null; // This is the last entry that was booked.

  /** True while an entry cannot be sent, because nobody has given the token. */
  isLocked = false;

  /**
   * `ask(kind, values)` puts a question to the operator, and resolves to true for yes.
   * `answered(entry, outcome)` is called with a placement, a Fault, `{wild}` with the names of the
   * sizes that the operator took back, or null for a doubled entry.
   */
  constructor(ask, answered) {
    this.#ask = ask;
    this.#answered = answered;
    for (const entry of this.#outbox.leftOver()) this.#send(entry);
  }

  get waiting() {
    return this.#outbox.items.length;
  }

  /**
   * Its id and its time let the line know this very entry again, however late it comes.
   * A master's size is not questioned, as it may well lie outside a part's limits.
   */
  add({ id, measured, typed }, isMaster) {
    const reading = { id: id || newId(), ...measured, time: new Date().toISOString() };
    this.#send({
      reading,
      typed,
      sizes: id ? null : JSON.stringify(measured),
      isChecked: isMaster,
    });
  }

  /** A part that was taken back may be measured again at once. */
  forget(id) {
    if (this.#booked?.reading.id === id) this.#booked = null;
  }

  async #send(entry) {
    this.#answered(entry, await this.#outbox.add(entry));
  }

  async #deliver(entry) {
    if (!entry.isChecked) {
      if (this.#isDouble(entry) && !(await this.#ask("double"))) return null;
      // A reading that cannot be read at all is sent on, so that the line records its refusal.
      const { wild = [] } = await this.#outcome(`/gauges/${subject}/preview`, entry.reading);
      if (wild.length && !(await this.#ask("wild", wildValues(wild[0]))))
        return { wild: wild.map(({ feature }) => feature) };
      entry.isChecked = true;
      this.#outbox.save();
    }
    const outcome = await this.#outcome(`/readings/${subject}`, entry.reading);
    if (!(outcome instanceof Fault)) this.#booked = entry;
    return outcome;
  }

  #isDouble({ sizes, at }) {
    return sizes !== null && sizes === this.#booked?.sizes && at - this.#booked.at < DOUBLE_MS;
  }

  /** Returns the answer, or the Fault of a refusal. */
  async #outcome(path, reading) {
    for (;;) {
      const outcome = await answerTo(path, reading).catch((fault) => fault);
      if (!(outcome instanceof Fault && outcome.status === 401)) return outcome;
      this.isLocked = true;
      await untilToken();
      this.isLocked = false;
    }
  }
}

function wildValues({ feature: name, size }) {
  const feature = rack.features.find((each) => each.name === name);
  const [lower, upper] = [feature.edges[0], feature.edges.at(-1)].map((s) => sizeText(feature, s));
  return { size: `${name} ${sizeText(feature, size)}`.trim(), lower, upper, unit: feature.unit };
}
