"""`binmate status`, against real daemons."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

from typer.testing import CliRunner

from binmate.cli import app
from binmate.cli.status import describe
from support.small_line import fill, write_line
from support.waiting import free_port, wait_for


def status(address, *arguments):
    return CliRunner().invoke(app, ["status", *arguments], env={"BINMATE_HTTP": address})


def test_a_line_at_work_its_standby_and_a_lost_broker(
    tmp_path, run_daemon, probe, mosquitto, redis_server
):
    file, urls = write_line(tmp_path), {"mqtt": mosquitto.url, "redis": redis_server.url}
    address = run_daemon(file, **urls).http_url
    new = status(address)
    assert new.exit_code == 0
    assert "gap is online." in new.stdout and "main is waiting: " in new.stdout

    floor = probe(mosquitto.url, "gap")
    told = fill(floor, sets=3)
    picks = ", ".join(f"{pick['position']} from bin {pick['bin']}" for pick in told["picks"])
    wait_for(lambda: f"has an assembly to build ({told['id']}): {picks}." in status(address).stdout)
    floor.send("station/main/confirm", {"instruction": told["id"], "result": "passed"})
    floor.send("reading/shaft", {"id": "S-9", "value": "none"})
    wait_for(lambda: "A message was refused" in status(address).stdout)
    working = status(address, str(file)).stdout
    assert "1 built: 1 passed, 0 failed and 0 not inspected." in working
    assert "shaft: 2 in the rack. Of 3 received, 0 surplus and 0 out of tolerance." in working
    report = json.loads(status(address, "gap", "--json").stdout)
    assert report["ready"]
    assert report["lines"]["gap"]["production"]["stock"]["assemblies"]["passed"] == 1

    unknown = status(address, "gasp")
    assert unknown.exit_code == 2
    assert "no line 'gasp'. It has: gap" in unknown.stderr

    standby = run_daemon(file, wait=False, **urls)
    wait_for(lambda: "gap is on standby" in status(standby.http_url).stdout, timeout=90)
    assert status(standby.http_url).exit_code == 1
    standby.stop()

    mosquitto.stop()
    wait_for(lambda: status(address).exit_code == 1)
    offline = status(address).stdout
    assert offline.startswith("gap is offline: ") and "broker" in offline and "1 built" in offline


def test_nothing_listens():
    ended = status(f"127.0.0.1:{free_port()}")
    assert ended.exit_code == 3
    assert "no daemon answers" in ended.stderr and "binmate run" in ended.stderr


def test_another_program_listens():
    with HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        ended = status(f"127.0.0.1:{server.server_port}")
    assert ended.exit_code == 3
    assert "is not binmate's HTTP port" in ended.stderr


def test_an_address_of_another_kind():
    ended = status("mqtt://127.0.0.1:1")
    assert ended.exit_code == 2
    assert "--http must start with http://" in ended.stderr


def test_a_long_list_is_cut_short_and_holds_no_control_codes():
    warnings = [{"code": "disk_low", "text": "\x1b[2Jfull"}] * 20
    line = {"state": "halted", "reason": "why", "warnings": warnings, "production": None}
    text = describe({"ready": False, "lines": {"gap": line}})
    assert "\x1b" not in text
    assert text.endswith("and 8 more, which --json lists")
