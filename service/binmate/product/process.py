"""The ways to make a component, and what they cost."""

from binmate.product.table import Fault, Table


class Process(Table):
    name: str


class Baseline(Table):
    process: str


def process_faults(processes: list[Process], baseline: Baseline | None) -> list[Fault]:
    return []
