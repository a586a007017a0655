"""Each fault strikes a working line, and the books must end equal to the simulator's rack."""

import os
import subprocess
import time
from random import Random

import pytest

from binmate.store.connection import StoreAddress
from binmate.store.history import History
from support.daemon import is_gone
from support.shop import Shop, planners
from support.waiting import require, wait_for

SOAK_FAULTS = int(os.environ.get("SOAK_FAULTS", "0"))
SOAK_SEED = int(os.environ.get("SOAK_SEED", "1"))
YEAR = 365 * 86400


@pytest.fixture
def open_shop(request, run_daemon, cleanup):
    def open_shop(kind="external", **options):
        names = ("mosquitto", "redis_server") if kind == "external" else ()
        return Shop(run_daemon, cleanup, *map(request.getfixturevalue, names), **options)

    return open_shop


@pytest.mark.timeout(1200 + 60 * SOAK_FAULTS)
@pytest.mark.parametrize("kind", ["embedded", "external"])
def test_soak(open_shop, kind):
    """Every fault once, in a seeded order. With SOAK_FAULTS, that many in all."""
    shop, rng = open_shop(kind, seed=SOAK_SEED), Random(SOAK_SEED)
    kinds = Shop.ANYWHERE + (Shop.EXTERNAL if kind == "external" else ())
    faults = rng.sample(kinds, len(kinds)) + rng.choices(kinds, k=SOAK_FAULTS - len(kinds))
    for fault in faults:
        print(f"after {shop.player.sets} sets: {fault}")
        getattr(shop, fault)()
        shop.work(rng.randrange(3, 40))
    shop.audit()
    print(f"{kind}: {len(faults)} faults in {shop.player.sets} sets; the books equal the rack")


def test_a_planner_that_crashes_or_hangs_is_replaced_while_the_line_works(open_shop):
    shop = open_shop()
    shop.kill_planner()
    wait_for(lambda: "its process ended" in shop.daemon.log)
    (hung,) = wait_for(lambda: planners(shop.daemon))
    hung.suspend()
    built = shop.player.score().assemblies
    wait_for(lambda: is_gone(hung), "the hung planner to be ended", 120)
    assert shop.player.score().assemblies > built
    shop.work()
    plans = len(shop.probe.heard("plan"))
    wait_for(lambda: planners(shop.daemon) and len(shop.probe.heard("plan")) > plans, "a plan")
    shop.audit()
    assert "gave no plan" in shop.daemon.log


def test_a_clock_that_jumps_changes_only_the_times(open_shop, tmp_path):
    command = [require("faketime"), "-m", "-f", "+0", "printenv", "LD_PRELOAD"]
    offset = tmp_path / "offset"
    offset.write_text("+0")
    environment = {
        "LD_PRELOAD": subprocess.check_output(command, text=True).strip(),
        "FAKETIME_TIMESTAMP_FILE": offset,
        "FAKETIME_CACHE_DURATION": 1,
        "FAKETIME_DONT_FAKE_MONOTONIC": 1,
    }
    shop = open_shop(env=environment)
    history = History(StoreAddress.from_url(shop.store.url), "clutch")
    for jump in (YEAR, -YEAR, 0):
        offset.with_suffix(".new").write_text(f"{jump:+d}")
        offset.with_suffix(".new").replace(offset)
        wait_for(lambda jump=jump: abs(history.latest(1)[0]["at"] - time.time() - jump) < 600)
        shop.work()
    shop.audit()
    assert shop.probe.heard("status") == [{"state": "online"}]
