"""What a person does at a page, and checks on how the page looks."""

from contextlib import contextmanager

from playwright.sync_api import expect

from support.waiting import wait_for

SCREEN, TABLET, UPRIGHT_TABLET = (1920, 1080), (1024, 768), (800, 1280)

SCANNER_MS, HURRY_MS, AT_LEISURE_MS = 100, 150, 2000

_ALL_ANSWERED = "() => !/binmate-(change|entry):/.test(Object.keys(localStorage))"
_CUT_OFF = """(selector) => [...document.querySelectorAll(selector)].filter((node) => {
    const box = node.getBoundingClientRect();
    const isOutside = box.right > innerWidth + 1 || box.bottom > innerHeight + 1;
    return isOutside || node.scrollWidth > node.clientWidth + 1;
}).map((node) => node.textContent)"""

_BROKEN = """(selector) => [...document.querySelectorAll(selector)].filter((node) => {
    const range = document.createRange();
    range.selectNodeContents(node);
    return range.getClientRects().length > 1;
}).map((node) => node.textContent)"""


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


@contextmanager
def pace(page, gap):
    """Within this, the page's time passes only by `gap` ms at each key or touch. See clock.js."""
    page.evaluate(f"clock.now += {AT_LEISURE_MS}; clock.gap = {gap}")
    yield
    page.evaluate("clock.gap = null")


def enter(page, *texts, gap=SCANNER_MS):
    """Types or scans each text, with Enter after it."""
    for text in texts:
        with pace(page, gap):
            page.keyboard.type(text + "\n")


def press(page, name):
    """Presses a button by the key that it shows, once it can be pressed."""
    expect(button(page, name)).to_be_enabled()
    enter(page, button(page, name).locator("kbd").text_content().removesuffix(" ⏎"))


def catch_up(page):
    """Waits until a station or gauge page has sent everything, and drawn what the line then has."""
    wait_for(lambda: page.evaluate(_ALL_ANSWERED), "every change to be answered")
    # A page asks again only once it has drawn the answer before.
    page.wait_for_event("response", lambda answer: answer.request.method == "GET" and answer.ok)
    for _ in range(2):
        page.wait_for_event("request", lambda request: request.method == "GET")
    expect(page.locator("#live")).to_be_visible()


def resize(page, size):
    page.set_viewport_size({"width": size[0], "height": size[1]})


def cut_off(page, selector):
    """The texts of those elements that reach beyond the screen, or beyond their own width."""
    return page.evaluate(_CUT_OFF, selector)


def broken(page, selector):
    """The texts of those elements that run over more than one line."""
    return page.evaluate(_BROKEN, selector)


def open_station(screens, plant):
    return screens.open(f"{plant.pages}/stations/main")


def armed_station(screens, plant):
    page = open_station(screens, plant)
    expect(button(page, "Decline")).to_be_enabled()
    return page


def gauge_page(screens, plant, component, first="Size (mm)"):
    page = screens.open(f"{plant.pages}/gauges/{component}")
    expect(page.get_by_label(first, exact=True)).to_be_focused()
    return page


def expect_shown(page, instruction):
    expect(page.locator(".instruction .id")).to_have_text(instruction["id"])


def expect_shaft(page, part):
    expect(page.locator("[data-position=shaft] .details")).to_have_text(part)


def submit(page, name, **fields):
    """Fills in the open dialog, presses its button, and waits for it to close."""
    dialog = page.get_by_role("dialog")
    for label, text in fields.items():
        dialog.get_by_label(label).fill(text)
    button(dialog, name).click()
    expect(dialog).to_be_hidden()
