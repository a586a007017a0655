"""The alert rules, by promtool."""

import re
import subprocess
from pathlib import Path

import pytest
import yaml

from support.waiting import require

PROMETHEUS = Path(__file__).parents[2] / "deploy/prometheus"
GROUPS = yaml.safe_load((PROMETHEUS / "alerts.yml").read_text())["groups"]
ALERTS = {rule["alert"]: rule for group in GROUPS for rule in group["rules"] if "alert" in rule}
TEST_FILES = sorted(PROMETHEUS.glob("tests/*.yml"))


def promtool(*arguments):
    done = subprocess.run([require("promtool"), *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_configuration_and_its_rules_are_valid():
    promtool("check", "config", "--lint-fatal", PROMETHEUS / "prometheus.yml")


@pytest.mark.slow
@pytest.mark.parametrize("file", TEST_FILES, ids=lambda file: file.stem)
def test_alerts_fire_and_keep_silent(file):
    promtool("test", "rules", file)


def test_every_alert_is_tested_both_firing_and_silent():
    tested = {
        (check["alertname"], bool(check["exp_alerts"]))
        for file in TEST_FILES
        for case in yaml.safe_load(file.read_text())["tests"]
        for check in case.get("alert_rule_test", [])
    }
    assert tested == {(name, fires) for name in ALERTS for fires in (True, False)}


def test_every_alert_about_production_is_in_the_weekend_test():
    (production,) = [group for group in GROUPS if group["name"] == "binmate-production"]
    named = re.findall(r'alertname="(\w+)"', (PROMETHEUS / "tests/weekend.yml").read_text())
    assert set(named) == {rule["alert"] for rule in production["rules"] if "alert" in rule}


def test_the_manual_gives_every_alert_with_its_severity_and_hold_time():
    manual = (PROMETHEUS.parents[1] / "docs/monitoring.md").read_text()
    assert set(re.findall(r"^\| `(Binmate\w+)` \| (\w+) \| (\w+) \|", manual, re.MULTILINE)) == {
        (name, rule["labels"]["severity"], rule["for"]) for name, rule in ALERTS.items()
    }
