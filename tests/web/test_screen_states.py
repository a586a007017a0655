"""What the station and gauge pages show of variants, masters, holds and a part that is left."""

from playwright.sync_api import expect

from support.waiting import wait_for
from web.browsing import armed_station, button, catch_up, enter, gauge_page, open_station, press
from web.lines import SMALL, on_line

VARIANTS = f"""{SMALL}
[variants.plain]
[variants.quiet]
display_name = "Quiet"
fits.rattle = {{ formula = "sleeve - shaft", upper = 3 }}
"""
MASTER = f"""{SMALL}
[components.sleeve.master]
ids = ["M-1"]
size = 22.5
within = 0.01
every_hours = 8
"""
FAMILY = """
variant_from = "block.model"
[components.block]
storage = "fifo"
bins = 1
capacity = 4
tags = ["model"]
features.bore = { count = 3, min_count = 2, lower = 82.0, upper = 82.1 }
[components.piston]
count = 3
lower = 81.9
upper = 82.0
storage = "slots"
bins = 9
[fits.gap]
formula = "block.bore - piston"
lower = 0
[variants.triple]
[variants.twin]
counts = { block.bore = 2, piston = 2 }
"""


@on_line(VARIANTS)
def test_a_changeover_stands_out_and_the_orders_progress_is_shown(screens, plant):
    plant.command("order", order="WO-1", variant="plain", quantity=2)
    plant.command("order", order="WO-2", variant="quiet", quantity=5)
    plant.supply(3)
    plant.confirm("passed")
    page = open_station(screens, plant)
    expect(page.locator(".variant")).to_have_text("plainOrder WO-1: 1 of 2 built")
    button(page, "Passed").click()
    expect(page.locator(".changeover")).to_contain_text("ChangeoverQuietOrder WO-2: 0 of 5")
    button(page, "Measured fits").click()
    expect(page.get_by_role("dialog").locator("label")).to_have_text(["play (mm)", "rattle (mm)"])


@on_line(FAMILY)
def test_a_short_row_is_ended_by_enter_and_its_variant_is_not_taken_over(screens, plant):
    page = gauge_page(screens, plant, "block", "bore (mm) 1")
    enter(page, "B-1", "twin", "82.08", "82.09")
    button(page, "Place").click()
    expect(page.locator(".about")).to_have_text("B-1 · twinbore 82.080–82.090 mm")
    expect(page.get_by_label("model")).to_have_value("")


@on_line(MASTER)
def test_a_master_is_asked_for_and_a_failed_one_stops_the_gauge(screens, plant):
    screens.failures_expected = True
    page = gauge_page(screens, plant, "sleeve")
    heading, strip = page.locator("#placement h1"), page.locator("#master")
    expect(strip).to_have_text("The master is due. Measure M-1.")
    enter(page, "M-1", "22.55")
    expect(heading).to_have_text("Master failed")
    enter(page, "22.0")
    expect(heading).to_have_text("Gauge stopped")
    enter(page, "M-1", "22.5")
    expect(heading).to_have_text("Master passed")
    expect(strip).to_be_hidden()


@on_line(SMALL.replace('storage = "fifo"', 'storage = "fifo"\ntags = ["lot"]'))
def test_a_held_part_is_turned_away_and_its_bin_is_cleared(screens, plant):
    plant.post("/readings/shaft", id="S-1", value=19.95, tags={"lot": "A"})
    plant.command("hold", hold="Q-1", component="shaft", tag="lot", value="A")
    page = gauge_page(screens, plant, "shaft")
    enter(page, "S-2", "A", "19.95")
    expect(page.locator("#placement h1")).to_have_text("On hold")
    page = armed_station(screens, plant)
    expect(page.locator("main h1")).to_have_text("On hold")
    button(page, "Done").click()
    expect(page.locator(".waiting")).to_be_visible()
    assert plant.books("shaft")["bins"] == [0, 0]


def test_a_bin_with_a_part_left_is_cleared_once_the_assembly_is_confirmed(screens, plant):
    plant.supply(1)
    page = armed_station(screens, plant)
    button(page, "A part is left").click()
    page.locator(".choosing [data-position=sleeve]").click()
    expect(page.locator("[data-position=sleeve]")).to_contain_text("Part left")
    button(page, "Passed").click()
    expect(page.locator(".put-back .label")).to_have_text("3")
    with page.expect_response("**/commands/part_left") as answer:
        button(page, "Done").click()
    assert answer.value.json()["ok"]
    expect(page.locator(".waiting")).to_be_visible()


@on_line(SMALL.replace('["main"]', '["main", "other"]').replace('storage = "fifo"', ""))
def test_a_station_is_asked_whether_it_got_its_parts_from_a_bin_that_another_found_empty(
    screens, plant
):
    def report_empty(position):
        told = wait_for(lambda: plant.get("/stations/other")["instruction"]["id"])
        plant.command("bin_empty", instruction=told, position=position)

    plant.supply(3)
    page = armed_station(screens, plant)
    page.locator("main h1").click()  # A screen that nobody touches is not asked.
    report_empty("sleeve")
    expect(page.locator("main h1")).to_have_text("Another station found bin 3 empty")
    press(page, "No, I have taken it all")
    expect(page.locator(".ticked h2")).to_have_text(["sleeve"])

    plant.read("sleeve", "L-9", 22.05)
    report_empty("shim")
    plant.command("receive", component="shim", bin=2, quantity=10)
    button(page, "+").click()
    expect(page.locator(".choice")).to_contain_text("You have taken 1 from it")
    press(page, "Yes, I still need it")
    expect(page.locator(".quantity")).to_have_text("×1")
    press(page, "Passed")
    catch_up(page)
    assert (plant.books("sleeve")["bins"], plant.books("shim")["bins"]) == ([0, 0, 1], [0, 9])
