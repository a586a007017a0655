"""What the demo shows in the terminal, from the line's published state."""

from statistics import fmean

from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from binmate.line.messages import Json
from binmate.product.linefile import LineFile
from binmate_sim.play.link import Link

LEVELS = "·▁▂▃▄▅▆▇█"
MOST_STATIONS = 4
WIDE_BINS = 12  # up to so many, a bin is drawn with its count
PICKED = "bold reverse cyan"


class View:
    def __init__(self, line_file: LineFile, link: Link, address: str) -> None:
        self._line_file, self._link, self._address = line_file, link, address
        self._stations = line_file.stations[:MOST_STATIONS]
        self.note = ""

    def screen(self) -> RenderableType:
        instructions = {station: self._link.instruction(station) for station in self._stations}
        return Group(
            *(self._station(station, each) for station, each in instructions.items()),
            Panel(self._racks(list(instructions.values())), title="Stock", title_align="left"),
            Panel(self._figures(), title="So far", title_align="left"),
            Text.assemble(" The station's display: ", (self._address, "bold")),
            Text(f" Ctrl-C ends the demo. {self.note}", style="dim"),
        )

    def line(self) -> str:
        """The same in one plain line, for a log."""
        return f"{self.totals()} | {self._words(self._link.instruction(self._stations[0]))}"

    def totals(self) -> str:
        return ", ".join(f"{name.lower()} {value}" for name, value in self._totals().items())

    def _totals(self) -> dict[str, str]:
        stock, gauged = self._link.says("stock"), self._line_file.gauged
        if not stock:
            return {"Sets": "0"}

        def sets(*counters: str) -> float:
            return fmean(
                sum(stock["components"][name][counter] for counter in counters)
                / self._line_file.parts_per_assembly(name)
                for name in gauged
            )

        passed, failed, done = (stock["assemblies"][key] for key in ("passed", "failed", "done"))
        totals = {"Sets": f"{sets('received'):.0f}", "Passed": str(passed), "Failed": str(failed)}
        if passed + failed:
            surplus, first_pass = sets("no_room", "set_aside"), passed / (passed + failed)
            left = surplus + sets("used", "out_of_tolerance")
            totals["First pass"] = f"{first_pass:.1%}"
            totals["Good per 1000"] = f"{1000 * first_pass * (passed + failed + done) / left:.0f}"
            totals["Surplus per 1000"] = f"{1000 * surplus / left:.0f}"
        return totals

    def _figures(self) -> Table:
        totals = self._totals()
        table = Table(*totals, box=None, pad_edge=False, header_style="dim")
        table.add_row(*totals.values(), style="bold")
        return table

    def _station(self, station: str, instruction: Json) -> Panel:
        action = instruction.get("action")
        colour = {"mate": "cyan", "set_aside": "yellow"}.get(str(action), "none")
        words = Text(self._words(instruction), style="bold" if instruction.get("id") else "")
        detail = instruction.get("reason", "") if instruction.get("id") else ""
        if action == "mate":
            detail = f"{instruction['pass_probability']:.0%} likely to pass: {detail}".strip(": ")
        body = Group(words, Text(detail, style="dim", no_wrap=True, overflow="ellipsis"))
        return Panel(body, title=f"Station {station}", title_align="left", border_style=colour)

    def _words(self, instruction: Json) -> str:
        if not instruction.get("id"):
            return f"Wait: {instruction.get('reason', 'the line is starting')}"
        verb = "Mate" if instruction["action"] == "mate" else "Set aside"
        return f"{verb} " + " + ".join(map(self._pick, instruction["picks"]))

    def _pick(self, pick: Json) -> str:
        label = self._line_file.components[pick["component"]].bin_labels[pick["bin"] - 1]
        times = f"{pick['quantity']} × " if pick["quantity"] > 1 else ""
        printable = "".join(letter if letter.isprintable() else " " for letter in label)
        return f"{times}{pick['component']} {printable}"

    def _racks(self, instructions: list[Json]) -> Table:
        picked = {(p["component"], p["bin"]) for i in instructions for p in i.get("picks", [])}
        table = Table(
            "", "Parts in each bin, in rack order", box=None, pad_edge=False, header_style="dim"
        )
        table.add_column("Surplus", justify="right")
        for name, books in self._link.says("stock").get("components", {}).items():
            spec, bins = self._line_file.components[name], Text(overflow="fold")
            for number, count in enumerate(books["bins"], 1):
                bar = LEVELS[min(8, -(-8 * count // spec.bin_capacity))]
                wide = spec.bin_count <= WIDE_BINS and spec.storage != "slots"
                cell = f"{count:>3}{bar}" if wide else bar
                bins.append(cell, PICKED if (name, number) in picked else "")
                bins.append(" " if spec.bin_count <= 2 * WIDE_BINS else "")
            table.add_row(name, bins, str(books["no_room"] + books["set_aside"]))
        return table
