// Turns touches, keys, foot switches and scanners into actions, each meant for what was on screen.

const SETTLE_MS = 1000; // nobody has read a new screen and acted on it sooner
const REST_MS = 400; // presses that keep coming are all one press
const BURST_MS = 70; // keys that follow one another faster come from a scanner
const KEYS = {
  d: "done",
  p: "passed",
  f: "failed",
  x: "declined",
  e: "empty",
  b: "back",
  c: "cancel",
};
const ALIASES = { Enter: "\n", " ": "\n", Escape: "c" };

export class Presses {
  #screen = null;
  #armedAt = Infinity;
  #touched = null;
  #burst = null;
  #down = new Set();

  /** Calls `act(action)` for a press that counts, and `tooSoon()` for one that does not yet. */
  constructor(act, tooSoon) {
    Object.assign(this, { act, tooSoon });
    addEventListener("pointerdown", (event) => this.#touch(event));
    addEventListener("mousedown", (event) => actionOf(event) && event.preventDefault());
    addEventListener("click", (event) => this.#click(event));
    addEventListener("keydown", (event) => this.#key(event));
    addEventListener("keyup", (event) => this.#down.delete(event.code));
    addEventListener("blur", () => this.#down.clear());
  }

  get isArmed() {
    return performance.now() >= this.#armedAt;
  }

  /** `screen` names what is shown, or is null while nothing may be pressed. */
  show(screen) {
    if (screen === this.#screen) return;
    this.#screen = screen;
    this.#armedAt = screen === null ? Infinity : performance.now() + SETTLE_MS;
  }

  /** A press is judged by the moment that it began. */
  #begin() {
    if (this.isArmed) return { armedAt: this.#armedAt };
    this.#armedAt = Math.max(this.#armedAt, performance.now() + REST_MS);
    return {};
  }

  #end(press, action) {
    if (press.armedAt === this.#armedAt) this.act(action);
    else this.tooSoon();
  }

  #touch(event) {
    this.#touched = actionOf(event) ? this.#begin() : null;
  }

  #click(event) {
    const action = actionOf(event);
    // A click with no pointer comes from assistive technology.
    if (action) this.#end(this.#touched ?? (event.detail ? {} : this.#begin()), action);
    this.#touched = null;
  }

  #key(event) {
    const key = ALIASES[event.key] ?? event.key.toLowerCase();
    const isElsewhere = event.target.closest?.(
      key === "\n" ? "dialog, a, summary, button" : "dialog",
    );
    if (isElsewhere || key.length > 1 || event.ctrlKey || event.altKey || event.metaKey) return;
    event.preventDefault();
    if (event.repeat || this.#down.has(event.code)) return;
    this.#down.add(event.code);
    const burst = (this.#burst ??= { ...this.#begin(), text: "" });
    burst.text += key;
    clearTimeout(burst.timer);
    burst.timer = setTimeout(() => {
      this.#burst = null;
      const action = meaning(burst.text);
      if (action) this.#end(burst, action);
    }, BURST_MS);
  }
}

const actionOf = (event) => event.target.closest?.("[data-action]")?.dataset.action;

/** A scanned part id means nothing, whatever letters it holds. */
function meaning(typed) {
  const text = typed.trim().replace(/^([a-z])\1+$/, "$1"); // a switch can bounce
  if (text === "") return "done";
  if (text.length === 1) return KEYS[text] ?? text;
  return Object.values(KEYS).includes(text) && text;
}
