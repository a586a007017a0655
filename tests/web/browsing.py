"""What a person does at a page, and checks on how the page looks."""

from playwright.sync_api import expect

SCREEN, TABLET, UPRIGHT_TABLET = (1920, 1080), (1024, 768), (800, 1280)

# These run in the page. Keys sent from outside can be any time apart on a busy machine.
_SCAN = """(text) => [...text, "Enter"].forEach((key) => ["keydown", "keyup"].forEach((type) =>
    document.body.dispatchEvent(new KeyboardEvent(type, {key, bubbles: true}))))"""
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


def enter(page, *fields):
    for text in fields:
        page.keyboard.type(text + "\n")


def scan(page, text):
    page.evaluate(_SCAN, text)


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
