from collections import Counter
from types import SimpleNamespace

import pytest

from binmate.line.dispatch.losses import Losses


def after_poor_fits(books):
    """The losses after 500 sets, each of which gave up a tenth of its chance."""
    shelf = SimpleNamespace(rack=SimpleNamespace(ever=books.__getitem__), per_assembly=1)
    losses = Losses([shelf], 0)
    assert losses.hurry == 1
    for sets in range(1, 501):
        losses.update(sets)
        losses.note_assembly(0.1)
    return losses


def test_poor_fits_make_waiting_cheaper_until_they_are_forgotten():
    losses = after_poor_fits(Counter())
    assert losses.hurry == pytest.approx(0.2, abs=0.01)
    losses.update(1000)
    assert losses.hurry == 1


def test_surplus_makes_waiting_dear_again_and_a_late_undo_only_takes_that_back():
    books = Counter()
    losses = after_poor_fits(books)
    books["set_aside"] = 200
    losses.update(500)
    assert losses.hurry == 1
    losses.update(550)
    books["set_aside"] = 0
    losses.update(550)
    assert losses.hurry == pytest.approx(0.33, abs=0.01)
