// Turns touches, keys, foot switches and scanners into presses. A press counts only for the screen
// that was showing when it began, so that nobody confirms an instruction that they have not seen.

const SETTLE_MS = 1000; // Nobody reads a new screen and acts on it sooner than this.
const REST_MS = 400; // Presses that follow one another faster than this are all one press.
const BURST_MS = 70; // Keys that follow one another faster than this come from a scanner.
const ALIASES = { Enter: "\n", Escape: "c" };

export class Presses {
  #handlers;
  #screen = null;
  #armedAt = Infinity;
  #last = {};
  #touched = null;
  #burst = null;
  #down = new Set();

  /**
   * `meaning(text)` returns the action that a typed or scanned text stands for, if there is one.
   * `act(action)` is called for a press that counts, and `tooSoon()` for one that came too early.
   * `scan(text)` is called for a scanned text that stands for no action.
   * While `isListening()` returns false, keys are left to the page.
   */
  constructor(handlers) {
    this.#handlers = handlers;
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

  /** This goes by the event's own time, because a slow computer may handle it much later. */
  #begin({ timeStamp: at }) {
    if (at >= this.#armedAt) return { at, armedAt: this.#armedAt };
    this.#armedAt = Math.max(this.#armedAt, at + REST_MS);
    return { at };
  }

  #end(press, action) {
    if (press.armedAt !== this.#armedAt) return this.#handlers.tooSoon?.();
    const isBounce = action === this.#last.action && press.at - this.#last.at < REST_MS;
    this.#last = { action, at: press.at };
    if (!isBounce) this.#handlers.act(action);
  }

  #touch(event) {
    this.#touched = actionOf(event) ? this.#begin(event) : null;
  }

  #click(event) {
    const action = actionOf(event);
    // A click with no pointer comes from assistive technology.
    if (action) this.#end(this.#touched ?? (event.detail ? {} : this.#begin(event)), action);
    this.#touched = null;
  }

  #key(event) {
    if (this.#handlers.isListening?.() === false) return;
    const key = ALIASES[event.key] ?? event.key;
    if (key.length > 1 || isShortcut(event) || isForAnotherControl(event, key)) return;
    event.preventDefault();
    if (event.repeat || this.#down.has(event.code)) return;
    this.#down.add(event.code);
    this.#burst ??= { ...this.#begin(event), text: "" };
    const burst = this.#burst;
    burst.text += key;
    clearTimeout(burst.timer);
    burst.timer = setTimeout(() => this.#endBurst(burst), BURST_MS);
  }

  #endBurst(burst) {
    this.#burst = null;
    const text = burst.text.trim();
    // A foot switch can bounce, and then sends its letter several times.
    const action = this.#handlers.meaning(text.toLowerCase().replace(/^([a-z])\1+$/, "$1"));
    if (action) this.#end(burst, action);
    else if (text && burst.text.length > 1) this.#handlers.scan?.(text);
  }
}

const actionOf = (event) => event.target.closest?.("[data-action]")?.dataset.action;

const isShortcut = (event) =>
  (event.ctrlKey || event.altKey || event.metaKey) && !event.getModifierState("AltGraph");

const isForAnotherControl = ({ target }, key) =>
  target.closest?.(key.trim() ? "dialog, input" : "dialog, input, a, summary, button");
