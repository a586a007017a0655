"""The gauge station, the overview and the pages beside it."""

import csv
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from support.waiting import wait_for
from web.plant import Plant, write_line

MARKUP = "<img src=x>/?#&"


def enter(page, *fields):
    for text in fields:
        page.keyboard.type(text + "\n")


def gauge_page(screens, plant, component):
    page = screens.open(f"{plant.pages}/gauges/{component}")
    expect(page.get_by_label("Size")).to_be_focused()
    return page


@pytest.mark.parametrize(("typed", "earlier"), [("21,95", ["1"]), ("911", [])])
def test_a_part_gauged_straight_after_a_typed_one_replaces_it(
    screens, plant, probe, typed, earlier
):
    screens.failures_expected = True
    page = gauge_page(screens, plant, "sleeve")
    gauge = probe(plant.daemon.mqtt_url, plant.name)
    expect(page.locator("#placement h1")).to_have_text("Ready")

    def answer_after_the_next_part(route):
        response = route.fetch()
        gauge.place("sleeve", "L-1", 22.0)
        route.fulfill(response=response)

    page.route("**/readings/sleeve", answer_after_the_next_part)
    enter(page, typed)
    expect(page.locator(".label")).to_have_text("2")
    expect(page.locator("#earlier b")).to_have_text(earlier)


@pytest.mark.parametrize("is_last", [True, False])
def test_of_readings_in_one_batch_the_last_decides_what_the_gauge_shows(plant, probe, is_last):
    good, bad = {"id": "L-1", "value": 22.0}, {"id": "L-2", "value": "dirt"}
    gauge = probe(plant.daemon.mqtt_url, plant.name)
    gauge.send("reading/sleeve", [good, bad] if is_last else [bad, good])

    def view():
        return plant.daemon.get(f"/api/lines/{plant.name}/gauges/sleeve").json()

    wait_for(lambda: view()["placements"])
    assert (view()["refusal"] is not None) == is_last


def test_another_gauges_refusals_do_not_bring_back_the_bin_of_the_part_before(plant, probe):
    gauge = probe(plant.daemon.mqtt_url, plant.name)
    gauge.place("sleeve", "L-1", 22.0)
    gauge.send("reading/sleeve", {"id": "L-2", "value": "dirt"})
    for _ in range(50):
        gauge.send("reading/stranger", b"")
    wait_for(lambda: len(gauge.heard("refused")) == 51)
    view = plant.daemon.get(f"/api/lines/{plant.name}/gauges/sleeve").json()
    assert "dirt" in view["refusal"]["reason"]


def test_typed_sizes_are_placed_and_a_refused_one_shows_no_bin(screens, plant, probe):
    screens.failures_expected = True
    page = gauge_page(screens, plant, "sleeve")
    label, heading = page.locator(".label"), page.locator("#placement h1")
    enter(page, "21,95")
    expect(label).to_have_text("1")
    page.locator("aside").click()  # a wedge must still find its field
    enter(page, "01A+022.0500")
    expect(label).to_have_text("3")
    enter(page, "911")
    expect(heading).to_have_text("Not taken")
    expect(page.locator(".lit")).to_have_count(0)
    page.get_by_label("Part id").focus()
    enter(page, MARKUP, "23")
    expect(heading).to_have_text("Out of tolerance")
    expect(page.locator("#placement .part")).to_have_text(MARKUP)
    expect(page.locator("#earlier b")).to_have_text(["3", "1"])

    gauge = probe(plant.daemon.mqtt_url, plant.name)
    gauge.place("sleeve", "L-1", 22.0)
    expect(label).to_have_text("2")
    gauge.send("reading/sleeve", {"id": "L-2", "value": "dirt"})
    expect(heading).to_have_text("Not taken")
    assert plant.books("sleeve")["received"] == 4


def test_a_reading_whose_reply_is_lost_counts_once(screens, plant):
    screens.failures_expected = True
    page = gauge_page(screens, plant, "sleeve")
    sent = []

    def lose_reply(route):
        sent.append(route.fetch().json())
        route.abort()

    page.route("**/readings/sleeve", lose_reply, times=2)
    enter(page, "22")
    expect(page.locator(".label")).to_have_text("2")
    assert len(sent) == 2
    assert plant.books("sleeve")["received"] == 1


def test_corrections_on_the_overview_reach_books_and_station(screens, plant):
    screens.failures_expected = True
    plant.supply(3)
    station = screens.open(f"{plant.pages}/stations/main")
    expect(station.locator(".pick")).to_have_count(3)
    page = screens.open(plant.pages)
    dialog = page.get_by_role("dialog")

    def correct(bin, command, outcome, **fields):
        page.get_by_role("button", name=bin).click()
        dialog.get_by_role("tab", name=command, exact=True).click()
        for name, text in fields.items():
            dialog.get_by_label(name).fill(text)
        dialog.get_by_role("button", name=command, exact=True).click()
        expect(dialog.locator(".outcome")).to_contain_text(outcome)
        page.keyboard.press("Escape")

    expect(page.locator("#advice")).to_contain_text("Reorder shim: grade A.")
    correct("shim grade A", "Receive", "has room for 40, not 41", delivered="41")
    correct("shim grade A", "Receive", "now holds 20", delivered="20")
    expect(page.locator("#advice")).not_to_contain_text("Reorder")
    correct("sleeve bin 3", "Recount", "changed by 1", counted="4")
    correct("sleeve bin 3", "Remeasure", "bin 1", Size="21,95")
    expect(station.locator(".withdrawal")).to_have_count(0)
    correct("shaft lane small", "Remove", "changed by -1")
    expect(station.locator(".withdrawal")).to_contain_text("shaft had a part removed")
    correct("shaft lane small", "Empty", "changed by -2")
    expect(page.get_by_role("button", name="sleeve bin 1: 1 of 5")).to_be_visible()
    assert (plant.books("shaft")["adjusted"], plant.books("sleeve")["bins"]) == (-3, [1, 0, 3])

    page.get_by_role("button", name="Drain").click()
    dialog.get_by_role("tab", name="Build out and empty").click()
    dialog.get_by_role("button", name="Build out and empty").click()
    assert plant.instruction()["action"] == "set_aside"


def test_the_overview_opens_with_its_trend_and_shows_refusals_as_text(screens, plant):
    for number in range(20):
        plant.command("receive", component="shim", bin=1, quantity=2)
        plant.read("shaft", f"S-{number}", 20.06 + number % 3 / 100)
        plant.read("sleeve", f"L-{number}", 22.0)
        plant.confirm("passed" if number % 4 else "failed")
    plant.http.post("/readings/shaft", json={"id": MARKUP, "value": "dirt"})
    page = screens.open(plant.pages)
    expect(page.locator("#figures")).to_contain_text("75.0%")
    expect(page.locator("path.series")).to_have_count(3)
    expect(page.locator("#advice")).to_contain_text("shaft runs large")
    expect(page.locator("#refusals")).to_contain_text(MARKUP)
    assert page.locator("main img, main i").count() == 0


def test_a_part_is_traced_to_its_assembly_inspected_late_and_exported(screens, plant):
    plant.supply(1, prefix=MARKUP)
    instruction = plant.confirm("done")
    page = screens.open(f"{plant.pages}/trace")
    found = page.locator("#found")
    page.get_by_label("Part id").focus()
    enter(page, f"{MARKUP}1")
    found.get_by_role("link", name=instruction).click()
    expect(found.locator("tbody tr").first).to_contain_text(f"{MARKUP}119.950 mm")
    found.get_by_role("button", name="Failed").click()
    expect(found.locator(".tag")).to_have_text("failed")
    assert plant.assemblies() == {"failed": 1}

    expect(page.locator("#zone")).to_contain_text("Asia/Tokyo")
    page.get_by_label("From").fill("2020-01-01T00:00")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download").click()
    rows = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    assert [(row["component"], row["result"]) for row in rows] == [
        (name, "failed") for name in ("shaft", "sleeve", "shim")
    ]
    assert datetime.fromisoformat(rows[0]["time"]).utcoffset() == timedelta(hours=9)


def test_the_other_pages_draw_without_a_fault(screens, plant):
    plant.supply(1)
    page = screens.open(f"{plant.pages}/labels")
    expect(page.locator("article").nth(1)).to_contain_text("<i>large</i>")
    expect(page.locator(".limits").nth(0)).to_have_text("19.900 ≤ size < 20.000 mm")
    expect(page.locator(".limits").nth(1)).to_have_text("20.000 ≤ size ≤ 20.100 mm")
    page.get_by_role("link", name="Planner").click()
    expect(page.locator("main")).to_contain_text("harmony")
    page.get_by_role("link", name="API").click()
    expect(page.locator("#recount")).to_contain_text("/api/lines/{line}/commands/recount")
    page.goto(plant.daemon.http_url)
    expect(page.get_by_role("link", name="Overview").first).to_be_visible()
    expect(page.locator("#link")).to_contain_text("Live")


def test_without_a_token_a_page_from_beyond_loopback_is_read_only(screens, plant):
    plant.supply(1)
    screens.context.set_extra_http_headers({"X-Forwarded-For": "192.0.2.7"})
    page = screens.open(f"{plant.pages}/stations/main")
    expect(page.locator(".pick")).to_have_count(3)
    expect(page.get_by_text("Read-only")).to_be_visible()
    expect(page.get_by_role("button")).to_have_count(0)


def test_the_token_is_asked_for_once_and_shown_nowhere(screens, run_daemon, tmp_path):
    screens.failures_expected = True
    token = "sésame-7f3a"
    (tmp_path / "token").write_text(token + "\n", "utf-8")
    environment = {"BINMATE_HTTP_TOKEN_FILE": tmp_path / "token"}
    daemon = run_daemon(write_line(tmp_path, "locked"), env=environment)
    plant = Plant(daemon, "locked", token)
    plant.supply(2)
    page = screens.open(f"{plant.pages}/stations/main")
    urls = []
    page.on("request", lambda request: urls.append(request.url))
    page.get_by_role("button", name="Passed").click()
    expect(page.get_by_label("Token")).to_be_focused()
    enter(page, "pdf")
    expect(page.get_by_role("dialog")).to_contain_text("The token is wrong.")
    assert plant.assemblies() == {}
    enter(page, token)
    expect(page.locator(".details")).to_have_text("S-2")
    assert "7f3a" not in page.content() + daemon.log + "".join(urls)

    page.reload()
    page.get_by_role("button", name="Failed").click()
    expect(page.locator(".waiting")).to_be_visible()
    assert plant.assemblies() == {"passed": 1, "failed": 1}
