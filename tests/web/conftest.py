"""The tests of a module share one daemon and one browser. Each test has a line of its own."""

from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from support.daemon import Daemon
from support.waiting import require
from web.lines import SMALL, write_line
from web.plant import Plant

PATIENCE_MS = 60_000
# Drawing in software directly takes less processor time than through an emulated graphics card.
BROWSER_ARGUMENTS = ["--disable-gpu", "--disable-software-rasterizer"]
RECORD_SOUNDS = """
window.sounds = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) {
    window.sounds.push(this.type);
    start.call(this, when);
};"""


@pytest.fixture(scope="module")
def shared_daemon(request, tmp_path_factory):
    directory = tmp_path_factory.mktemp("web")
    tests = [item for item in request.session.items if item.path == request.path]
    files = {
        item.nodeid: write_line(directory, f"line-{n}", getattr(item.function, "line", SMALL))
        for n, item in enumerate(tests)
        if "plant" in item.fixturenames
    }
    with Daemon(directory, *files.values()) as daemon:
        yield daemon, files


@pytest.fixture
def plant(request, shared_daemon):
    daemon, files = shared_daemon
    return Plant(daemon, files[request.node.nodeid].stem)


@pytest.fixture(scope="module")
def browser():
    executable = require("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=BROWSER_ARGUMENTS)


class Screens:
    """Tabs of one browser. None may log an error, or call anywhere but where it came from."""

    def __init__(self, browser):
        self.context = browser.new_context(
            viewport={"width": 1280, "height": 720},
            timezone_id="Asia/Tokyo",
            has_touch=True,
            reduced_motion="reduce",
        )
        self.context.set_default_timeout(PATIENCE_MS)
        self.context.add_init_script(RECORD_SOUNDS)
        self.context.add_init_script(path=Path(__file__).with_name("clock.js"))
        self.problems = []
        self.failures_expected = False  # Chromium logs each failed request as an error.

    def open(self, url):
        page, origin = self.context.new_page(), "/".join(url.split("/")[:3]) + "/"
        page.on("pageerror", self.problems.append)
        page.on("console", self._logged)
        page.on("request", lambda r: r.url.startswith(origin) or self.problems.append(r.url))
        page.goto(url)
        return page

    def _logged(self, message):
        excused = self.failures_expected and message.text.startswith("Failed to load resource")
        if message.type == "error" and not excused:
            self.problems.append(message.text)


@pytest.fixture
def screens(browser):
    screens = Screens(browser)
    yield screens
    screens.context.close()
    assert screens.problems == []
