"""A simulated floor that works in the background while a test does things to the servers."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from binmate.product.parse import load_line_file
from binmate.trial.habits import Habits
from binmate_sim.play.player import Player
from support.waiting import wait_for

CLUTCH = Path(__file__).parents[2] / "config/clutch.toml"


@contextmanager
def playing(mqtt_url):
    """Gives `go_on(sets)`, which waits for that many more. At the end, books must equal rack."""
    player = Player(
        load_line_file(CLUTCH), mqtt_url, seed=1, habits=Habits(repeat=0.05), patience=120
    )
    with player, ThreadPoolExecutor(1) as thread:
        run = thread.submit(player.run)

        def go_on(sets=30):
            goal = player.sets + sets
            wait_for(lambda: player.sets >= goal or run.done(), f"{sets} more sets", timeout=150)
            if run.done():
                run.result()

        try:
            yield go_on
        except BaseException:
            player.stop(patience=0)
            raise
        player.stop()
        run.result()
        player.audit()
