from collections import Counter
from types import SimpleNamespace

import pytest

from binmate.line.policy.losses import Losses


def losses_of(books):
    shelf = SimpleNamespace(rack=SimpleNamespace(ever=books.__getitem__), per_assembly=1)
    return Losses([shelf], 0)


def after_poor_fits(books):
    """The losses after 500 sets, each of which gave up a tenth of its chance."""
    losses = losses_of(books)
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


@pytest.mark.parametrize(("held_back", "blamed"), [(0, 0), (5, 5), (50, 30)])
def test_a_wait_is_blamed_for_no_more_lost_parts_than_it_left_in_the_rack(held_back, blamed):
    books = Counter()
    losses = losses_of(books)
    losses.note_wait(held_back)
    for _ in range(3):
        books.update(no_room=10, set_aside=1)
        losses.update(0)
    assert losses.turned_away == pytest.approx(blamed / 100)
    losses.update(1000)
    assert losses.turned_away < 0.001
