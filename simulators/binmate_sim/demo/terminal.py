"""What the demo shows in the terminal, from the line's published state."""

from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from binmate.product.linefile import LineFile
from binmate.trial.payloads import Json
from binmate_sim.play.player import Player
from binmate_sim.play.remote_line import RemoteLine

LEVELS = "·▁▂▃▄▅▆▇█"
MOST_STATIONS = 4
WIDE_BINS = 12  # In a rack of up to so many bins, each is drawn with its count.
PICKED = "bold reverse cyan"
VERBS = {"mate": "Mate", "set_aside": "Set aside", "regauge": "Gauge again"}


class Terminal:
    """Draws the stations' instructions, the stock and the totals. `note` is shown below them."""

    def __init__(self, line_file: LineFile, line: RemoteLine, address: str) -> None:
        self._line_file, self._line, self._address = line_file, line, address
        self._stations = line_file.stations[:MOST_STATIONS]
        self.note = ""
        self.player: Player | None = None  # It is set while the operator is simulated.

    def screen(self) -> RenderableType:
        """The whole picture, for a terminal."""
        instructions = {station: self._line.published(station) for station in self._stations}
        return Group(
            *(self._station(station, each) for station, each in instructions.items()),
            Panel(self._racks(list(instructions.values())), title="Stock", title_align="left"),
            Panel(self._figures(), title="So far", title_align="left"),
            Text.assemble(" The station's display: ", (self._address, "bold")),
            Text(f" Ctrl-C ends the demo. {self.note}", style="dim"),
        )

    def log_line(self) -> str:
        """The totals and the first station's instruction in one plain line, for a log."""
        instruction = self._line.published(self._stations[0])
        return f"{self.totals(self._line.stock())} | {self._words(instruction)}"

    def totals(self, stock: Json) -> str:
        """The totals of a published stock, in words."""
        return ", ".join(f"{name.lower()} {value}" for name, value in self._totals(stock).items())

    def _totals(self, stock: Json) -> dict[str, str]:
        """A simulated operator knows every assembly's true result. The books know only a few."""
        if self.player is None:
            results = stock.get("assemblies", {"done": 0})
            return {result.capitalize(): str(count) for result, count in results.items()}
        score = self.player.last_score
        totals = {"Sets": str(score.sets), "Passed": str(score.assemblies - score.failed)}
        totals["Failed"] = str(score.failed)
        if score.assemblies > score.uninspected:
            totals["First pass"] = f"{score.first_pass:.1%}"
            totals["Promised"] = f"{score.promised_first_pass:.1%}"
            totals["Good per 1000"] = f"{score.good_per_1000:.0f}"
            totals["Surplus per 1000"] = f"{score.surplus_per_1000:.0f}"
        return totals

    def _figures(self) -> Table:
        totals = self._totals(self._line.stock())
        table = Table(*totals, box=None, pad_edge=False, header_style="dim")
        table.add_row(*totals.values(), style="bold")
        return table

    def _station(self, station: str, instruction: Json) -> Panel:
        action = instruction.get("action")
        colour = {"mate": "cyan", "set_aside": "yellow", "regauge": "yellow"}.get(
            str(action), "none"
        )
        words = Text(self._words(instruction), style="bold" if instruction.get("id") else "")
        detail = instruction.get("reason", "") if instruction.get("id") else ""
        if action == "mate":
            detail = f"{instruction['pass_probability']:.0%} likely to pass: {detail}".strip(": ")
            detail = f"{instruction['variant']}, {detail}" if "variant" in instruction else detail
        body = Group(words, Text(detail, style="dim", no_wrap=True, overflow="ellipsis"))
        return Panel(body, title=f"Station {station}", title_align="left", border_style=colour)

    def _words(self, instruction: Json) -> str:
        if not instruction.get("id"):
            return f"Wait: {instruction.get('reason', 'the line is starting')}"
        return f"{VERBS[instruction['action']]} " + " + ".join(
            map(self._pick, instruction["picks"])
        )

    def _pick(self, pick: Json) -> str:
        label = self._line_file.components[pick["component"]].bin_labels[pick["bin"] - 1]
        times = f"{pick['quantity']} × " if pick["quantity"] > 1 else ""
        printable = "".join(letter if letter.isprintable() else " " for letter in label)
        return f"{times}{pick['position'] or pick['component']} {printable}"

    def _racks(self, instructions: list[Json]) -> Table:
        picked = {(p["component"], p["bin"]) for i in instructions for p in i.get("picks", [])}
        table = Table(
            "", "Parts in each bin, in rack order", box=None, pad_edge=False, header_style="dim"
        )
        table.add_column("Surplus", justify="right")
        for name, books in self._line.stock().get("components", {}).items():
            spec, bins = self._line_file.components[name], Text(overflow="fold")
            for number, count in enumerate(books["bins"], 1):
                bar = LEVELS[min(8, -(-8 * count // spec.bin_capacity))]
                wide = spec.bin_count <= WIDE_BINS and spec.storage != "slots"
                cell = f"{count:>3}{bar}" if wide else bar
                bins.append(cell, PICKED if (name, number) in picked else "")
                bins.append(" " if spec.bin_count <= 2 * WIDE_BINS else "")
            table.add_row(name, bins, str(books["no_room"] + books["set_aside"]))
        return table
