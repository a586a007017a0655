import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from binmate.cli import app
from binmate.product.examples import example_path
from binmate.product.parse import load_line_file

FIT = ["--fit", "sleeve - spool", "--between", "0.004", "0.008"]
RNG = np.random.default_rng(1)
SLEEVES, SPOOLS = RNG.normal(12.006, 0.003, 200), RNG.normal(12.0, 0.002, 200)


@pytest.fixture(autouse=True)
def batch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("sleeve,spool", SLEEVES, SPOOLS)


def write(header, *columns):
    np.savetxt("parts.csv", np.transpose(columns), "%.5f", ",", header=header, comments="")


def init(*arguments, answers=None):
    return CliRunner().invoke(app, ["init", *arguments], input=answers)


def test_an_example_is_copied_and_replaces_nothing_unasked(tmp_path):
    assert init("e.toml", "--example", "engine-mains").exit_code == 0
    assert "exists already" in init("e.toml", "--example", "clutch").stderr
    assert (tmp_path / "e.toml").read_text() == example_path("engine-mains").read_text()
    assert init("e.toml", "--example", "clutch", "--force").exit_code == 0
    assert load_line_file("e.toml").line == "clutch"


def test_a_batch_gives_its_process_and_a_rack():
    assert init("my valve.toml", "--from", "parts.csv", *FIT).exit_code == 0
    line_file = load_line_file("my valve.toml")
    sleeve = line_file.components["sleeve"]
    assert (line_file.line, line_file.product.conditions[0].limits) == ("my-valve", (0.004, 0.008))
    assert sleeve.mean == pytest.approx(SLEEVES.mean(), abs=2e-5)
    assert sleeve.sigma == pytest.approx(SLEEVES.std(ddof=1), abs=2e-5)
    assert sleeve.limits[0] < SLEEVES.min() < SLEEVES.max() < sleeve.limits[1]
    assert (sleeve.is_adaptive, sleeve.bin_count) == (True, 9)


def test_a_stray_reading_is_left_out_and_told():
    write("sleeve,spool", [*SLEEVES[1:], 12.6], SPOOLS)
    result = init("v.toml", "--from", "parts.csv", *FIT)
    assert "12.6" in result.stderr
    assert load_line_file("v.toml").components["sleeve"].sigma < 0.004


def test_like_parts_with_units_of_their_own_get_slots():
    write("cell.capacity (mAh),cell.mass (g)", SLEEVES * 400, SPOOLS * 4)
    fit = ["--fit", "spread(cell.capacity / cell.mass)", "--at-most", "0.05", "--count", "cell=6"]
    assert init("m.toml", "--from", "parts.csv", *fit).exit_code == 0
    line_file = load_line_file("m.toml")
    cell = line_file.components["cell"]
    assert (cell.storage, len(line_file.product.positions)) == ("slots", 6)
    assert [cell.unit_of(name, line_file.unit) for name in cell.measured] == ["mAh", "g"]


def test_in_a_terminal_it_asks_for_what_is_missing(monkeypatch):
    monkeypatch.setattr(sys.modules["binmate.cli.init"], "_is_terminal", lambda: True)
    result = init(
        answers="v.toml\nnone.csv\nparts.csv\nsleeve-spool\nx\n0,004\n\nsmall\n0,0002\n\n"
    )
    assert result.exit_code == 0, result.output
    assert load_line_file("v.toml").product.conditions[0].limits == (0.004, np.inf)
    sleeve, spool = load_line_file("v.toml").components.values()
    assert (sleeve.gauge_sigma, spool.is_gauge_sigma_given) == (0.0002, False)


def test_a_gauges_error_can_be_given_for_the_sizes_of_the_fit():
    batch = ["v.toml", "--from", "parts.csv", *FIT, "--gauge-sigma"]
    assert "such as sleeve=0.001" in init(*batch, "spol=1").stderr
    assert init(*batch, "spool=0").exit_code == 0
    assert load_line_file("v.toml").components["spool"].is_gauge_sigma_given


def test_in_a_terminal_it_asks_which_column_is_which(monkeypatch):
    monkeypatch.setattr(sys.modules["binmate.cli.init"], "_is_terminal", lambda: True)
    write("OD,Bore", SPOOLS, SLEEVES)
    assert init("v.toml", "--from", "parts.csv", *FIT, answers="Bore\n1\n\n\n").exit_code == 0
    assert load_line_file("v.toml").components["spool"].mean == pytest.approx(12.0, abs=0.001)


def test_columns_by_number_below_a_description(tmp_path):
    about = "Valve parts\nAll 200 were made in week\n12 of the year\nby two machines.\n\n"
    rows = "".join(f" {a:.4f}  {b:.4f}\n" for a, b in zip(SLEEVES, SPOOLS, strict=True))
    (tmp_path / "parts.dat").write_text(about + rows)
    columns = ["--column", "sleeve=1", "--column", "spool=2"]
    assert "spool: 200 readings" in init("v.toml", "--from", "parts.dat", *FIT, *columns).output


def test_the_sample_replaces_nothing_unasked():
    assert "exists already" in init("--sample", "parts.csv").stderr
    assert init("--sample", "parts.csv", "--force").exit_code == 0
    assert "sleeve: 60 readings" in init("v.toml", "--from", "parts.csv", *FIT).output


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "engine-mains"),
        (["--example", "engine-main"], "did you mean 'engine-mains'"),
        (["--example", "clutch", "--from", "parts.csv"], "give either"),
        (["--from", "parts.csv"], "--fit"),
        (["--from", "parts.csv", *FIT[:2]], "--between"),
        (["--from", "parts.csv", *FIT[:3], "8", "4"], "must be above"),
        (["--from", "parts.csv", *FIT[:3], "4", "8"], "none of these parts would fit"),
        (["--from", "parts.csv", "--fit", "sleeve - pin", *FIT[2:]], "pin"),
        (["--from", "parts.csv", "--fit", "sleeve ^ spool", *FIT[2:]], "**"),
        (["--from", "parts.csv", "--fit", "spread(spool)", "--at-most", "1"], "--count spool="),
        (["--sample", "p.csv"], "Give it alone"),
        (["--from", "none.csv", *FIT], "none.csv"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(arguments, cause, tmp_path):
    result = init("v.toml", *arguments)
    assert (result.exit_code, cause in result.stderr) == (2, True), result.output
    assert not (tmp_path / "v.toml").exists()
