"""Harmony search on stocks whose best plan is known."""

import numpy as np
import pytest

from binmate.solve.planning.harmony import Candidates, Turn, harmony_search


def search(piles, gains, held, behind=None, iterations=10, **more):
    behind = None if behind is None else np.array(behind)
    candidates = Candidates(np.array(piles), np.array(gains, float), np.array(held), behind)
    return harmony_search(candidates, np.random.default_rng(0), iterations, **more)


def test_the_best_pair_is_broken_up_if_that_makes_two():
    found = search([[0, 2], [0, 3], [1, 2]], [1.0, 0.95, 0.95], [1, 1, 1, 1])
    assert found.quantities.tolist() == [0, 1, 1]
    assert found.history[-1] == pytest.approx(1.9)


def test_an_easy_turn_leaves_the_part_that_a_later_tight_one_needs():
    turns = [Turn(slice(0, 2)), Turn(slice(2, 3), 0.9)]
    assert search([[0], [1], [0]], [1.0, 0.98, 1.0], [1, 1], turns=turns).chosen.tolist() == [1, 2]


def test_a_turn_that_nothing_fills_is_left_empty_and_the_plan_goes_on():
    turns = [Turn(slice(0, 0)), Turn(slice(0, 1)), Turn(slice(0, 1))]
    assert search([[0]], [1.0], [1], turns=turns).chosen.tolist() == [-1, 0, -1]


def test_a_lane_is_taken_from_its_front():
    found = search([[1, -1], [0, -1], [3, 2]], [1.0, 0.5, 1.0], [1] * 4, behind=[-1, 0, -1, 2])
    assert found.chosen.tolist() == [1, 0]
    assert search([[0, 1]], [1.0], [1, 1], behind=[-1, 0]).chosen.tolist() == [0]


def test_a_batch_is_built_in_portions_and_no_pile_is_overdrawn():
    found = search([[0, 0], [1, -1], [2, 2]], [1.0, 1.0, 0.0], [101, 7, 50], portion=20)
    assert found.quantities.tolist() == [50, 7, 0]
