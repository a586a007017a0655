import numpy as np
import pytest

from binmate import limits
from binmate.product.parse import LineFileError, load_line_file, parse_line_file
from support.products import LOOSE, SLOTS, clutch, pair, pair_text


def faults(text):
    with pytest.raises(LineFileError) as raised:
        parse_line_file(text)
    return raised.value.faults


def test_every_fault_is_listed_with_its_path_and_the_nearest_key():
    text = pair_text(shaft="bins = 0\ncapacty = 4", bore=LOOSE).replace(
        "bore - shaft", "bore - shft"
    )
    found = faults(text)
    assert [fault.split(":")[0] for fault in found] == [
        "components.shaft.bins",
        "components.shaft.capacty",
        "fits.gap.formula",
    ]
    assert "capacity" in found[1]
    assert "shaft" in found[2]


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ("capacity = 4", "shaft.bins: is missing"),
        ("bins = 3", "shaft.capacity: is missing"),
        ("edges = [10.1, 9.9]\ncapacity = 4", "shaft.edges: bin limits must ascend"),
        ("edges = [10.4]\ncapacity = 4", "shaft.edges: bin limits must ascend"),
        (f"{LOOSE}\nbins = 4", "the edges make 3 bins"),
        (f'{LOOSE}\nlabels = ["a"]', "has 1 for 3 bins"),
        (f"{LOOSE}\nlower = 9", "either a tolerance"),
        (f"{LOOSE}\nsigma = nan", "shaft.sigma"),
        (f"{LOOSE}\nquantity = 5", "less than one assembly"),
        (f"{LOOSE}\nmax_age_seconds = 5", "needs fifo or slots"),
        (f"{SLOTS}\ncapacity = 2", "a slot holds one part"),
        (f"bins = {limits.BINS + 1}\ncapacity = 4", f"{limits.BINS}"),
    ],
)
def test_a_bad_rack_is_named(keys, fault):
    assert any(fault in each for each in faults(pair_text(shaft=keys, bore=LOOSE)))


@pytest.mark.parametrize("name", ["a/b", "a+", "a b", "a\\n", ""])
def test_names_are_safe_in_topics_and_keys(name):
    assert faults(pair_text(top=f'stations = ["{name}"]'))[0].startswith("stations.0")


def test_too_many_components_are_refused():
    extra = "".join(
        f"[components.c{n}]\nnominal = 10.0\ntolerance = 0.3\n{LOOSE}\n"
        for n in range(limits.COMPONENTS)
    )
    assert str(limits.COMPONENTS) in faults(pair_text(end=extra))[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_by_notepad_load(tmp_path, encoding):
    text = pair_text(top='unit = "µm"  # ±').replace("\n", "\r\n")
    (tmp_path / "line.toml").write_bytes(text.encode(encoding))
    assert load_line_file(tmp_path / "line.toml") == pair(top='unit = "µm"')


@pytest.mark.parametrize(
    ("size", "index"),
    [(9.7, 0), (9.8999, 0), (9.9, 1), (10.1, 2), (10.3, 2), (9.6999, None), (10.3001, None)],
)
def test_limits_are_inclusive_and_an_edge_belongs_to_the_upper_bin(size, index):
    assert pair().components["shaft"].size_bin((size,)) == index


@pytest.mark.parametrize(
    ("binning", "edge"), [("equal_area", 0.0429), ("equal_width", 0.1), ("least_squares", 0.0604)]
)
def test_three_bins_of_each_kind(binning, edge):
    spec = pair(f'bins = 3\ncapacity = 4\nbinning = "{binning}"').components["shaft"]
    assert spec.inner_edges == pytest.approx((10 - edge, 10 + edge), abs=2e-4)


def test_an_assembly_fails_where_its_formula_is_undefined():
    sizes = {"hub": np.array([55.291, 55.5]), "roller_a": 22.86, "roller_b": 22.86}
    passes = clutch(tolerance=90.0).product.passes(sizes | {"cage": np.array([101.6, 101.2])})
    assert passes.tolist() == [True, False]


@pytest.mark.parametrize(
    "keys",
    [
        "bins = 6\nfeatures.a = { lower = 1, upper = 2 }\nfeatures.b = { lower = 1, upper = 2 }",
        "features.a = { lower = 1, upper = 2, bins = 2 }\n"
        "features.b = { lower = 1, upper = 2, bins = 3 }",
    ],
)
def test_slots_have_no_limits_wherever_the_file_counts_them(keys):
    text = f"""line = "l"
        fits.gap = {{ formula = "ring.a - ring.b", lower = -1, upper = 1 }}
        [components.ring]
        storage = "slots"
        {keys}"""
    ring = parse_line_file(text).components["ring"]
    assert ring.bin_ranges == [((1, 2), (1, 2))] * 6
    assert [feature.inner_edges for feature in ring.measured.values()] == [(), ()]
