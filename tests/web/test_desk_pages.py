"""The overview, the trace page, the labels and the planner page."""

import csv
import re
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import Error, expect

from support.small_disk import SmallDisk
from support.waiting import wait_for
from web.browsing import (
    SCREEN,
    button,
    cut_off,
    enter,
    resize,
    submit,
)
from web.lines import ADAPTIVE, HEAD, SMALL, module, on_line, pair, write_line
from web.plant import Plant

MARKUP = "<img src=x>/?#&"
SIGNED = {"Badge": "qa-2", "Reason": "an audit"}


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
        for name, text in (fields | SIGNED).items():
            dialog.get_by_label(name).fill(text)
        dialog.get_by_role("button", name=command, exact=True).click()
        expect(dialog.locator(".outcome")).to_contain_text(outcome)
        page.keyboard.press("Escape")

    expect(page.locator("#advice")).to_contain_text("Reorder shim: grade A.")
    correct("shim grade A", "Receive", "grade A (bin 1) has room for 40, not 41", delivered="41")
    correct("shim grade A", "Receive", "now holds 20", delivered="20")
    expect(page.locator("#advice")).not_to_contain_text("Reorder")
    correct("sleeve bin 3", "Recount", "changed by 1", counted="4")
    correct("sleeve bin 3", "Remeasure", "bin 1", Size="21,95")
    expect(station.locator(".withdrawal")).to_have_count(0)
    correct("shaft lane small", "Remove", "changed by -1")
    expect(station.locator(".withdrawal")).to_contain_text("stock of shaft was corrected")
    correct("shaft lane small", "Empty", "changed by -2")
    expect(page.get_by_role("button", name="sleeve bin 1: 1 of 5")).to_be_visible()
    expect(page.get_by_role("button", name="shaft lane small: 0 of 5")).to_be_visible()
    assert (plant.books("shaft")["adjusted"], plant.books("sleeve")["bins"]) == (-3, [1, 0, 3])

    page.get_by_role("button", name="Drain").click()
    dialog.get_by_role("tab", name="Build out and empty").click()
    expect(dialog).to_contain_text("The rack holds 4 gauged parts.")
    dialog.get_by_label("Reason").fill("new bin limits")
    dialog.get_by_role("button", name="Build out and empty").click()
    assert plant.instruction()["action"] == "set_aside"
    button(dialog, "Close").click()
    expect(page.locator("#advice")).to_contain_text("any part that is gauged meanwhile")
    button(page, "Stop the drain…").click()
    button(dialog, "Stop").click()
    expect(page.locator("#advice")).not_to_contain_text("Emptying")
    assert plant.get("/stations/main")["instruction"]["withdrawn"]["code"] == "drain_stopped"
    assert plant.books("sleeve")["bins"] == [1, 0, 3]


def test_a_correction_must_be_signed_asks_about_a_wild_size_and_is_on_record(screens, plant):
    plant.read("shaft", "S-1", 19.95)
    page = screens.open(plant.pages)
    dialog = page.get_by_role("dialog")
    page.get_by_role("button", name="shaft lane small").click()
    dialog.get_by_role("tab", name="Remeasure").click()
    for name, text in ({"Size": "199.6"} | SIGNED).items():
        dialog.get_by_label(name).fill(text)
    button(dialog, "Remeasure").click()
    expect(dialog).to_contain_text("You entered 199.6 mm. A good part is 19.900 to 20.100 mm.")
    dialog.get_by_role("tab", name="Remove").click()
    dialog.get_by_label("Reason").fill(" ")
    button(dialog, "Remove").click()
    expect(dialog.locator("input:invalid")).to_have_count(2)
    assert plant.books("shaft")["bins"] == [1, 0]
    for name, text in SIGNED.items():
        dialog.get_by_label(name).fill(text)
    button(dialog, "Remove").click()
    expect(dialog).to_contain_text("changed by -1")
    page.goto(f"{plant.pages}/trace#component=shaft&part=S-1")
    removal = re.compile(r"Taken out\d{4}-.*Byqa-2Becausean audit")
    expect(page.locator("#found")).to_contain_text(removal)
    expect(page.get_by_label("Part id")).to_have_value("S-1")


def test_a_delivery_whose_answer_is_lost_counts_once(screens, plant):
    screens.failures_expected = True
    page = screens.open(plant.pages)
    page.route("**/commands/receive", lambda route: (route.fetch(), route.abort()), times=2)
    page.get_by_role("button", name="shim grade A").click()
    page.get_by_label("Parts delivered").fill("10")
    page.get_by_label("Badge").fill("qa-2")
    button(page, "Receive").dblclick()
    expect(page.get_by_role("dialog")).to_contain_text("The bin now holds 10.")
    assert plant.books("shim")["bins"] == [10, 0]


def test_the_overview_opens_with_its_trend_and_shows_refusals_as_text(screens, plant):
    for number in range(20):
        plant.command("receive", component="shim", bin=1, quantity=2)
        plant.read("shaft", f"S-{number}", 20.06 + number % 3 / 100)
        plant.read("sleeve", f"L-{number}", 22.0)
        plant.confirm("passed" if number % 4 else "failed")
    plant.http.post("/readings/shaft", json={"id": MARKUP, "value": "dirt"})
    page = screens.open(plant.pages)
    expect(page.locator("#figures")).to_contain_text("75.0%")
    expect(page.locator(".trend .trace")).to_have_count(3)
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
    button(found, "Failed…").click()
    submit(page, "Record", Reason="leaks", Badge="qa-2")
    expect(found).to_contain_text("Inspectednot inspectedqa-2leaks")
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
    expect(page.locator(f"[data-line={plant.name}]")).to_contain_text("0 built")
    expect(page.locator(f"[data-line={plant.name}] [data-station]")).to_have_text("building")
    plant.confirm("passed")
    expect(page.locator(f"[data-line={plant.name}] [data-station]")).to_have_text("needs parts")
    expect(page.locator("#link")).to_contain_text("Live")


def test_without_a_token_a_page_from_beyond_loopback_is_read_only(screens, plant):
    plant.supply(1)
    screens.context.set_extra_http_headers({"X-Forwarded-For": "192.0.2.7"})
    page = screens.open(f"{plant.pages}/stations/main")
    expect(page.locator(".pick")).to_have_count(3)
    expect(page.get_by_text("Read-only")).to_be_visible()
    expect(page.locator("button:visible")).to_have_count(0)
    page.goto(f"{plant.pages}/gauges/sleeve")
    expect(page.locator(".label")).to_have_text("3")
    page.keyboard.press("F8")
    expect(page.locator("button:visible, input:visible, dialog[open]")).to_have_count(0)


def test_the_trace_page_asks_for_the_full_token_and_names_a_gap(screens, run_daemon, tmp_path):
    screens.failures_expected = True
    tokens = {"BINMATE_HTTP_TOKEN": "sesame", "BINMATE_HTTP_OPERATOR_TOKEN": "bench"}
    daemon = run_daemon(write_line(tmp_path, "locked"), env=tokens)
    plant = Plant(daemon, "locked", "sesame")
    plant.supply(1)
    plant.confirm("passed", serial="N-1")
    daemon.run_beside("backup", tmp_path / "backup")
    daemon.stop()
    daemon.run_beside("restore", tmp_path / "backup")
    daemon.start()
    page = screens.open(f"{plant.pages}/trace#serial=n-1")
    for token, status in [("bench", 403), ("sesame", 200)]:
        expect(page.get_by_label("Token")).to_be_visible()
        expect(page.locator("#found")).not_to_contain_text("N-1")
        with page.expect_response(
            lambda got, due=status: "serial=" in got.url and got.status == due
        ):
            enter(page, token)
    expect(page.locator("#found")).to_contain_text(re.compile("incomplete from .* restored.*N-1"))
    with page.expect_download() as download:
        button(page, "Download the list").click()
    assert download.value.suggested_filename == "locked-found-n-1-INCOMPLETE.csv"
    daemon.stop()
    button(page, "Download the list").click()
    expect(page.locator("#found")).to_contain_text("binmate does not answer", ignore_case=True)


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


@on_line(module(3).replace("3100 }", "3100, gauge_sigma = 0 }"))
def test_assemblies_are_found_by_serial_badge_and_lot(screens, plant):
    built = {}
    for lot, serial, badge in [("A", "M-1", "op-1"), ("B", "M-2", "op-1"), ("C", None, "op-2")]:
        plant.supply_cells(3, lot)
        built[lot] = plant.confirm("done", serial=serial, operator=badge)
    plant.command("inspect", instruction=built["C"], fits={"balance": 69}, serial="M-3")
    page = screens.open(f"{plant.pages}/trace")
    found = page.locator("#found")
    for by, text, lots in [
        ("Badge", "op-1", "BA"),
        ("A part's lot", "B", "B"),
        ("A part's lot", "Z", ""),
        ("Serial", "M-3", "C"),
    ]:
        page.get_by_label("Find assemblies by").select_option(label=by)
        page.get_by_label("Text to find").fill(text)
        button(page, "Find assembly").click()
        expect(found).to_contain_text(f"{len(lots)} assembl")
        expect(found.locator("tbody a")).to_have_text([built[lot] for lot in lots])
    with page.expect_download() as download:
        found.get_by_role("button", name="Download their picks").click()
    rows = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    assert {(row["serial"], row["result"], row["tags"]) for row in rows} == {
        ("M-3", "failed", 'cell.lot=["C"]')
    }
    found.get_by_role("link", name=built["C"]).click()
    expect(found.get_by_role("row", name="balance")).to_contain_text("2 mAh69 mAh out of limits+67")
    expect(found).to_contain_text("charge 3000.0 mAh · mass 45.000 g")
    found.get_by_role("link", name="C", exact=True).click()
    expect(found.locator("header h3")).to_have_text("1 assembly found")


MANY_FITS = HEAD + "".join(
    f'[fits.valve_{n}]\nformula = "head.gap[{n}] - shim[{n}]"\nlower = 0.1\nupper = 0.4\n'
    for n in range(1, 17)
)


@on_line(MANY_FITS)
def test_the_overview_stays_bounded_with_many_fits_features_and_grades(screens, plant):
    plant.supply_head()
    page = screens.open(plant.pages)
    resize(page, SCREEN)
    expect(page.locator("#fits tbody tr")).to_have_count(17)
    expect(page.locator(".histogram")).to_have_count(1)
    expect(page.locator("#stations")).to_contain_text("Plättchen")
    assert cut_off(page, ".card, .bar .name, #plan") == []
    labels = screens.open(f"{plant.pages}/labels?component=shim")
    expect(labels.locator(".limits").nth(1)).to_have_text("2.02 ± 0.002 mm")
    assert labels.locator("article").count() == labels.locator(".code svg").count() == 30


@on_line(ADAPTIVE)
def test_adaptive_bins_a_low_cpk_and_the_source_of_instructions_are_shown(screens, plant):
    for number in range(8):
        plant.read("pin", f"P-{number}", 10.0)
        plant.read("bush", f"B-{number}", 10.05 + (0.012 if number % 2 else -0.012))
        plant.confirm("passed")
    plant.read("pin", "last", 10.02)
    page = screens.open(plant.pages)
    expect(page.locator("#figures .tag")).to_have_text("low")
    pin = page.locator("[data-name=pin]")
    expect(pin).to_contain_text("4 bins for 6 each")
    expect(pin.locator(".held .mean")).to_have_text("10.0200")
    page.get_by_role("link", name="Planner").click()
    sources = plant.get("/overview")["quality"]["sources"]
    assert sum(sources.values()) == 8
    planned = sources.get("plan", 0)
    expect(page.locator("dd").first).to_have_text(f"{planned / 8:.1%} ({planned})")
    page.get_by_role("link", name="Labels").click()
    expect(page.locator(".limits")).to_have_text(["No fixed sizes. Follow the screen."] * 8)


@on_line(pair('storage = "slots"\nbins = 4', "quiet_seconds = 0.01"))
def test_measured_fits_are_shown_against_the_predicted_with_their_correction(screens, plant):
    for number in range(30):
        gap = 0.045 + number % 5 / 500
        plant.read("pin", f"P-{number}", 10.0)
        plant.read("bush", f"B-{number}", round(10 + gap, 4))
        plant.confirm(fits={"gap": gap + 0.008 + number % 3 / 10_000})
    page = screens.open(plant.pages)
    cells = page.locator("#fits td")
    expect(cells.nth(3)).to_contain_text("+0.0081 mm, over")
    expect(cells.nth(4)).to_contain_text("+0.008")
    expect(page.locator("#advice")).to_contain_text("Gauge offset")
    expect(page.locator("binmate-plot.scatter .point")).to_have_count(30)


def test_a_lost_session_and_a_filling_disk_are_on_the_overview(
    screens, run_daemon, mosquitto, tmp_path, cleanup
):
    disk = cleanup.enter_context(SmallDisk(tmp_path / "disk"))
    daemon = run_daemon(write_line(tmp_path, "warned"), mqtt=mosquitto.url, disk=disk)
    page = screens.open(daemon.http_url)
    notes = page.locator("#advice li")
    expect(notes).to_contain_text(["Reorder"])
    mosquitto.stop()
    expect(page.locator("#degraded")).to_contain_text("The gauges cannot reach the line.")
    for saved in mosquitto.directory.glob("*.db"):
        saved.unlink()
    mosquitto.start()
    expect(notes.first).to_contain_text("Readings lost")
    disk.fill(leaving_megabytes=3)
    expect(notes.nth(1)).to_contain_text(str(disk.mount_point))
    disk.make_room()
    expect(notes.nth(1)).to_contain_text("Reorder")
    page.close()  # The daemon ends before the browser does.


LOTS = SMALL.replace('storage = "fifo"', 'storage = "fifo"\ntags = ["lot"]')


def downloaded(page, name):
    with page.expect_download() as download:
        button(page, name).click()
    return list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))


@on_line(LOTS)
def test_a_lot_is_found_in_bins_and_assemblies_put_on_hold_and_released(screens, plant):
    page = screens.open(plant.pages)
    dialog, found = page.get_by_role("dialog"), page.locator("#found")
    page.get_by_role("button", name="shim grade B").click()
    for name, text in {"Parts delivered": "6", "Lot": MARKUP, "Badge": "qa-2"}.items():
        dialog.get_by_label(name).fill(text)
    button(dialog, "Receive").click()
    expect(dialog).to_contain_text("now holds 6")
    for number, lot in enumerate([MARKUP, MARKUP, "other"]):
        plant.post("/readings/shaft", id=f"S-{number}", value=19.95, tags={"lot": lot})
    plant.read("sleeve", "L-1", 22.05)
    built = plant.confirm("done", serial="N-1")

    page.goto(f"{plant.pages}/trace")
    page.get_by_label("Find assemblies by").select_option(label="A part's lot")
    page.get_by_label("Text to find").fill(MARKUP)
    button(page, "Find assembly").click()
    page.reload()
    expect(page.get_by_label("Text to find")).to_have_value(MARKUP)
    expect(found).to_contain_text(re.compile(f"not on hold.*5 parts in the rack.*S-1.*{built}"))
    keys = "where", "certainty", "component", "label", "quantity", "part", "serial"
    assert [[row[key] for key in keys] for row in downloaded(page, "Download the list")] == [
        ["rack", "certain", "shaft", "small", "1", "S-1", ""],
        ["rack", "certain", "shim", "B", "4", "", ""],
        ["assembly", "certain", "", "", "", "", "N-1"],
    ]

    button(found, "Put on hold…").click()
    dialog.get_by_label("Component").select_option("shim")
    dialog.get_by_label("Reason").fill("cracks")
    button(dialog, "Put on hold").click()
    expect(dialog).to_contain_text("1 bin to clear")
    button(dialog, "Close").click()
    expect(page.locator("#holds")).to_contain_text(re.compile("1 bin to clear.*qa-2cracks"))
    assert plant.instruction()["code"] == "on_hold"
    plant.confirm("done")
    page.get_by_role("link", name="Overview").click()
    expect(page.locator("#advice")).to_contain_text("None of it is in the rack.")
    page.get_by_role("link", name=f"shim lot {MARKUP}").click()
    expect(found.locator("h2")).to_have_text(f"Lot {MARKUP} is on hold")
    button(found, "Release…").click()
    dialog.get_by_label("Reason").fill("the sample passed")
    button(dialog, "Release").click()
    button(dialog, "Close").click()
    expect(found.locator("h2")).to_contain_text("is not on hold")
    expect(page.locator("#holds")).to_be_hidden()
    assert plant.get("/holds") == [] and page.locator("main img").count() == 0


SLOTS = 'storage = "slots"\nbins = 4\ntags = ["lot"]'
VARIANTS = f"""
timezone = "Asia/Kolkata"
shifts = {{ day = "06:00", night = "18:00" }}
{pair(SLOTS, "quiet_seconds = 0.01")}
[variants.usual]
[variants.tight]
display_name = "Precision"
fits.gap = {{ lower = 0.045, upper = 0.055 }}
"""


def build_pins(plant, sizes, lot):
    for number, size in enumerate(sizes):
        for name, value in (("pin", size), ("bush", round(size + 0.05, 4))):
            plant.post(f"/readings/{name}", id=f"{lot}-{number}", value=value, tags={"lot": lot})
        plant.confirm("passed" if number else "failed")


@on_line(VARIANTS)
def test_the_overview_goes_by_variant_and_says_what_an_order_waits_for(screens, plant):
    plant.command("order", order="WO-1", variant="tight", quantity=5)
    build_pins(plant, [10.0, 10.001], "A")
    plant.post("/readings/pin", id="P", value=10.02, tags={"lot": "A"})
    plant.post("/readings/bush", id="B", value=10.04, tags={"lot": "A"})
    page = screens.open(plant.pages)
    expect(page.locator("#variants tr", has_text="Precision")).to_contain_text("2150.0%")
    expect(page.locator("#orders")).to_have_text("WO-11 of 5Precision")
    expect(page.locator("#advice")).to_contain_text(re.compile(r"Order waits.*WO-1.*\d\.\d"))


@on_line(VARIANTS)
def test_the_shift_report_and_the_charts_show_print_and_download_what_was_built(screens, plant):
    screens.failures_expected = True
    plant.command("order", order="WO-1", variant="tight", quantity=50)
    build_pins(plant, [10.001, 9.999] * 5, "A")
    build_pins(plant, [10.0, 10.02], MARKUP)
    page = screens.open(f"{plant.pages}/report")
    total = page.locator("tbody").last
    expect(total.locator("tr").first.locator("td")).to_contain_text(["12", "10", "2", "83.3%"])
    expect(total).to_contain_text("Variant Precision")
    rows = [row for row in downloaded(page, "Download CSV") if row["by"] == "variant"]
    assert sum(int(row["built"]) for row in rows) == 12
    assert re.fullmatch(r".*T(06|18):00:00\+05:30", rows[0]["start"])
    page.emulate_media(media="print")
    expect(total).to_be_visible()
    expect(page.locator("form, nav").filter(visible=True)).to_have_count(0)
    page.emulate_media(media="screen")
    page.get_by_label("First day").fill("2001-01-01")
    button(page, "Show").click()
    expect(page.get_by_role("alert")).to_contain_text("must be 1 to 93 days")

    page.get_by_role("link", name="Charts").click()
    expect(page.locator("#study")).to_contain_text("come from all 12 points")
    page.get_by_label("Points that set the limits").fill("10")
    button(page, "Show").click()
    expect(page.locator("#study")).to_contain_text("come from the first 10 points")
    expect(page.locator("binmate-plot .trace").first.locator(".point")).to_have_count(12)
    expect(page.get_by_role("row", name=f"{MARKUP}-1")).to_contain_text("beyond a control limit")

    def hover():  # A chart that is drawn again forgets where the pointer is.
        page.locator("binmate-plot .trace").first.locator(".point").last.hover(force=True)
        return "".join(page.locator(".hovertext").all_text_contents())

    assert f"{MARKUP}-1" in wait_for(hover, "a point's label", ignoring=Error)
    page.get_by_label("is", exact=True).fill("a")
    button(page, "Show").click()
    expect(page.locator("#study h2").first).to_contain_text("pin.lot a")
    pin, gap = downloaded(page, "Download CSV")
    assert (pin["count"], gap["variant"], gap["count"]) == ("10", "tight", "10")
    assert float(pin["cpk"]) == pytest.approx(0.03 / (3 * 0.002 / 1.128))
    page.get_by_role("link", name="gap of Precision").click()
    expect(page.locator(".indices")).to_contain_text("0.045 to 0.055 mm")
    for query, status in [
        ("name=pim", 404),
        ("kind=predicted&name=gap", 404),
        ("subgroup=11", 422),
    ]:
        assert plant.http.get(f"/reports/chart?{query}").status_code == status


# This lists the texts in which a number is broken over two lines, or sticks out of any box.
CLIPPED = r"""() => {
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    const found = document.documentElement.scrollWidth > innerWidth ? ["the page"] : [];
    while (texts.nextNode()) {
        const [node, parent] = [texts.currentNode, texts.currentNode.parentElement];
        if (!parent.checkVisibility() || parent.closest("#js-plotly-tester")) continue;
        for (const number of node.data.matchAll(/\d[\d.]*\d|\d/g)) {
            const range = document.createRange();
            range.setStart(node, number.index);
            range.setEnd(node, number.index + number[0].length);
            const [box, ...rest] = range.getClientRects();
            let isCut = rest.some((piece) => piece.top !== box.top);
            for (let around = parent; box && around; around = around.parentElement) {
                if (["inline", "contents"].includes(getComputedStyle(around).display)) continue;
                const { left, right } = around.getBoundingClientRect();
                isCut ||= box.left < left - 1 || box.right > right + 1;
            }
            if (isCut) found.push(node.data);
        }
    }
    return found;
}"""


@on_line(MANY_FITS)
def test_no_number_is_clipped_on_any_desk_page_from_360_px_up(screens, plant):
    plant.supply_head()
    built = plant.confirm(fits={"lash": [0.25] * 16}, serial="N-1")
    gaps = {"gap": [2.5] * 16, "cam": "A"}
    plant.post("/readings/head", id="H-2", values=gaps, tags={"lot": "L7"})
    page = screens.open(plant.pages)
    for path, ready in [
        ("", ".histogram .bars"),
        ("/planner", ".facts"),
        (f"/trace#instruction={built}", "#found table"),
        ("/trace#tag=lot&value=L7", "#found h3"),
        ("/report", "table"),
        ("/charts", "binmate-plot .point"),
    ]:
        page.goto(plant.pages + path)
        expect(page.locator(ready).first).to_be_attached()
        for width in (360, 600, 800, 1024):
            resize(page, (width, 800))
            wait_for(lambda: page.evaluate(CLIPPED) == [], f"{path} to fit {width} px")
