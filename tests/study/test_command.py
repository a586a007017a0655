"""`binmate study` as an engineer uses it."""

import csv
import json
import os
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import sync_playwright
from typer.testing import CliRunner

from binmate.cli import app

PUMP = r"""
line = "pump"
[components.bore]
nominal = 10.02
tolerance = 0.03
bins = 2
capacity = 5
processes = [
  { name = "=ream <b>\n[bold]", fixed_cost = 1, tolerance_cost = 0.03, widest = 0.03 },
  { name = "hone", fixed_cost = 4, tolerance_cost = 0.01, widest = 0.01 },
]
baseline = { process = "hone" }
[components.pin]
nominal = 10
tolerance = 0.03
bins = 2
capacity = 5
[fits.play]
formula = "bore - pin"
nominal = 0.02
tolerance = 0.008
unit = '$\x$<i>'
"""
QUICK = ["--bins", "2,4", "--seeds", "2", "--batch-sets", "200", "--trial-sets", "100"]


def binmate(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


@pytest.fixture
def pump(tmp_path):
    (tmp_path / "pump.toml").write_text(PUMP)
    return tmp_path / "pump.toml"


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    """Saved beside the line file, over a file of an earlier study."""
    folder = tmp_path_factory.mktemp("study")
    (folder / "pump.toml").write_text(PUMP)
    (folder / "report.html").write_text("earlier")
    result = binmate("study", folder / "pump.toml", "--out", folder, *QUICK, "--workers", 1)
    assert result.exit_code == 0, result.output
    return folder, result


@pytest.mark.slow
def test_it_tells_its_progress_and_its_recommendation(studied):
    folder, result = studied
    assert "Running each rack" in result.stderr
    assert result.stdout.strip().startswith("Make the parts by processes 1,")
    assert "Costs leave out pin" in result.stdout
    assert (folder / "pump.toml").read_text() == PUMP


@pytest.mark.slow
def test_every_line_file_passes_check(studied):
    paths = [*studied[0].glob("with-*.toml"), studied[0] / "recommended.toml"]
    assert [binmate("check", path).exit_code for path in paths] == [0] * len(paths)
    assert len(paths) >= 5


@pytest.mark.slow
def test_csv_and_json_hold_the_same_numbers(studied):
    numbers = json.loads((studied[0] / "study.json").read_text("utf-8"))
    assert (numbers["cheapest"]["set_cost"], numbers["baseline"]["set_cost"]) == (2, 5)
    with (studied[0] / "yields.csv").open(newline="") as file:
        rows = [{key: float(cell) for key, cell in row.items()} for row in csv.DictReader(file)]
    assert rows == numbers["yields"]
    assert [row["tolerance"] for row in rows[::2]] == [0.004, 0.008, 0.016, 0.024, 0.032]
    good = {row["rack"]: row["good"] for row in numbers["racks"]}
    assert good["as written"] < good["loose bins"]


@pytest.mark.slow
def test_the_report_stands_alone_and_leads_with_the_recommendation(studied, tmp_path):
    report = shutil.copy(studied[0] / "report.html", tmp_path)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, fetched = browser.new_page(viewport={"width": 400, "height": 800}), []
        page.on("request", lambda request: fetched.append(request.url))
        page.goto(f"file://{report}")
        first = page.locator("main section").first.inner_text()
        assert "Make the parts by processes 1," in first
        assert "=ream <b>" in first
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 7
        assert page.evaluate("document.documentElement.scrollWidth") == 400
        assert [url for url in fetched if not url.startswith("data:")] == [page.url]


@pytest.mark.slow
def test_a_plain_script_with_two_workers_gets_the_same_study(studied, pump):
    script = pump.with_name("script.py")
    script.write_text(
        "from binmate.study import Settings, run_study, write_study\n"
        "print('started')\n"
        "settings = Settings(bins=[2, 4], seeds=2, batch_sets=200, trial_sets=100)\n"
        "write_study(run_study('pump.toml', settings), 'out')\n"
    )
    run = subprocess.run([sys.executable, script], cwd=pump.parent, capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (0, "started\n"), run.stderr
    for name in ("study.json", "report.html"):
        assert (pump.parent / "out" / name).read_bytes() == (studied[0] / name).read_bytes()


def refusal(*arguments):
    result = binmate("study", *arguments)
    assert result.exit_code == 2
    assert "Ranking" not in result.stderr, "it should be refused before any work"
    return result.stderr


@pytest.mark.parametrize("link", [shutil.move, os.link, os.symlink])
def test_the_line_file_is_never_overwritten(pump, link):
    clash = pump.with_name("recommended.toml")
    link(pump, clash)
    assert "being studied" in refusal(pump if pump.exists() else clash, "--out", pump.parent)
    assert clash.read_text() == PUMP


def test_a_folder_that_cannot_be_used_is_refused(pump):
    assert "not a folder" in refusal(pump, "--out", pump)
    assert "cannot save the study" in refusal(pump, "--out", pump / "below")
    assert "cannot save the study" in refusal(pump, "--out", pump.parent / ("x" * 300))
    (pump.parent / "report.html").mkdir()
    assert "a folder has that name" in refusal(pump, "--out", pump.parent)


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--bins=9-3", "rising ranges"),
        ("--bins=0", "from 1 to 256"),
        ("--tolerances=wide", "takes numbers"),
        ("--tolerances=nan", "above 0"),
        ("--tolerances=1e300", "far from"),
        ("--seeds=0", "1 to 100 seeds"),
        ("--seed=-1", "negative"),
        ("--trial-sets=5", "a trial takes"),
    ],
)
def test_a_bad_option_is_named(pump, option, cause):
    assert cause in refusal(pump, "--out", pump.parent / "out", option)


def test_a_bad_line_file_makes_no_folder(tmp_path):
    assert "cannot be used" in refusal(tmp_path / "none.toml", "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()
