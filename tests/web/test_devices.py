"""Slow scanners, keyboard gauges, a link that fails and a second screen lead no page astray."""

from playwright.sync_api import expect

from web.browsing import (
    TABLET,
    armed_station,
    button,
    catch_up,
    cut_off,
    enter,
    expect_shaft,
    gauge_page,
    press,
    resize,
)
from web.lines import HEAD, SMALL, module, on_line, write_line
from web.plant import Plant

API = "**/api/lines/**"


def test_no_character_presses_a_button_however_slowly_it_is_typed(screens, plant):
    plant.supply(1)
    page = armed_station(screens, plant)
    for text, gap in [("F123", 10), (" PD F", 700), ("DD", 4000)]:
        enter(page, text, gap=gap)
        expect(page.locator(".wrong")).to_contain_text(f"{text.strip()} is not on record")
        press(page, "Parts are put back")
        expect(button(page, "Done")).to_be_enabled()
    enter(page, "PDF", gap=60_000)
    expect(page.locator("#notice")).to_have_text("That press did not count. Press again.")
    catch_up(page)
    assert plant.assemblies() == {}


def test_no_key_of_a_scan_presses_a_button_or_answers_a_dialog(screens, plant):
    first = plant.supply(2)
    page = armed_station(screens, plant)
    enter(page, "\nPDF 7\n")
    expect(page.locator(".wrong")).to_contain_text("PDF 7 is not on record")
    button(page, "Parts are put back").click()
    button(page, "Serial").click()
    enter(page, "BIN:sleeve:3\nD-1\n")
    expect(button(page, "Serial: D-1")).to_be_enabled()
    expect(page.locator(".verified h2")).to_have_text(["sleeve"])
    expect(page.locator("#notice")).to_be_hidden()
    enter(page, "S-1\n", gap=400)  # No scanner is this slow, so the second Enter is a person's.
    expect(page.locator(".verified h2")).to_have_text(["shaft", "sleeve"])
    catch_up(page)
    assert plant.assemblies() == {}

    page.keyboard.press("Enter")
    expect_shaft(page, "S-2")
    button(page, "Last: Not inspected").click()
    button(page, "Take apart").click()
    enter(page, "op-7\n", gap=400)
    expect(page.get_by_label("Badge")).to_have_value("op-7")
    expect(page.locator("#notice")).to_have_text("That press did not count. Press again.")
    assert "dismantled" not in plant.get(f"/assemblies/{first['id']}")
    page.keyboard.press("Enter")
    expect(button(page, "Last: Taken apart")).to_be_visible()
    (entry,) = plant.get(f"/assemblies/{first['id']}")["corrections"]
    assert (entry["operator"], entry["note"]) == ("op-7", None)


@on_line(HEAD)
def test_a_wild_fit_is_asked_about_and_typing_it_again_is_no_answer(screens, plant):
    plant.supply_head()
    page = armed_station(screens, plant)
    button(page, "Measured fits").click()
    enter(page, *["0.25"] * 15, "2,5", "2,5")
    expect(page.get_by_role("dialog")).to_contain_text("Is 2.5 mm right for Ventilspiel?")
    assert plant.assemblies() == {}
    enter(page, "0,25")
    expect(button(page, "Last: Passed")).to_be_visible()


@on_line(HEAD.replace("Plättchen", "Tassenstößel"))
def test_keys_alone_reach_every_pick_and_a_second_screen_shows_the_same_bench(screens, plant):
    plant.supply_head()
    page = armed_station(screens, plant)
    resize(page, TABLET)
    press(page, "Serial")
    expect(page.get_by_role("dialog")).to_be_visible()
    enter(page, "WVW-ZZZ-1K-2026-0417")
    expect(button(page, "Serial: WVW-ZZZ-1K-2026-0417")).to_be_enabled()
    press(page, "Tick off next")
    expect(page.locator(".made")).to_have_text("✓ 1 / 17")
    assert cut_off(page, ".caption, .sheet h2, .action span") == []

    press(page, "Part dropped")
    expect(button(page, "Cancel")).to_be_enabled()
    enter(page, "r")  # A second press chooses nothing.
    expect(page.locator("main h1")).to_have_text("Which part was dropped?")
    for key in [*["ArrowRight"] * 16, "Enter"]:
        page.keyboard.press(key)
    expect(page.locator(".question h1")).to_have_text("Was Tassenstößel 16 dropped?")
    press(page, "Yes, it was dropped")
    other = armed_station(screens, plant)
    expect(other.locator(".replacement")).to_contain_text("Take a new Tassenstößel 16")
    expect(other.locator(".made")).to_have_text("✓ 1 / 17")
    expect(button(other, "Serial: WVW-ZZZ-1K-2026-0417")).to_be_visible()


@on_line(module(2))
def test_an_id_a_lot_and_a_size_each_find_their_field(screens, plant):
    page = gauge_page(screens, plant, "cell", "charge (mAh)")
    enter(page, "CELL-001", "A7", "3000", "45")
    expect(page.locator(".about .part")).to_have_text("CELL-001 · A7")
    enter(page, "3001")
    expect(page.locator(".lit")).to_have_count(0)
    enter(page, "CELL-002")
    expect(page.locator("#notice")).to_contain_text("“CELL-002” was not taken")
    enter(page, "45")
    expect(page.locator(".label")).to_have_text("2")
    page.get_by_label("lot").fill("B8")
    enter(page, "100234", "3002;45")
    expect(page.locator(".about .part")).to_have_text("100234 · B8")
    page.get_by_label("lot").click()
    enter(page, "3003", "54,1")
    button(page, "No, enter it again").click()
    expect(page.get_by_label("charge (mAh)")).to_have_value("3003")
    enter(page, "45,1")
    expect(page.locator(".about")).to_contain_text("mass 45.100 g")
    placed = plant.get("/gauges/cell")["placements"][::-1]
    assert [(each["sizes"][0], each["tags"]["lot"]) for each in placed] == [
        *((3000, "A7"), (3001, "A7"), (3002, "B8"), (3003, "B8"))
    ]


def test_what_is_typed_without_a_link_is_kept_through_a_reload(screens, plant):
    screens.failures_expected = True
    page = gauge_page(screens, plant, "sleeve")
    enter(page, "22")
    expect(page.locator(".label")).to_have_text("2")
    page.keyboard.type("21.9")
    page.route(API, lambda route: route.abort())
    expect(page.locator("#lost")).to_be_visible()
    enter(page, "5", "22.05")
    page.reload()
    page.unroute(API)
    expect(page.locator(".handful li")).to_have_text(["21.95bin 1", "22.05bin 3"])
    expect(page.locator(".lit")).to_have_count(0)
    assert plant.books("sleeve")["bins"] == [1, 1, 1]


def test_a_size_neither_confirms_a_take_back_nor_is_lost_in_its_dialog(screens, plant):
    page = gauge_page(screens, plant, "sleeve")
    enter(page, "21.95")
    expect(page.locator("#take-back")).to_be_enabled()
    page.keyboard.press("F8")
    page.get_by_label("Reason").focus()
    enter(page, "it was 22.0", gap=1500)
    page.get_by_label("Badge").focus()
    enter(page, "22.05")
    expect(page.locator(".label")).to_have_text("3")
    expect(page.get_by_label("Badge")).to_have_value("")
    button(page, "Take back").click()
    expect(page.locator("#earlier b")).to_have_text(["Taken back"])
    assert plant.books("sleeve")["bins"] == [0, 0, 1]


def test_a_known_id_is_asked_about_once_for_all_screens(screens, plant):
    screens.failures_expected = True
    plant.read("shaft", "S-1", 19.95)
    other, page = (gauge_page(screens, plant, "shaft") for _ in range(2))
    enter(page, "S-1", "19.951")
    expect(other.locator(".question")).to_be_visible()
    button(page, "No, the same part").click()
    for each in (page, other):
        expect(each.locator(".label")).to_have_text("small")
        expect(each.locator("#take-back")).to_be_disabled()


def test_entries_outlast_a_long_stop_and_a_new_token_and_count_once(screens, run_daemon, tmp_path):
    screens.failures_expected = True
    # This line forgets an id at once, as any line would take it for new after a long stop.
    forgetful = SMALL.replace("nominal = 22", "nominal = 22\nrepeat_seconds = 0.01")
    daemon = run_daemon(write_line(tmp_path, "locked", forgetful))
    plant = Plant(daemon, "locked", "for-the-office")
    page = gauge_page(screens, plant, "sleeve")
    page.route("**/readings/sleeve", lambda route: route.abort())
    with page.expect_request("**/readings/sleeve") as sent:
        enter(page, "22.05")
    plant.post("/readings/sleeve", **sent.value.post_data_json)  # Only its answer was lost.
    daemon.stop()
    expect(page.locator("#lost")).to_be_visible()
    page.unroute("**/readings/sleeve")
    enter(page, "21.95")
    page.evaluate("clock.wall += 90_000")
    daemon.env = {
        "BINMATE_HTTP_TOKEN": "for-the-office",
        "BINMATE_HTTP_OPERATOR_TOKEN": "bench-7f3a",
    }
    daemon.start()
    button(page.get_by_role("dialog"), "Cancel").click()
    expect(page.locator("#placement h1")).to_have_text("Not sent yet")
    button(page, "Enter token").click()
    enter(page, "bench-7f3a")
    expect(page.locator(".handful li")).to_have_text(["22.05bin 3", "21.95bin 1"])
    assert plant.books("sleeve")["bins"] == [1, 0, 1]
    page.close()  # The daemon ends before the browser does.
