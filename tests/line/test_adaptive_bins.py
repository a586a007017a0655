import pytest

from binmate.product.parse import parse_line_file
from support.bench import Bench, bins_of
from support.products import SLOTS, pair, pair_text

TRAYS = 'bins = 3\ncapacity = 4\nbinning = "adaptive"\ngauge_sigma = 0'
LANES = f'{TRAYS}\nstorage = "fifo"'


def bins_for(bench, *sizes, **more):
    return [bench.read("shaft", size, **more)["bin"] for size in sizes]


@pytest.mark.parametrize("rack", [TRAYS, LANES])
def test_like_parts_share_a_bin_and_unlike_ones_take_an_empty_one(rack):
    assert bins_for(Bench(pair(rack)), 9.8, 10.2, 9.801, 10.0, 10.18) == [1, 3, 1, 2, 3]


@pytest.mark.parametrize("rack", [TRAYS, LANES])
def test_like_parts_are_stored_until_the_whole_rack_is_full(rack):
    assert bins_for(Bench(pair(rack)), *[10.0] * 13).count(None) == 1


@pytest.mark.parametrize(
    ("rack", "tolerance", "bin"),
    [
        pytest.param(TRAYS, 0.02, None, id="it would spoil a tray"),
        pytest.param(TRAYS, 0.3, 3, id="the fit bears a mixed tray"),
        pytest.param(LANES, 0.02, 3, id="a lane cannot be spoilt"),
    ],
)
def test_where_a_part_goes_when_the_bin_of_its_size_is_full(rack, tolerance, bin):
    bench = Bench(pair(rack, tolerance=tolerance))
    bench.fill(shaft=[9.8, 10.19] + [10.0] * 4)
    assert bins_for(bench, 10.0) == [bin]
    assert bench.stock("shaft")["no_room"] == (bin is None)
    bench.assert_balanced()


def test_a_tray_is_free_for_any_size_once_it_has_emptied():
    bench = Bench(pair(TRAYS, tolerance=0.02))
    bench.fill(shaft=[9.8, 10.0, 10.2], bore=[9.8])
    told = bench.told()
    assert (told["fit_probability"], [pick["empties"] for pick in told["picks"]]) == (
        1,
        [True] * 2,
    )
    bench.confirm(told)
    assert bins_for(bench, 10.29) == [1]


def test_what_a_tray_holds_is_still_known_after_a_restart():
    bench = Bench(pair(TRAYS, tolerance=0.02))
    bench.fill(shaft=[9.8, 10.2, 10.201])
    bench.restart()
    bench.fill(bore=[10.21])
    assert (bins_of(bench.told()), bench.told()["fit_probability"]) == ([3, 3], 1)


def test_a_tray_that_is_about_to_be_picked_takes_no_part_that_could_spoil_the_fit():
    bench = Bench(pair(TRAYS, tolerance=0.02))
    bench.fill(shaft=[9.8, 10.0, 10.2], bore=[10.0])
    assert bins_of(bench.told()) == [2, 2]
    assert bins_for(bench, 10.03, 10.0) == [3, 2]


def test_trays_are_sorted_by_the_feature_that_moves_the_fit():
    text = f"""
        line = "pair"
        [components.shaft]
        {TRAYS.replace("bins = 3", "bins = 2")}
        features.length = {{ nominal = 100, tolerance = 3 }}
        features.diameter = {{ nominal = 10, tolerance = 0.3 }}
        [components.bore]
        nominal = 10
        tolerance = 0.3
        {SLOTS}
        [fits.gap]
        formula = "bore - shaft.diameter"
        nominal = 0
        tolerance = 0.05
    """
    sizes = (98.0, 9.8), (102.0, 10.2), (102.0, 9.8), (98.0, 10.2)
    assert bins_for(Bench(parse_line_file(text)), *sizes) == [1, 2, 1, 2]


def lots():
    rule = '[rules.one_lot]\nsame = ["shaft.lot", "bore.lot"]'
    return Bench(parse_line_file(pair_text(f'{TRAYS}\ntags = ["lot"]', end=rule)))


def test_lots_that_must_match_never_share_a_tray():
    bench = lots()
    assert [bins_for(bench, 10.0, tags={"lot": lot})[0] for lot in "ABAB"] == [2, 1, 2, 1]
    bench.read("bore", 10.0, tags={"lot": "B"})
    assert bins_of(bench.told()) == [1, 2]


def test_the_ends_of_old_lots_do_not_shut_a_new_one_out():
    bench = lots()
    for lot in "ABC":
        bench.read("shaft", 10.0, tags={"lot": lot})
    for _ in range(4):
        for component in ("shaft", "bore"):
            bench.read(component, 10.0, tags={"lot": "D"})
        if (told := bench.told())["id"]:
            bench.confirm(told, "done")
    assert bench.stock("shaft")["used"] >= 2


@pytest.mark.parametrize("storage", ["loose", "fifo"])
def test_like_sizes_lie_side_by_side_in_whatever_order_they_come(storage):
    bench = Bench(pair(f'bins = 9\ncapacity = 4\nbinning = "adaptive"\nstorage = "{storage}"'))
    sizes = [10.15, 9.92, 10.0, 9.8, 10.06]
    bins = dict(zip(sizes, bins_for(bench, *sizes), strict=True))
    assert [bins[size] for size in sorted(sizes)] == [1, 2, 5, 7, 9]
