import re

import pytest

from binmate.line.stock.relayout import LayoutChanged
from support.bench import Bench, parts_of
from support.products import LANES, LOOSE, SLOTS, pair


def moved(rack):
    return rack.replace("9.9, 10.1", "9.8, 10.0")


def refusal(bench, line_file):
    with pytest.raises(LayoutChanged) as raised:
        bench.restart(line_file)
    return str(raised.value), re.search(r"--resort (\w+)", str(raised.value))[1]


@pytest.mark.parametrize(("tolerance", "is_withdrawn"), [(0.3, False), (0.16, False), (0.1, True)])
def test_new_fit_limits_apply_at_once(tolerance, is_withdrawn):
    bench = Bench(pair(f"{LANES}\ngauge_sigma = 0"))
    bench.fill(shaft=[10.0], bore=[10.15])
    told = bench.told()
    bench.restart(pair(f"{LANES}\ngauge_sigma = 0", tolerance=tolerance))
    assert (bench.told() != told) == is_withdrawn


def test_new_bin_limits_are_taken_once_the_bins_are_empty():
    bench = Bench(pair())
    bench.fill(shaft=[10.05])
    text, _ = refusal(bench, pair(moved(LOOSE)))
    assert "shaft bin 2: take out all 1" in text
    bench.command("drain", empty=True)
    bench.confirm(bench.told(), "done")
    bench.restart(pair(moved(LOOSE)))
    assert bench.read("shaft", 10.05)["bin"] == 3
    assert bench.stock("shaft")["received"] == 2
    bench.assert_balanced()


def test_known_parts_get_a_re_sort_list():
    bench = Bench(pair(LANES))
    bench.fill(shaft=[10.05, 9.85, 9.95], bore=[10.09])
    told, changed = bench.told(), pair(moved(LANES), LANES)
    text, token = refusal(bench, changed)
    assert "shaft 'P-1': from bin 2 to bin 3" in text
    assert f"do not build {told['id']}" in text
    bench.restart(changed, token)
    bench.restart()
    assert bench.stock("shaft")["bins"] == [0, 2, 1]
    assert bench.told()["withdrawn"]["id"] == told["id"]
    assert parts_of(bench.told()) == ["P-1", "P-4"]
    bench.assert_balanced()


def test_a_token_holds_only_for_the_list_that_it_came_with():
    bench = Bench(pair(LANES))
    bench.fill(shaft=[10.05])
    _, token = refusal(bench, pair(moved(LANES)))
    bench.fill(shaft=[9.85])
    with pytest.raises(LayoutChanged):
        bench.restart(pair(moved(LANES)), token)


@pytest.mark.parametrize(
    "changed",
    [pair(LANES), pair(SLOTS), pair(top='unit = "in"'), pair(f'{LOOSE}\nsupply = "graded"', LOOSE)],
)
def test_whatever_would_reinterpret_the_stock_is_refused(changed):
    bench = Bench(pair())
    bench.fill(shaft=[10.0])
    bench.restart(changed, refusal(bench, changed)[1])
    assert sum(bench.stock("shaft")["bins"]) == 0
    bench.assert_balanced()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (LOOSE, LOOSE.replace("= 4", "= 1") + '\nlabels = ["S", "M", "L"]\nsigma = 0.05'),
        (SLOTS, SLOTS.replace("3", "5")),
    ],
)
def test_what_moves_no_part_is_taken_at_once(old, new):
    bench = Bench(pair(old))
    bench.fill(shaft=[10.0, 10.0])
    bench.restart(pair(new))
    assert sum(bench.stock("shaft")["bins"]) == 2


@pytest.mark.parametrize("rack", [SLOTS, LOOSE, 'binning = "adaptive"\nbins = 3\ncapacity = 4'])
def test_a_wider_tolerance_applies_at_once(rack):
    bench = Bench(pair(rack))
    bench.fill(shaft=[10.0, 10.2], bore=[10.2])
    told, stock = bench.told(), bench.stock()
    line_file = bench.line.line_file
    wider = {name: spec.changed(tolerance=0.4) for name, spec in line_file.components.items()}
    bench.restart(line_file.changed(components=wider))
    assert (bench.told(), bench.stock()) == (told, stock)
    assert bench.read("shaft", 10.35)["status"] == "stored"
    assert "re-sort" in refusal(bench, line_file)[0]
