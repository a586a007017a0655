import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from binmate.cli import app
from binmate.cli.summary import summary
from binmate.product.examples import example_path, examples
from binmate.product.parse import load_line_file, parse_line_file
from binmate.solve.planning.nominal import nominal_faults
from support.products import CLUTCH, LANES, LOOSE, pair_text

SLOTS = 'bins = 30\nstorage = "slots"'
ADAPTIVE_LOTS = Path(__file__).with_name("adaptive_lots.toml").read_text()


def check(tmp_path, text, *options):
    (tmp_path / "line.toml").write_text(text)
    return CliRunner().invoke(app, ["check", str(tmp_path / "line.toml"), *options])


def figure(result, words):
    return int(re.search(rf"(\d+)  {words}", result.stdout)[1])


@pytest.mark.slow
def test_the_clutch_shows_its_bins_and_yields(tmp_path):
    result = check(tmp_path, CLUTCH.read_text())
    assert result.exit_code == 0
    assert "bin   5  101.5814 to 101.6186 mm" in result.stdout
    assert 318 <= figure(result, "mated at random") <= 330
    assert 955 <= figure(result, "mated by bin") <= 963
    fixed, adaptive = figure(result, "with binmate"), figure(result, "on the same rack")
    assert "on an ordinary floor" in result.stdout
    assert 900 < fixed <= adaptive <= figure(result, "have their parts in tolerance") == 997


def test_a_large_product_is_described_in_bounded_space():
    parts = "".join(
        f"components.p{n} = {{ nominal = 5, tolerance = 1, bins = 245, capacity = 2 }}\n"
        f'fits.f{n} = {{ formula = "p{n}", upper = 6 }}\n'
        for n in range(128)
    )
    line_file = parse_line_file(f'line = "large"\n{parts}')
    text = "\n".join(summary(line_file, full=False))
    assert text.count("\n") < 130
    assert "and 236 more" in text
    assert "\n".join(summary(line_file, full=True)).count("  bin ") == 128 * 245


@pytest.mark.parametrize("name", examples())
def test_no_example_is_taken_for_a_misprint(name):
    assert nominal_faults(load_line_file(example_path(name)).product) == []


@pytest.mark.slow
def test_the_limit_of_wide_bins_is_not_flattered_by_sampling(tmp_path):
    result = check(tmp_path, CLUTCH.read_text().replace("bins = 9", "bins = 3"))
    assert 679 <= figure(result, "mated by bin") <= 686


@pytest.mark.slow
def test_lanes_are_judged_by_a_run(tmp_path):
    result = check(tmp_path, pair_text(LANES, tolerance=0.1))
    assert figure(result, "with binmate") > 800 > 600 > figure(result, "mated at random")


def test_the_papers_misprint_is_caught(tmp_path):
    text = CLUTCH.read_text().replace("= 55.291", "= 55.29").replace("= 101.6\n", "= 101.69\n")
    result = check(tmp_path, text)
    assert result.exit_code == 2
    assert "fits.angle: nominal parts give 7.53" in result.stderr


@pytest.mark.slow
def test_a_nominal_on_a_limit_is_no_misprint(tmp_path):
    text = pair_text(bore=LOOSE, tolerance=0.1).replace(
        "nominal = 10.0\ntolerance = 0.3", "nominal = 9.7\nlower = 9.7\nupper = 10.3", 1
    )
    assert check(tmp_path, text).exit_code == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rack", "is_blamed"), [(SLOTS + "\ngauge_sigma = 0.03", True), (LOOSE, False)]
)
def test_it_says_when_the_gauges_and_not_the_rack_limit_the_yield(tmp_path, rack, is_blamed):
    result = check(tmp_path, pair_text(rack, tolerance=0.05))
    assert ("The gauges limit this yield" in result.stdout) == is_blamed


@pytest.mark.slow
def test_a_mix_of_variants_is_judged(tmp_path):
    variants = "[variants.wide]\n[variants.tight]\nfits.gap = { lower = -0.05, upper = 0.05 }"
    text = pair_text(SLOTS, end=variants)
    result = check(tmp_path, text, "--mix", "tight=3,wide=1")
    assert "Variant tight\nFit gap: -0.05 to 0.05" in result.stdout
    assert figure(result, "mated at random") == pytest.approx(750 * 0.276 + 250 * 0.846, abs=10)
    assert figure(result, "with binmate") > 900
    assert "unknown variant 'tite'" in check(tmp_path, text, "--mix", "tite").stderr


def test_a_bad_or_missing_file_exits_with_2(tmp_path):
    assert check(tmp_path, "line = ").exit_code == 2
    missing = CliRunner().invoke(app, ["check", str(tmp_path / "none.toml")])
    assert (missing.exit_code, "No such file" in missing.stderr) == (2, True)


@pytest.mark.slow
def test_lots_are_kept_apart_in_adaptive_bins_and_never_tried_in_fixed_ones(tmp_path):
    result = check(tmp_path, ADAPTIVE_LOTS)
    assert figure(result, "with binmate") > 950
    assert "equal-area" not in result.stdout
    fixed = check(tmp_path, ADAPTIVE_LOTS.replace("adaptive", "equal_area"))
    assert (fixed.exit_code, "would mix the tags" in fixed.stderr) == (2, True)


@pytest.mark.slow
def test_very_many_bins_are_predicted_rightly(tmp_path):
    result = check(tmp_path, CLUTCH.read_text().replace("bins = 9", "bins = 245"))
    assert figure(result, "with binmate") >= 990


def test_a_run_that_takes_too_long_is_ended_and_called_rough(tmp_path, monkeypatch):
    monkeypatch.setattr("binmate.cli.yields.TRIAL_SECONDS", -1)
    result = check(tmp_path, pair_text(LANES))
    assert "with binmate (rough: the run was slow, and was ended at set 1)" in result.stdout
