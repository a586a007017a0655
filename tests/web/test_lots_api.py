"""Where a lot is, and its holds, over HTTP and MQTT."""

import socket

import httpx

from support.products import LANES, LOOSE, pair_text


def test_a_lot_is_found_put_on_hold_cleared_and_released(run_daemon, probe, tmp_path):
    path = tmp_path / "pair.toml"
    path.write_text(pair_text(f'{LANES}\ntags = ["lot"]', f'{LOOSE}\ntags = ["lot"]', 0.01))
    daemon = run_daemon(path)
    floor = probe(daemon.mqtt_url, "pair")
    with httpx.Client(
        base_url=f"{daemon.http_url}/api/lines/pair", trust_env=False, timeout=30
    ) as http:
        for name, size in (("shaft", 9.75), ("bore", 10.25)):
            for lot in ("A7 ", "B"):
                http.post(
                    f"/readings/{name}", json={"id": lot, "value": size, "tags": {"lot": lot}}
                )
        shafts = {
            "component": "shaft",
            "bin": 1,
            "quantity": 1,
            "is_certain": True,
            "parts": ["A7"],
        }
        bores = {"component": "bore", "bin": 3, "quantity": 2, "is_certain": False, "parts": []}
        assert http.get("/lot?tag=lot&value=a7").json()["bins"] == [shafts, bores]
        assert http.get("/lot?tag=bore.lot&value=C").json()["bins"] == []
        assert "'shaft.lot'" in http.get("/lot?tag=shaft.lott&value=A7").json()["error"]

        lot = {"hold": "Q-1", "component": "shaft", "tag": "lot", "value": "A7", "operator": "17"}
        floor.send("command/hold", {"id": "c-1", **lot})
        assert floor.expect("response/hold", id="c-1")["bins"] == [1]
        (hold,) = http.get("/holds").json()
        assert hold == lot | {"at": hold["at"], "note": None, "bins": [shafts]}
        assert http.get("/lot?tag=lot&value=a7").json()["holds"] == [hold]
        outside = {"headers": {"X-Forwarded-For": "192.0.2.7"}}
        assert http.get("/holds", **outside).json() == [hold | {"operator": None}]
        assert http.get("/lot?tag=lot&value=a7", **outside).json()["holds"][0]["operator"] is None

        told = floor.expect("station/main/instruction", code="on_hold")
        http.post("/stations/main/confirm", json={"instruction": told["id"], "result": "done"})
        assert http.get("/holds").json()[0]["bins"] == []
        floor.send("reading/shaft", {"id": "S-9", "value": 10.0, "tags": {"lot": "A7"}})
        assert floor.expect("placement/shaft", id="S-9")["status"] == "held"
        assert http.post("/commands/release", json={"id": "c-2", "hold": "Q-1"}).json()["ok"]
        assert http.get("/holds").json() == []


def test_without_a_token_the_history_stays_on_this_machine(run_daemon, tmp_path):
    (path := tmp_path / "pair.toml").write_text(pair_text())
    daemon = run_daemon(path)

    def status(route, version="1.1", header=""):
        with socket.create_connection(("127.0.0.1", httpx.URL(daemon.http_url).port)) as link:
            start = f"GET /api/lines/pair{route} HTTP/{version}\r\nHost: 127.0.0.1\r\n"
            link.sendall(f"{start}{header}\r\n".encode())
            return int(link.makefile().readline().split()[1])

    for route in ("/assemblies", "/events", "/revisions", "/export/events.csv"):
        assert status(route) == 200
        assert status(route, header="Via: 1.1 proxy\r\n") == status(route, "1.0") == 403
    for route in ("", "/overview", "/trend", "/stations/main", "/holds", "/orders"):
        assert status(route, "1.0") == 200
