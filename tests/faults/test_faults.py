"""Each fault strikes a working line. The books and the history must end equal to the floor's."""

import os
import subprocess
import time
from random import Random

import pytest

from support.daemon import is_gone
from support.postgres import Postgres
from support.shop import LINE, Shop
from support.waiting import require, wait_for

SOAK_FAULTS = int(os.environ.get("SOAK_FAULTS", "0"))
SOAK_SEED = int(os.environ.get("SOAK_SEED", "1"))
AUDIT_EVERY = 10
RARER = {"restore_backup": 0.25, "stop_daemon": 0.5}  # These are gentle, and take long.
YEAR = 365 * 86400

pytestmark = pytest.mark.slow


@pytest.mark.timeout(1200 + 60 * SOAK_FAULTS)
@pytest.mark.parametrize("kind", ["embedded", "external"])
def test_soak(tmp_path, cleanup, kind):
    """Every fault once, in a seeded order. With SOAK_FAULTS, that many in all."""
    postgres = cleanup.enter_context(Postgres()) if kind == "external" else None
    shop, rng = Shop(tmp_path, cleanup, kind, SOAK_SEED, postgres=postgres), Random(SOAK_SEED)
    kinds = shop.faults
    weights = [RARER.get(fault, 1) for fault in kinds]
    faults = rng.sample(kinds, len(kinds)) + rng.choices(kinds, weights, k=SOAK_FAULTS - len(kinds))
    for number, fault in enumerate(faults, 1):
        print(
            f"{time.strftime('%X')} fault {number}, after {shop.floor.done['sets']} sets: {fault}"
        )
        getattr(shop, fault)()
        shop.work(rng.randrange(2, 8))
        if number % AUDIT_EVERY == 0:
            shop.audit()
    for _ in range(50):
        if shop.floor.not_yet_done():
            shop.work()
    assert shop.floor.not_yet_done() == []
    shop.audit()
    shop.audit_history()
    print(f"{kind}: after {len(faults)} faults the books equal the rack: {dict(shop.floor.done)}")


def test_a_planner_that_crashes_or_hangs_is_replaced_while_the_line_works(tmp_path, cleanup):
    shop = Shop(tmp_path, cleanup)
    shop.kill_planner()
    wait_for(lambda: "its process ended" in shop.daemon.log)
    (hung,) = wait_for(shop.daemon.planners)
    hung.suspend()
    built = shop.floor.assemblies
    wait_for(lambda: is_gone(hung), "the hung planner to be ended", 120)
    assert shop.floor.assemblies > built
    shop.work()
    plans = len(shop.probe.heard("plan"))
    wait_for(lambda: shop.daemon.planners() and len(shop.probe.heard("plan")) > plans, "a plan")
    shop.audit()
    assert "gave no answer" in shop.daemon.log


def test_a_clock_that_jumps_changes_only_the_times(tmp_path, cleanup):
    command = [require("faketime"), "-m", "-f", "+0", "printenv", "LD_PRELOAD"]
    offset = tmp_path / "offset"
    offset.write_text("+0")
    environment = {
        "LD_PRELOAD": subprocess.check_output(command, text=True).strip(),
        "FAKETIME_TIMESTAMP_FILE": offset,
        "FAKETIME_CACHE_DURATION": 1,
        "FAKETIME_DONT_FAKE_MONOTONIC": 1,
    }
    shop = Shop(tmp_path, cleanup, env=environment)
    page = {"next": ""}

    def is_ahead_by(seconds):
        page.update(shop.daemon.get(f"/api/lines/{LINE}/events?after={page['next']}").json())
        return page["events"] and abs(page["events"][-1]["at"] - time.time() - seconds) < 600

    for jump in (YEAR, -YEAR, 0):
        offset.with_suffix(".new").write_text(f"{jump:+d}")
        offset.with_suffix(".new").replace(offset)
        wait_for(lambda jump=jump: is_ahead_by(jump))
        shop.work()
    shop.audit()
    assert shop.probe.heard("status") == [{"state": "online"}]
