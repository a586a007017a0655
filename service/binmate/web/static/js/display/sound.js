// The sounds that tell an operator, who is looking at the parts, whether all is well.

const audio = new AudioContext();

// A browser plays no sound until someone has touched the page or pressed a key.
for (const type of ["pointerup", "keydown"]) addEventListener(type, () => audio.resume(), true);

export const isMuted = () => audio.state !== "running";

/** Plays one short, high note. */
export const soundRight = () => play("sine", 1320, [0], 0.09);

/** Plays three long, low buzzes. */
export const soundWrong = () => play("square", 196, [0, 0.4, 0.8], 0.3);

/** Plays two notes that ask the operator to look at the screen. */
export const soundQuestion = () => play("triangle", 660, [0, 0.2], 0.12);

function play(type, frequency, starts, seconds) {
  if (isMuted()) return; // Otherwise the notes would sound later, at the first touch.
  for (const start of starts) {
    const note = new OscillatorNode(audio, { type, frequency });
    note.connect(new GainNode(audio, { gain: 0.5 })).connect(audio.destination);
    note.start(audio.currentTime + start);
    note.stop(audio.currentTime + start + seconds);
  }
}
