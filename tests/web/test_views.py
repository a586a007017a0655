import asyncio
from types import SimpleNamespace

import pytest

from binmate.product.parse import load_line_file
from binmate.runtime.mailbox import NotRunning
from binmate.web.labels import labels_of
from binmate.web.served_line import Snapshot
from binmate.web.views.trend import points_of
from support.products import CLUTCH


def test_viewers_share_a_snapshot_until_a_change_of_their_own():
    runner, taken = SimpleNamespace(version=1), []

    def take(runner):
        taken.append(runner.version)
        return runner.version

    async def watch():
        snapshot = Snapshot(runner, take, fresh=600, stale=600)
        await asyncio.gather(*(snapshot.get() for _ in range(50)))
        runner.version = 2
        return await snapshot.get(), await snapshot.get(at_least=2)

    assert asyncio.run(watch()) == (1, 2)
    assert taken == [1, 2]


def test_a_line_that_stops_answering_is_not_shown_from_memory():
    answers = ["instruction"]

    def take(_):
        if not answers:
            raise NotRunning("the line did not answer in time")
        return answers.pop()

    async def watch():
        snapshot = Snapshot(SimpleNamespace(version=1), take, fresh=0, stale=0)
        assert await snapshot.get() == "instruction"
        await snapshot.get()

    with pytest.raises(NotRunning, match="did not answer"):
        asyncio.run(watch())


def test_the_trend_follows_a_change_in_yield_and_surplus():
    def cycle(at, result, status):
        mate = {"event": "confirmed", "action": "mate", "pass_probability": 0.9, "at": at}
        return [
            {"event": "placed", "status": "stored", "at": at},
            {"event": "placed", "status": status, "at": at},
            mate | {"result": "declined"},
            mate | {"result": result},
        ]

    good = [event for at in range(300) for event in cycle(at, "passed", "stored")]
    bad = [event for at in range(300, 600) for event in cycle(at, "failed", "no_room")]
    first, *_, last = points_of(good + bad)
    assert (first.first_pass, first.surplus, first.promised_first_pass) == (1, 0, 0.9)
    assert (last.first_pass, last.surplus, last.at) == (0, 0.5, 599)
    assert points_of([]) == []


def test_a_size_at_the_printed_edge_of_a_label_belongs_in_that_bin():
    line_file = load_line_file(CLUTCH)
    for name, spec in line_file.components.items():
        edges = [float(label.limits[0].split()[0]) for label in labels_of(line_file, name)]
        assert [spec.size_bin((edge,)) for edge in edges] == list(range(spec.bin_count))
