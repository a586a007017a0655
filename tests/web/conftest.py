"""The tests of a module share one daemon and one browser. Each test has a line of its own."""

import pytest
from playwright.sync_api import expect, sync_playwright

from support.daemon import Daemon
from support.waiting import require
from web.lines import SMALL, write_line
from web.plant import Plant

PATIENCE_MS = 60_000
LINK_SCRIPT, KEYS_SCRIPT = "**/shared/link.js", "**/shared/keys.js"
# On a busy machine, keys that a test sends together can arrive far apart.
SLOWER_KEYS = {"ALONE_MS = 600;": 1500, "PAUSE_MS = 1000;": 2000, "SCANNER_MS = 200;": 1400}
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
        yield playwright.chromium.launch(executable_path=executable)


def _wait_longer_for_answers(route):
    """A page takes no input while its link seems lost, which a busy machine must not cause."""
    script, real = route.fetch().text(), "const SILENCE_MS = 3000;"
    assert real in script
    patient = script.replace(real, f"const SILENCE_MS = {PATIENCE_MS};")
    route.fulfill(body=patient, content_type="text/javascript")


def _wait_longer_for_keys(route):
    script = route.fetch().text()
    for real, slower in SLOWER_KEYS.items():
        assert real in script
        script = script.replace(real, f"{real.split()[0]} = {slower};")
    route.fulfill(body=script, content_type="text/javascript")


class Screens:
    """Tabs of one browser. None may log an error, or call anywhere but where it came from."""

    def __init__(self, browser):
        self.context = browser.new_context(
            viewport={"width": 1280, "height": 720}, timezone_id="Asia/Tokyo", has_touch=True
        )
        self.context.set_default_timeout(PATIENCE_MS)
        self.context.add_init_script(RECORD_SOUNDS)
        self.context.route(LINK_SCRIPT, _wait_longer_for_answers)
        self.context.route(KEYS_SCRIPT, _wait_longer_for_keys)
        self.problems = []
        self.failures_expected = False  # Chromium logs each failed request as an error.

    def open(self, url):
        page, origin = self.context.new_page(), "/".join(url.split("/")[:3]) + "/"
        page.on("pageerror", self.problems.append)
        page.on("console", self._logged)
        page.on("request", lambda r: r.url.startswith(origin) or self.problems.append(r.url))
        page.goto(url)
        return page

    def mind_silence(self):
        """Lets the pages that are opened from now on give up on a slow link, as they really do."""
        self.context.unroute(LINK_SCRIPT)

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
