// The clocks of every page under test. Nothing that a page decides depends on the machine's speed.
//
// The clock of keys and presses flies: each key and touch comes long after whatever came before.
// While a test sets `gap`, it stands still instead, and moves by just that much at each of them.
// The wall clock only creeps, so no answer is ever overdue unless a test adds to `wall`.

{
  const LONG_MS = 2000;
  const clock = { now: 0, wall: Date.now(), gap: null };
  const pass = (ms) => {
    clock.now += ms;
  };
  Object.assign(window, { clock });
  performance.now = () => clock.now;
  Object.defineProperty(Event.prototype, "timeStamp", { get: () => clock.now });
  for (const type of ["keydown", "pointerdown"])
    addEventListener(type, () => pass(clock.gap ?? LONG_MS), true);
  setInterval(() => clock.gap === null && pass(LONG_MS), 100);

  Date.now = () => {
    clock.wall += 0.01;
    return clock.wall;
  };
  const timeout = AbortSignal.timeout.bind(AbortSignal);
  AbortSignal.timeout = (ms) => timeout(Math.max(ms, 20_000));
}
