"""The station page: instructions, presses, waits and a lost link."""

import signal

from playwright.sync_api import expect

from web.browsing import (
    HURRY_MS,
    SCREEN,
    TABLET,
    UPRIGHT_TABLET,
    armed_station,
    broken,
    button,
    catch_up,
    cut_off,
    enter,
    expect_shaft,
    expect_shown,
    open_station,
    pace,
    press,
    resize,
)
from web.lines import ADAPTIVE, HEAD, VERIFIED, module, on_line, pair, write_line
from web.plant import Plant

MARKUP = '<img src=x onerror="alert(1)">'
WIDE_LABELS = [f"WM{number:03}" for number in range(30)]


def test_a_wait_then_a_pick_confirmed_by_touch_key_and_scanner(screens, plant):
    page = screens.open(f"{plant.pages}/stations/main")
    expect(page.locator(".waiting")).to_contain_text("Out of stock: shaft, sleeve, and shim")
    expect(page.locator(".waiting")).to_contain_text("Restock shim")
    expect(button(page, "Done")).to_be_hidden()

    expect_shown(page, plant.supply(3, prefix=MARKUP))
    expect(page.locator(".label")).to_have_text(["small", "3", "B"])
    expect(page.locator(".lit")).to_have_text(["small", "3", "B"])
    expect(page.locator(".quantity")).to_have_text("×2")
    expect_shaft(page, f"{MARKUP}1")
    assert page.locator("main img, main i").count() == 0

    button(page, "Passed").tap()
    expect_shaft(page, f"{MARKUP}2")
    press(page, "Failed")
    expect_shaft(page, f"{MARKUP}3")
    expect(button(page, "Done")).to_be_enabled()
    page.keyboard.press("Enter")
    expect(page.locator(".waiting")).to_be_visible()
    assert plant.assemblies() == {"passed": 1, "failed": 1, "done": 1}


def test_a_double_press_or_a_held_key_never_confirms_the_next_instruction(screens, plant):
    plant.supply(3)
    page = armed_station(screens, plant)
    with pace(page, HURRY_MS):
        button(page, "Done").dblclick()
        expect_shaft(page, "S-2")
        button(page, "Done").click(force=True)
        page.keyboard.type("d\n")
    catch_up(page)
    assert plant.assemblies() == {"done": 1}

    expect(button(page, "Done")).to_be_enabled()
    page.keyboard.down("Enter")
    expect_shaft(page, "S-3")
    expect(button(page, "Done")).to_be_enabled()
    page.keyboard.down("Enter")  # the key's repeat
    page.keyboard.up("Enter")
    catch_up(page)
    assert plant.assemblies() == {"done": 2}
    expect(button(page, "Done")).to_be_enabled()
    enter(page, "FAILED")
    expect(page.locator(".waiting")).to_be_visible()
    assert plant.assemblies() == {"done": 2, "failed": 1}


def test_two_screens_on_one_station_confirm_an_instruction_once(screens, plant):
    plant.supply(3)
    one, other = armed_station(screens, plant), armed_station(screens, plant)
    other.locator("[data-action=done]").hover()
    other.mouse.down()
    button(one, "Done").click()
    expect_shaft(other, "S-2")
    expect(button(other, "Done")).to_be_enabled()
    other.mouse.up()  # this press began on the instruction before
    catch_up(other)
    assert plant.assemblies() == {"done": 1}

    # Now the other screen lags, and really sends the old instruction's id.
    before = plant.get("/stations/main")
    other.route("**/api/**/stations/main", lambda route: route.fulfill(json=before))
    catch_up(other)
    button(one, "Done").click()
    expect_shaft(one, "S-3")
    with other.expect_response("**/confirm"):
        button(other, "Done").click()
    assert plant.assemblies() == {"done": 2}


def test_more_tabs_than_a_browser_has_connections_all_stay_live(screens, plant):
    plant.supply(2)
    pages = [screens.open(f"{plant.pages}/stations/main") for _ in range(7)]
    button(pages[-1], "Done").click()
    for page in pages:
        expect_shaft(page, "S-2")


def test_an_empty_bin_gives_another_or_else_withdraws_the_instruction(screens, plant):
    plant.supply(1)
    plant.read("sleeve", "other", 22.0)
    page = armed_station(screens, plant)
    button(page, "Bin is empty").click()
    page.locator(".choosing [data-position=sleeve]").click()
    expect(page.locator(".question")).to_contain_text("sleeve: 1 more on record")
    button(page, "Yes, it is empty").click()
    expect(page.locator(".replacement")).to_contain_text("Keep the parts that you have")
    expect(page.locator(".pick .label")).to_have_text(["small", "2", "B"])

    button(page, "Bin is empty").click()
    page.locator(".choosing [data-position=sleeve]").click()
    button(page, "Yes, it is empty").click()
    expect(page.get_by_role("heading", name="Instruction withdrawn")).to_be_visible()
    expect(page.locator(".put-back .pick .label")).to_have_text(["small", "B"])
    assert plant.books("sleeve")["bins"] == [0, 0, 0]

    plant.read("sleeve", "third", 22.0)
    successor = plant.instruction()
    page.reload()
    expect(button(page, "Parts are put back")).to_be_enabled()
    expect(button(page, "Done")).to_be_hidden()
    enter(page, "S-1")
    expect(page.locator("#notice")).to_contain_text("First put the parts back")
    press(page, "Parts are put back")
    expect_shown(page, successor)
    assert plant.assemblies() == {}


def test_a_decline_keeps_the_stock_and_a_set_aside_cannot_pass(screens, plant):
    first = plant.supply(1)
    page = armed_station(screens, plant)
    with page.expect_response("**/confirm"):
        button(page, "Decline").click()
    assert plant.get(f"/assemblies/{first['id']}")["result"] == "declined"
    assert plant.books("shaft")["bins"] == [1, 0]

    plant.confirm("done")
    plant.read("shaft", "odd", 20.05)
    plant.command("drain", empty=True)
    expect(page.get_by_role("heading", name="Set aside")).to_be_visible()
    expect(page.locator(".label")).to_have_text("<i>large</i>")
    expect(button(page, "Passed")).to_be_hidden()
    button(page, "Done").click()
    expect(page.locator(".waiting")).to_be_visible()
    assert plant.books("shaft")["set_aside"] == 1


def test_the_page_hides_an_instruction_that_may_be_out_of_date(
    screens, run_daemon, redis_server, tmp_path
):
    screens.failures_expected = True
    line = write_line(tmp_path, "alone")
    daemon = run_daemon(line, redis=redis_server.url)
    plant = Plant(daemon, "alone")
    instruction = plant.supply(2)
    page = armed_station(screens, plant)

    def expect_hidden(title):
        expect(page.locator("#lost h1")).to_have_text(title)
        expect(page.locator(".pick")).to_have_count(0)
        expect(page.locator("#actions")).to_be_hidden()

    daemon.process.send_signal(signal.SIGSTOP)  # silent: connections stay open
    page.evaluate("clock.wall += 3500")
    expect_hidden("No connection")
    enter(page, "d")
    daemon.process.send_signal(signal.SIGCONT)
    expect_shown(page, instruction)

    redis_server.stop()
    expect_hidden("Line not running")
    expect(page.locator("#lost")).to_contain_text("The database cannot be reached.")
    assert (daemon.get("/healthz").status_code, daemon.get("/readyz").status_code) == (200, 503)
    assert [gap["cause"] for gap in plant.get("/assemblies")["gaps"]] == ["behind"]
    redis_server.start()
    expect_shown(page, instruction)

    daemon.stop()
    expect_hidden("No connection")
    line.write_text(line.read_text().replace('"small"', '"slim"'))
    daemon.start()
    expect_shown(page, instruction)
    expect(page.locator(".label").first).to_have_text("slim")
    assert plant.assemblies() == {}
    button(page, "Passed").click()
    expect_shaft(page, "S-2")
    assert plant.assemblies() == {"passed": 1}


@on_line(HEAD)
def test_many_picks_are_in_the_products_order_and_can_be_ticked_off(screens, plant):
    instruction = plant.supply_head()
    page = armed_station(screens, plant)
    labels = plant.layout()["components"][1]["labels"]
    wanted = [labels[pick["bin"] - 1] for pick in instruction["picks"][1:]]
    expect(page.locator(".tile .label")).to_have_text(["H-1", *wanted])
    expect(page.locator(".tile .caption b")).to_have_text([*map(str, range(1, 17))])
    expect(page.locator(".pick h2")).to_have_text("Zylinderkopf")

    press(page, "Tick off next")
    expect(page.locator(".pick h2")).to_have_text("Plättchen 1")
    page.locator(".tile").nth(2).tap()
    with pace(page, HURRY_MS):
        page.locator(".tile").nth(1).dblclick()
    expect(page.locator(".pick h2")).to_have_text("Plättchen 3")
    page.reload()
    expect(page.locator(".made")).to_have_text("✓ 3 / 17")
    assert plant.assemblies() == {}


@on_line(HEAD.replace("size_tolerance", f"labels = {WIDE_LABELS}\nsize_tolerance"))
def test_no_label_is_broken_or_cut_off_on_a_screen_or_a_tablet(screens, plant):
    plant.supply_head()
    page = armed_station(screens, plant)
    page.locator(".tile").first.click()
    expect(page.locator(".pick h2")).to_have_text("Plättchen 1")
    for size in (SCREEN, TABLET, UPRIGHT_TABLET):
        resize(page, size)
        catch_up(page)
        assert broken(page, ".label") == cut_off(page, ".tile, .label, .action") == []


@on_line(module(96))
def test_ninety_six_picks_fit_on_a_screen_and_on_a_tablet(screens, plant):
    plant.supply_cells(96)
    page = armed_station(screens, plant)
    for size in (SCREEN, TABLET, UPRIGHT_TABLET):
        resize(page, size)
        catch_up(page)
        expect(page.locator(".tile")).to_have_count(96)
        assert cut_off(page, ".tile, .tile .label, .action") == []
        label = page.locator(".tile .label").last
        assert label.evaluate("(node) => parseFloat(getComputedStyle(node).fontSize)") >= 20


@on_line(module(200))
def test_picks_that_do_not_fit_stay_readable_and_are_scrolled(screens, plant):
    plant.supply_cells(200)
    page = armed_station(screens, plant)
    resize(page, TABLET)
    first, last = page.locator(".tile").first, page.locator(".tile").last
    expect(last).not_to_be_in_viewport()
    assert last.bounding_box()["height"] >= 40
    for _ in range(6):
        page.keyboard.press("ArrowDown")
    expect(last).to_be_in_viewport()
    press(page, "Tick off next")
    expect(first).to_be_in_viewport()


@on_line(ADAPTIVE.replace("bins = 4", "bins = 1"))
def test_a_pick_says_that_it_empties_its_tray_until_another_part_is_put_there(screens, plant):
    for component, id, size in [("pin", "a", 10), ("pin", "b", 10), ("bush", "c", 10.05)]:
        plant.read(component, id, size)
    instruction = plant.instruction()
    page = armed_station(screens, plant)
    expect(page.locator(".pick:has(.empties) h2")).to_have_text(["bush"])
    expect(page.locator(".empties")).to_contain_text("Leaves the bin empty")
    assert plant.read("bush", "d", 10.05)["bin"] == 1
    expect(page.locator(".empties")).to_have_count(0)
    expect_shown(page, instruction)


@on_line(pair("bins = 5\ncapacity = 20", 'aim = "centre"\nquiet_seconds = 3600'))
def test_a_wait_shows_its_progress_and_can_be_overridden(screens, plant):
    plant.read("pin", "a", 10.0)
    plant.read("bush", "b", 10.062)
    page = open_station(screens, plant)
    expect(page.locator(".reason")).to_contain_text("sets to choose from")
    assert 0 < float(page.locator("progress").get_attribute("value")) < 1
    button(page, "Build now").click()
    expect_shown(page, plant.instruction())


@on_line(VERIFIED.replace("verify_picks = true", 'language = "de"\ndisplay_name = "Presse"'))
def test_each_language_words_the_lines_reasons_and_fits_on_a_tablet(screens, plant):
    page = open_station(screens, plant)
    expect(page.locator(".where")).to_contain_text("Station Presse")
    expect(page.locator(".reason")).to_have_text("Nicht vorrätig: shaft, sleeve und shim.")
    plant.supply(1)
    resize(page, TABLET)
    for name, title in [
        ("Español", "Tomar y montar"),
        ("中文", "取件并装配"),
        ("Deutsch", "Entnehmen und montieren"),
        ("English", "Pick and assemble"),
    ]:
        page.locator("summary").last.click()
        page.get_by_role("link", name=name).click()
        expect(page.locator("main h1")).to_have_text(title)
        assert cut_off(page, ".action, .action span, .kind, .top") == []
    page.locator("summary").last.click()
    expect(page.get_by_text("The translations are model-made.")).to_be_visible()
    page.get_by_role("link", name="Español").click()
    page.get_by_role("link", name="Resumen").click()
    page.get_by_role("link", name="Station", exact=True).click()
    expect(page.locator("main h1")).to_have_text("Tomar y montar")
