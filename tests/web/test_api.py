import csv
import time
from datetime import UTC, datetime

from binmate import limits
from binmate.line.protocol import commands
from support.waiting import wait_for

JSON = {"Content-Type": "application/json"}


def exported(plant, table, **query):
    response = plant.http.get(f"/export/{table}.csv", params=query).raise_for_status()
    return list(csv.DictReader(response.content.decode("utf-8-sig").splitlines()))


def test_http_and_mqtt_are_one_path(plant, probe):
    listener = probe(plant.daemon.mqtt_url, plant.name)
    placement = plant.read("shaft", "S-0", "20,05 mm")
    assert placement == {"id": "S-0", "status": "stored", "bin": 2}
    assert listener.expect("placement/shaft", id="S-0") == placement
    listener.send("reading/shaft", {"id": "S-0", "value": 20.05})
    wait_for(lambda: listener.heard("placement/shaft") == [placement] * 2)
    assert plant.books("shaft")["received"] == 1

    refusal = plant.http.post("/readings/shaft", content=b"{", headers=JSON)
    assert refusal.status_code == 422
    listener.expect("refused", reason=refusal.json()["error"])
    instruction = plant.supply(1)
    assert listener.expect("station/main/instruction", id=instruction["id"]) == instruction
    listener.expect("stock", **plant.get("/stock"))


def test_the_date_of_a_response_moves_on(plant):
    first = plant.http.get("/stock").headers["Date"]
    wait_for(lambda: plant.http.get("/stock").headers["Date"] != first)


def test_a_batch_is_answered_reading_by_reading(plant):
    batch = [{"id": "a", "value": 22}, {"id": "b", "value": "dirt"}]
    placed, refused = plant.http.post("/readings/sleeve", json=batch).json()
    assert placed["bin"] == 2 and "not a number" in refused["error"]
    assert plant.http.post("/readings/sleeve", json=batch[:1]).json() == [placed]
    assert plant.http.post("/readings/sleeve", json=batch[1:]).status_code == 422


def test_faults_name_their_cause_and_change_nothing(plant):
    before, http = plant.get("/stock"), plant.http
    too_long = [b" " * limits.PAYLOAD_BYTES, b'{"id": "a", "value": 20}']
    recount = {"id": "c", "component": "sleeve", "bin": 9, "count": 1}
    for response, status, cause in [
        (http.get("/stations/mian"), 404, "'main'"),
        (http.get("/gauges/shim"), 404, "no gauge 'shim'"),
        (http.get("/stock/shaft/0"), 404, "bins 1 to 2"),
        (http.get("/stock/shaft/x"), 422, "bin:"),
        (http.get("/assemblies/i-1"), 404, "no instruction 'i-1'"),
        (http.get("/parts/shaft?id=x"), 404, "no shaft 'x'"),
        (http.get("/export/parts.csv?zone=Europe"), 422, "not a known time zone"),
        (http.get("/export/parts.csv?since=today"), 422, "since:"),
        (http.get("/export/parts.csv?since=2026-02-01&until=2026-01-01"), 422, "must end after"),
        (http.post("/readings/shim", json={"value": 0.5}), 422, "graded"),
        (http.post("/commands/recount", json=recount), 422, "bin must be"),
        (http.post("/commands/recount", json=[]), 422, "JSON object"),
        (http.post("/stations/main/confirm", json={"instruction": "x"}), 422, "result must be"),
        (http.post("/readings/shaft", content=b"".join(too_long), headers=JSON), 413, "larger"),
        (http.post("/readings/shaft", content=iter(too_long), headers=JSON), 413, "larger"),
    ]:
        assert (response.status_code, cause in response.json()["error"]) == (status, True), cause
    assert plant.get("/stock") == before


def test_every_command_is_described_as_the_line_takes_it(plant):
    plant.supply(3)
    built = plant.confirm("done")
    sent = [
        commands.Receive(id="1", component="shim", bin=1, quantity=3),
        commands.Recount(id="2", component="shim", bin=1, count=2),
        commands.Remove(id="3", component="shim", bin=1, quantity=2),
        commands.Remeasure(id="4", component="shaft", part="S-3", value=20.05),
        commands.Empty(id="5", component="sleeve", bin=3),
        commands.Drain(id="6", empty=True),
        commands.Inspect(id="7", instruction=built, result="failed"),
        commands.Reload(id="8"),
    ]
    names = [type(body).__name__.lower() for body in sent]
    paths = plant.daemon.get("/api/openapi.json").json()["paths"]
    for name, body in zip(names, sent, strict=True):
        assert "requestBody" in paths[f"/api/lines/{{line}}/commands/{name}"]["post"]
        assert plant.post(f"/commands/{name}", **body.model_dump(exclude_unset=True))["ok"]
    assert plant.books("shaft")["bins"] == [1, 1]
    assert plant.assemblies() == {"failed": 1}


def test_every_fate_of_a_part_can_be_looked_up(plant):
    first = plant.supply(3)
    assert plant.get(f"/assemblies/{first['id']}")["result"] == "open"
    plant.command("remeasure", component="shaft", part="S-1", value=19.91)
    plant.command("remove", component="shaft", part="S-2")
    plant.command("remove", component="shaft", part="S-3")
    built = plant.confirm("passed")
    plant.read("shaft", "S-4", 25)
    plant.read("shaft", "S-5", 20.05)
    fates = [plant.get("/parts/shaft", id=f"S-{number}") for number in (1, 2, 4, 5)]
    assert [each["fate"] for each in fates] == ["used", "removed", "out_of_tolerance", "stored"]
    assert (fates[0]["instruction"], fates[3]["bin"]) == (built, 2)
    assert plant.get(f"/assemblies/{first['id']}")["result"] == "withdrawn"
    assert plant.get(f"/assemblies/{built}")["sizes"] == {"shaft": {"S-1": [19.91]}}


def test_an_export_holds_its_period_and_results_that_came_after_it(plant):
    plant.supply(1, prefix="=1+")
    built = plant.confirm("done")
    time.sleep(0.01)
    cut = datetime.now(UTC)
    time.sleep(0.01)
    plant.command("inspect", instruction=built, result="failed")
    many = [{"id": f"L+{number}", "value": 23} for number in range(600)]
    plant.http.post("/readings/sleeve", json=many).raise_for_status()
    plant.command("remeasure", component="sleeve", part="L+0", value=22)

    rows = exported(plant, "assemblies", until=cut.isoformat())
    assert [(r["result"], r["bin"], r["quantity"], r["part"]) for r in rows] == [
        ("failed", "1", "1", "'=1+1"),
        ("failed", "3", "1", ""),
        ("failed", "2", "2", ""),
    ]
    assert len(exported(plant, "parts", until=cut.isoformat())) == 2
    later = exported(plant, "parts", since=cut.replace(tzinfo=None).isoformat(), zone="UTC")
    assert len(later) == 601
    assert [later[-1][key] for key in ("id", "value", "source")] == ["L+0", "22.0", "remeasure"]
    assert exported(plant, "events", since=cut.isoformat())[0]["event"] == "inspected"


def test_health_and_metrics(plant):
    ready = plant.daemon.get("/readyz").json()
    health = ready["lines"][plant.name]
    assert (ready["ready"], health["state"], health["code"]) == (True, "online", "")
    assert f'line="{plant.name}"' in plant.daemon.get("/metrics").text
