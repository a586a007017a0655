// Turns touches and keys into presses. A press counts only for the screen that was showing when it
// began, so that nobody confirms an instruction that they have not seen.

const SETTLE_MS = 1000; // Nobody reads a new screen and acts on it sooner than this.
const REST_MS = 400; // Presses that follow one another faster than this are all one press.

export class Presses {
  #act;
  #screen = null;
  #armedAt = Infinity;
  #last = { action: null, at: -Infinity };
  #touchedAt = null;

  /** `act(action)` is called for a press that counts. */
  constructor(act) {
    this.#act = act;
    addEventListener("pointerdown", (event) => {
      this.#touchedAt = actionOf(event) ? event.timeStamp : null;
    });
    addEventListener("mousedown", (event) => actionOf(event) && event.preventDefault());
    addEventListener("click", (event) => this.#click(event));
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

  /** `at` is when the press began, because a slow computer may handle it much later. */
  press(action, at) {
    if (action.startsWith("step:")) return this.#act(action); // It only moves a choice.
    if (at < this.#armedAt) {
      this.#armedAt = Math.max(this.#armedAt, at + REST_MS);
      return flash();
    }
    const isBounce = action === this.#last.action && at - this.#last.at < REST_MS;
    this.#last = { action, at };
    if (!isBounce) this.#act(action);
  }

  #click(event) {
    const action = actionOf(event);
    // A click with no pointer comes from assistive technology.
    if (action) this.press(action, this.#touchedAt ?? (event.detail ? 0 : event.timeStamp));
    this.#touchedAt = null;
  }
}

/** Shows that a press did not count. */
export function flash() {
  for (const row of document.querySelectorAll(".buttons")) row.animate({ opacity: [0.3, 1] }, 250);
}

const actionOf = (event) => event.target.closest?.("[data-action]")?.dataset.action;
