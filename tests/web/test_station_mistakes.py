"""The station page: checking picks, and putting mistakes right."""

from playwright.sync_api import expect

from web.browsing import (
    armed_station,
    button,
    enter,
    expect_shaft,
    expect_shown,
    press,
    submit,
)
from web.lines import HEAD, SMALL, VERIFIED, on_line


def sounds(page):
    return page.evaluate("window.sounds.splice(0)")


@on_line(VERIFIED)
def test_a_wrong_scan_is_seen_and_heard_and_every_pick_must_be_verified(screens, plant):
    plant.supply(2)
    page = armed_station(screens, plant)
    page.locator("main h1").click()  # A browser plays no sound before the first touch.
    expect(page.locator("#muted")).to_be_hidden()
    expect(button(page, "Passed")).to_be_disabled()

    enter(page, "S-2")
    wrong = page.locator(".wrong")
    expect(wrong).to_contain_text("Put S-2 back in its place in lane small. Take S-1")
    expect(button(page, "Passed")).to_be_hidden()
    assert sounds(page) == ["square"] * 3
    enter(page, "S-1")
    expect(page.locator(".made")).to_have_text("✓ 1 / 3")
    assert sounds(page) == ["sine"]

    labels = screens.open(f"{plant.pages}/labels?component=sleeve").locator(".code")
    enter(page, labels.nth(0).get_attribute("aria-label"))
    expect(wrong).to_contain_text("Put the sleeve back in bin 1. Take one from bin 3.")
    expect(page.locator(".pick .label")).to_have_text("3")
    enter(page, labels.nth(2).get_attribute("aria-label"))
    expect(page.locator(".made")).to_have_text("✓ 2 / 3")
    expect(button(page, "Passed")).to_be_disabled()
    enter(page, "bin:SHIM:2")  # Caps Lock is on.
    button(page, "Passed").click()
    expect_shaft(page, "S-2")
    assert plant.assemblies() == {"passed": 1}


@on_line(HEAD)
def test_a_part_that_belongs_further_along_a_row_is_a_wrong_pick(screens, plant):
    _, first, *_, last = plant.supply_head()["picks"]
    page = armed_station(screens, plant)
    enter(page, f"BIN:shim:{last['bin']}")
    expect(page.locator(".wrong")).to_be_visible()
    expect(page.locator(".pick h2")).to_have_text("Plättchen 1")
    enter(page, f"BIN:shim:{first['bin']}")
    expect(page.locator(".verified .caption b")).to_have_text("1")


def test_a_sensors_wrong_pick_stays_on_screen_until_the_part_is_put_back(screens, plant, probe):
    instruction = plant.supply(1)
    page = armed_station(screens, plant)
    report = {"id": "k-1", "instruction": instruction["id"], "component": "shim", "bin": 1}
    probe(plant.daemon.mqtt_url, plant.name).send("station/main/pick", report)
    expect(page.locator(".wrong")).to_contain_text("back in grade A. Take one from grade B")
    page.reload()
    button(page, "Parts are put back").click()
    expect_shown(page, instruction)


def test_serial_badge_and_measured_fits_go_with_the_confirmation(screens, plant):
    first = plant.supply(2)
    page = armed_station(screens, plant)
    button(page, "Badge").click()
    enter(page, "op-7")
    expect(button(page, "Badge: op-7")).to_be_visible()
    press(page, "Serial")
    expect(page.get_by_label("Serial")).to_be_focused()
    enter(page, "PDF-1")
    expect(button(page, "Serial: PDF-1")).to_be_visible()
    button(page, "Measured fits").click()
    submit(page, "Record", play="-0,2")
    expect(button(page, "Last: Failed")).to_be_visible()
    record = plant.get(f"/assemblies/{first['id']}")
    assert (record["serial"], record["operator"]) == ("PDF-1", "op-7")
    assert (record["measured"], record["result"]) == ({"play": -0.2}, "failed")

    second = plant.instruction()
    button(page, "Passed").click()
    expect(button(page, "Last: Passed")).to_be_visible()
    record = plant.get(f"/assemblies/{second['id']}")
    assert (record.get("serial"), record["operator"]) == (None, "op-7")


@on_line(HEAD)
def test_a_row_of_fits_is_typed_place_by_place(screens, plant):
    instruction = plant.supply_head()
    page = armed_station(screens, plant)
    button(page, "Measured fits").click()
    enter(page, *["0.25"] * 15)
    button(page, "Record").click()
    expect(page.get_by_role("dialog")).to_contain_text("Enter every value of Ventilspiel")
    page.get_by_label("Ventilspiel (mm) 16").focus()
    enter(page, "0.26")
    expect(button(page, "Last: Passed")).to_be_visible()
    assert plant.get(f"/assemblies/{instruction['id']}")["measured"]["lash[16]"] == 0.26


def test_the_last_result_is_corrected_and_the_assembly_taken_apart(screens, plant):
    plant.supply(2)
    built = plant.confirm("passed")
    page = armed_station(screens, plant)
    button(page, "Last: Passed").click()
    expect(page.locator(".last")).to_contain_text(built)
    button(page, "Change to Failed").click()
    submit(page, "Record", Reason="wrong button", Badge="op-7")
    expect_shaft(page, "S-2")
    button(page, "Last: Failed").click()
    button(page, "Take apart").click()
    submit(page, "Take apart")
    expect(button(page, "Last: Taken apart")).to_be_visible()

    assert plant.assemblies() == {"failed": 1}
    corrections = plant.get(f"/assemblies/{built}")["corrections"]
    assert [(each["what"], each["operator"], each["note"]) for each in corrections] == [
        ("corrected", "op-7", "wrong button"),
        ("dismantled", "op-7", None),
    ]
    assert plant.read("shaft", "S-1", 19.95)["status"] == "stored"


def test_a_dropped_part_is_replaced_and_the_other_ticks_stay(screens, plant):
    plant.supply(2)
    page = armed_station(screens, plant)
    page.locator("[data-position=shaft]").click()
    page.locator("[data-position=sleeve]").click()
    button(page, "Part dropped").click()
    page.locator(".choosing [data-position=shaft]").click()
    button(page, "Yes, it was dropped").click()
    expect(page.locator(".replacement")).to_have_text("Take a new shaft. Keep the other parts.")
    expect_shaft(page, "S-2")
    expect(page.locator(".ticked h2")).to_have_text(["sleeve"])
    button(page, "Passed").click()
    expect(page.locator(".waiting")).to_be_visible()
    books = plant.books("shaft")
    assert (books["used"], books["adjusted"], books["bins"]) == (1, -1, [0, 0])


@on_line(SMALL + '[components.shaft.master]\nids = ["M-1"]\nsize = 20\nwithin = 0.01\n')
def test_doubtful_bins_are_sent_back_to_the_gauge(screens, plant):
    plant.supply(1)
    plant.confirm("failed")
    plant.read("shaft", "S-2", 19.95)
    plant.read("shaft", "S-3", 20.05)
    plant.read("shaft", "M-1", 20.04)
    picks = plant.instruction()["picks"]
    page = armed_station(screens, plant)
    expect(page.locator("main h1")).to_have_text("Gauge again")
    expect(page.locator(".why")).to_contain_text("Take ALL parts out of these bins.")
    expect(page.locator(".pick")).to_have_count(len(picks))
    button(page, "Done").click()
    expect(page.locator("main h1")).not_to_have_text("Gauge again")
    expect(button(page, "Last: Failed")).to_be_visible()
    assert plant.books(picks[0]["component"])["bins"][picks[0]["bin"] - 1] == 0
