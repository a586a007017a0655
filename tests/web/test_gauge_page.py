"""The gauge page: placements, typed entries, its questions, and taking an entry back."""

import pytest
from playwright.sync_api import expect

from support.waiting import wait_for
from web.browsing import (
    TABLET,
    button,
    cut_off,
    enter,
    gauge_page,
    press,
    resize,
    submit,
)
from web.lines import ADAPTIVE, HEAD, module, on_line

MARKUP = "<img src=x>/?#&"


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
    enter(page, MARKUP, "22.2")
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


def test_a_wild_size_is_booked_only_if_the_operator_says_so(screens, plant):
    page = gauge_page(screens, plant, "sleeve")
    heading = page.locator("#placement h1")
    enter(page, "22.5")
    expect(page.locator(".question")).to_contain_text("22.500 mm. A good part is 21.900 to 22.100")
    expect(button(page, "Yes, record it")).to_be_enabled()
    button(page, "No, enter it again").click()
    expect(heading).to_have_text("Not recorded")
    assert plant.books("sleeve")["received"] == 0
    enter(page, "22.5")
    expect(heading).to_have_text("Is this size right?")
    expect(button(page, "Yes, record it")).to_be_enabled()
    enter(page, "Y-7", gap=1500)
    expect(page.get_by_label("Part id")).to_have_value("Y-7")
    page.keyboard.press("Escape")
    assert plant.books("sleeve")["received"] == 0
    press(page, "Yes, record it")
    expect(heading).to_have_text("Out of tolerance")


def test_a_double_entry_is_booked_only_if_it_is_another_part(screens, plant):
    page = gauge_page(screens, plant, "sleeve")
    enter(page, "22", "22")
    button(page, "No, the same part").click()
    expect(page.locator(".label")).to_have_text("2")
    assert plant.books("sleeve")["received"] == 1
    enter(page, "22")
    button(page, "Yes, another part").click()
    expect(page.locator(".label")).to_have_text("2")
    assert plant.books("sleeve")["bins"] == [0, 2, 0]


def test_a_known_id_raises_a_question_whether_typed_or_sent_by_the_gauge(screens, plant, probe):
    screens.failures_expected = True
    plant.supply(1)
    plant.confirm("passed")
    page = gauge_page(screens, plant, "shaft")
    gauge = probe(plant.daemon.mqtt_url, plant.name)
    gauge.send("reading/shaft", {"id": "S-1", "value": 19.95})
    expect(page.locator(".question")).to_contain_text("S-1 has been measured before")
    expect(page.locator(".lit")).to_have_count(0)
    button(page, "No, the same part").click()
    expect(page.locator("#placement h1")).to_have_text("Already used")

    page.get_by_label("Part id").focus()
    enter(page, "S-1", "20.05")
    button(page, "Yes, another part").click()
    expect(page.locator(".label")).to_have_text("<i>large</i>")
    assert plant.books("shaft")["bins"] == [0, 1]

    gauge.send("reading/shaft", {"id": "S-1", "value": 19.99})
    expect(page.locator(".question")).to_be_visible()
    gauge.place("shaft", "S-2", 19.95)  # Nobody answered, and the next part needs its bin.
    expect(page.locator(".label")).to_have_text("small")


def test_the_last_entry_is_taken_back_with_who_and_why(screens, plant):
    page = gauge_page(screens, plant, "sleeve")
    enter(page, "21.95")
    expect(page.locator("#take-back")).to_be_enabled()
    page.keyboard.press("F8")
    expect(page.get_by_role("dialog")).to_contain_text("Take the part out of bin 1.")
    submit(page, "Take back", Reason="misread", Badge="op-7")
    expect(page.locator("#placement h1")).to_have_text("Taken back")
    enter(page, "22.05")
    expect(page.locator(".label")).to_have_text("3")
    assert plant.books("sleeve")["bins"] == [0, 0, 1]
    events = plant.http.get("/export/events.csv").text
    assert "misread" in events and "op-7" in events


@on_line(HEAD)
def test_rows_marks_and_tags_are_typed_in_order_on_a_tablet(screens, plant):
    page = gauge_page(screens, plant, "head", first="gap (mm) 1")
    resize(page, TABLET)
    gaps = [round(2.3 + place / 100, 2) for place in range(16)]
    enter(page, "H-1", "L7", *map(str, gaps), "B")
    expect(page.locator("#placement h1")).to_contain_text("Put this Zylinderkopf")
    expect(page.locator(".about")).to_contain_text("gap 2.300–2.450 mm · cam B")
    assert cut_off(page, "input, .placement, .action") == []
    (placed,) = plant.get("/gauges/head")["placements"]
    assert (placed["sizes"][:16], placed["tags"]) == (gaps, {"lot": "L7"})
    expect(page.get_by_label("lot")).to_have_value("L7")
    expect(page.get_by_label("gap (mm) 1", exact=True)).to_be_focused()


@on_line(ADAPTIVE)
def test_an_adaptive_rack_shows_what_each_tray_holds(screens, plant):
    page = gauge_page(screens, plant, "pin")
    enter(page, "10.012")
    expect(page.locator(".lit small")).to_have_text("10.0120")
    expect(page.locator(".bare small")).to_have_text(["free"] * 3)


@on_line(module(2))
def test_the_page_follows_the_browsers_language_and_shows_each_unit(screens, plant):
    screens.failures_expected = True
    screens.context.set_extra_http_headers({"Accept-Language": "fr, es-MX;q=0.8, en;q=0.5"})
    page = gauge_page(screens, plant, "cell", first="charge (mAh)")
    expect(page.locator("#inputs label")).to_contain_text(["charge (mAh)", "mass (g)"])
    enter(page, "C-1", "A", "3000", "45,2 km")
    expect(page.locator(".refused")).to_contain_text("No se puede leer el valor.")
    enter(page, "3000", "45.2")
    expect(page.locator(".about")).to_contain_text("mass 45,200 g")
