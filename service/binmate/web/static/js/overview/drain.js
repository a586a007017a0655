// Starts and stops a drain, and says what it will do.

import { offer } from "../desk/commands.js";
import { counted } from "../desk/pieces.js";
import { layout } from "../shared/line.js";

const MODES = {
  draining: "Stations are building all that the stock allows.",
  emptying:
    "Stations are building all that the stock allows, and will then set aside every gauged " +
    "part. That includes any part that is gauged meanwhile.",
};

export const drainText = (mode) => MODES[mode];

export function drain({ stock }) {
  const held = layout.components
    .filter((rack) => rack.supply === "gauged")
    .flatMap((rack) => stock.components[rack.name].bins)
    .reduce((sum, each) => sum + each, 0);
  const command = (button, help, empty) => ({
    name: "drain",
    button,
    help,
    isRoutine: !empty,
    read: () => ({ empty }),
    done: () => "The stations have been told. You can stop the drain at the top of this page.",
  });
  const note =
    "Do this at the end of a run, or before you change the bin limits. " +
    `The rack holds ${counted(held, "gauged part")}.`;
  offer("Drain the rack", note, [
    command(
      "Build out",
      "Stations stop waiting for better mates, and build what is worth building. Parts that fit " +
        "nothing stay in the rack.",
      false,
    ),
    command(
      "Build out and empty",
      "Stations build all that they can, even at poor odds. They then set aside every gauged " +
        "part that is left, as surplus. Stop the gauges first: a good part that is gauged " +
        "meanwhile is set aside too. The drain stops if a station declines to set parts aside.",
      true,
    ),
  ]);
}

export const stopDrain = () =>
  offer("Stop the drain", "", [
    {
      name: "stop_drain",
      button: "Stop",
      help: "An open assembly is finished. Parts that have not been set aside yet stay in the rack.",
      isRoutine: true,
      done: () => "The line runs as usual again.",
    },
  ]);
