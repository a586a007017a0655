"""Which variant each simulated set is made for, and the work orders that ask for them."""

from collections.abc import Callable
from random import Random

from binmate.product.linefile import LineFile
from binmate.product.product import Product
from binmate.trial.habits import Habits
from binmate.trial.payloads import Json

ORDERED_AHEAD = 40  # An order is sent so many sets before its parts reach the gauges.


class Schedule:
    """Runs of one variant after another, drawn at random by the shares of the mix."""

    def __init__(self, line_file: LineFile, seed: int, habits: Habits, prefix: str) -> None:
        self._products, self._shares = line_file.products, habits.shares(line_file)
        self._run, self._prefix, self._rng = habits.run, prefix, Random(f"variants {seed}")
        self._needs_orders = line_file.takes_orders
        self._variants: list[str | None] = []  # That of each run.
        self._ordered = 0  # The runs whose orders the line has taken.

    def product_of(self, set_number: int) -> Product:
        """The product that this set's parts are made for."""
        while len(self._variants) <= set_number // self._run:
            self._variants += self._rng.choices(list(self._shares), list(self._shares.values()))
        return self._products[self._variants[set_number // self._run]]

    def send_orders(self, sets: int, send: Callable[[Json], bool]) -> None:
        """Send the orders that are due after so many sets. One that is not taken is sent later."""
        while self._needs_orders and (first := self._ordered * self._run) < sets + ORDERED_AHEAD:
            order, variant = f"{self._prefix}WO{self._ordered + 1}", self.product_of(first).variant
            if not send({"order": order, "variant": variant, "quantity": self._run}):
                return
            self._ordered += 1
