"""What can be checked of the container and systemd files without running them."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from binmate.endpoint import ServerError
from binmate.mqtt.connection import Broker
from support.deployment import COMPOSE, DEPLOY, Deployment, source_and_target
from support.playing import CLUTCH
from support.waiting import free_port

ROOT = DEPLOY.parent
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()


def test_compose_follows_its_specification():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*check, DEPLOY / "compose.yaml"], check=True)


@pytest.mark.parametrize("name", COMPOSE["services"])
def test_all_that_a_service_names_exists(name):
    service = COMPOSE["services"][name]
    for volume in service["volumes"]:
        source = source_and_target(volume)[0]
        assert source in COMPOSE["volumes"] or (DEPLOY / source).is_dir()
    if build := service.get("build"):
        assert (DEPLOY / build["context"] / build["dockerfile"]).is_file()
        assert (ROOT / "config" / re.search(r":-(.*)}", service["command"][1])[1]).is_file()
    used = set(re.findall(r"/run/secrets/([\w-]+)", json.dumps(service)))
    assert used <= set(service.get("secrets", [])) <= set(COMPOSE["secrets"])


@pytest.mark.parametrize("name", ["binmate", "simulator"])
def test_urls_name_services_of_the_stack(name):
    ports = {"mosquitto": "1883", "redis": "6379", "postgres": "5432"}
    urls = re.findall(r"://(\w+):(\d+)", json.dumps(COMPOSE["services"][name]["environment"]))
    assert urls
    assert all(host in COMPOSE["services"] and ports[host] == port for host, port in urls)


def test_the_store_the_history_and_prometheus_are_not_published():
    published = {name for name, service in COMPOSE["services"].items() if "ports" in service}
    assert published == {"binmate", "mosquitto", "grafana"}


def test_monitoring_finds_what_compose_mounts():
    (file,) = DEPLOY.glob("grafana/provisioning/dashboards/*.y*ml")
    (provider,) = yaml.safe_load(file.read_text())["providers"]
    mount = f"./grafana/dashboards:{provider['options']['path']}:ro"
    assert mount in COMPOSE["services"]["grafana"]["volumes"]
    assert "binmate:8080" in (DEPLOY / "prometheus/prometheus.yml").read_text()


def test_the_image_gets_all_that_the_package_is_built_from():
    copied = {
        source
        for line in re.findall(r"^COPY (?!--from)(.*)", DOCKERFILE, re.MULTILINE)
        for source in line.split()[:-1]
    }
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    needed = {"pyproject.toml", project["project"]["readme"], *(Path(p).parts[0] for p in packages)}
    links = [path for name in packages for path in (ROOT / name).rglob("*") if path.is_symlink()]
    needed |= {link.resolve().relative_to(ROOT.resolve()).parts[0] for link in links}
    let_in = set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))
    assert needed <= copied == let_in
    assert re.search(r"^USER [1-9]", DOCKERFILE, re.MULTILINE)


def test_the_health_check_of_the_image(run_daemon):
    _, *arguments = json.loads(re.search(r"^HEALTHCHECK .*? CMD (.*)", DOCKERFILE, re.MULTILINE)[1])
    daemon = run_daemon(CLUTCH)
    env = os.environ | {"BINMATE_HTTP": daemon.http_url.removeprefix("http://")}
    assert subprocess.run([sys.executable, *arguments], env=env).returncode == 0
    daemon.stop()
    assert subprocess.run([sys.executable, *arguments], env=env).returncode == 1


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "binmate.service"
    text = (DEPLOY / "systemd/binmate.service").read_text()
    unit.write_text(text.replace("/opt/binmate/bin/binmate", sys.executable))
    verify = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert verify.returncode == 0
    assert "binmate.service" not in verify.stderr  # an unknown key is only a warning


def test_the_environment_of_the_unit_runs_a_line(tmp_path, run_daemon):
    deployment = Deployment(tmp_path)
    shutil.copy(CLUTCH, deployment.directory)
    text = (DEPLOY / "systemd/binmate.env").read_text()
    text = text.replace("/etc/binmate", str(deployment.directory))
    text = re.sub(r"0\.0\.0\.0:\d+", lambda _: f"127.0.0.1:{free_port()}", text)
    daemon = run_daemon(env=dict(re.findall(r"^(\w+)=(.*)", text, re.MULTILINE)))
    login = f"//binmate:{deployment.secret('mqtt-binmate')}@"
    Broker.from_url(daemon.mqtt_url.replace("//", login)).check()
    with pytest.raises(ServerError, match="refused the login"):
        Broker.from_url(daemon.mqtt_url).check()
