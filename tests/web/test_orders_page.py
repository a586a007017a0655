from playwright.sync_api import expect

from web.browsing import button, cut_off
from web.lines import SMALL, on_line

VARIANTS = SMALL + '[variants.plain]\n[variants.fine]\ndisplay_name = "<b>Fine</b>"\n'


def send(page, name, **fields):
    for field, value in fields.items():
        control = page.locator(f"#dialog [name={field}]")
        control.select_option(value) if field == "variant" else control.fill(value)
    page.locator("#dialog").get_by_role("button", name=name, exact=True).click()


@on_line(VARIANTS)
def test_a_supervisor_adds_moves_and_cancels_orders_on_a_phone(plant, screens):
    screens.failures_expected = True
    plant.command("order", order="<i>WO-1</i>", variant="plain", quantity=20_000)
    page = screens.open(f"{plant.pages}/orders")
    page.set_viewport_size({"width": 360, "height": 800})
    numbers = page.locator(".order .what b")

    button(page, "Add an order").click()
    send(page, "Add", order="<i>WO-1</i>", variant="fine", quantity="3")
    expect(page.locator("#dialog .outcome")).to_contain_text("has been used before")
    send(page, "Add", order="WO-2")
    expect(numbers).to_have_text(["<i>WO-1</i>", "WO-2"])
    expect(page.locator(".order").last).to_contain_text("<b>Fine</b>0 of 3 built")
    expect(page.locator(".waiting")).to_contain_text("Stations are waiting.")
    assert cut_off(page, ".order *") == []

    button(page, "Move WO-2").click()
    send(page, "Move", position="1")
    expect(numbers).to_have_text(["WO-2", "<i>WO-1</i>"])

    button(page, "Cancel <i>WO-1</i>").click()
    send(page, "Build no more")
    expect(numbers).to_have_text(["WO-2"])
    assert [each["order"] for each in plant.get("/orders")["orders"]] == ["WO-2"]


def test_a_line_without_variants_has_no_orders_page(plant):
    assert plant.daemon.get(f"/lines/{plant.name}/orders").status_code == 404
