"""The gauges' errors and their masters, as the overview shows them."""

from playwright.sync_api import expect

from web.lines import SMALL, on_line

MASTER = '[components.shaft.master]\nids = ["M-1"]\nsize = 20.0\nwithin = 0.01\nevery_hours = 8\n'


@on_line(SMALL + MASTER)
def test_the_overview_lists_the_assemblies_that_a_failed_master_calls_back(screens, plant):
    page = screens.open(plant.pages)
    expect(page.locator("#advice")).to_contain_text("The gauge of shaft is due for its master.")
    row = page.locator("#gauges tr", has_text="shaft")
    expect(row.locator("td")).to_contain_text(
        ["shaft", "0.0033 mm", "10%", "assumed", "0.0%", "due"]
    )
    assert plant.get("/gauges/shaft")["master"]["state"] == "due"

    assert plant.read("shaft", "M-1", 20.002)["ok"]
    plant.supply(2)
    built = plant.confirm("done")
    assert not plant.read("shaft", "M-1", 20.02)["ok"]
    refused = plant.http.post("/readings/shaft", json={"id": "S-9", "value": 20.0})
    assert refused.json()["code"] == "master_failed"
    assert plant.instruction()["action"] == "regauge"
    expect(page.locator("#advice")).to_contain_text("1 assembly holds such parts.")
    page.locator("#gauges").get_by_role("link", name=built).click()
    expect(page.locator("#found")).to_contain_text("S-1")
