"""docker-compose.yml and the Dockerfile, without Docker: their own commands and settings, on real servers."""

import json
import os
import re
import secrets
import subprocess
import sys
from pathlib import Path

import psycopg
import pytest
import yaml

from stablerota import families
from stablerota.formats.files import workbook
from tests.support.database import need_server_programs
from tests.support.needs import ROOT
from tests.support.private_servers import PrivatePostgres, PrivateRedis, postgresql_programs
from tests.support.servers import Service, reachable, wait_for

COMPOSE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text()


def test_the_file_follows_the_compose_specification():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE]
    assert subprocess.run(check, capture_output=True).returncode == 0


def test_only_the_web_server_is_published_and_no_password_is_built_in():
    assert [name for name, service in SERVICES.items() if "ports" in service and "profiles" not in service] == ["web"]
    assert SERVICES["flower"]["ports"] == ["127.0.0.1:5555:5555"]
    passwords = [
        value
        for service in SERVICES.values()
        for name, value in service.get("environment", {}).items()
        if "PASSWORD" in name
    ]
    assert len(passwords) == 5
    assert all(re.fullmatch(r"\$\{\w+:\?[^}]+\}", value) for value in passwords)
    assert "container_name" not in SERVICES["worker"]


def test_the_number_of_workers_is_kept_from_one_command_to_the_next():
    assert SERVICES["worker"]["deploy"]["replicas"] == "${WORKERS:-3}"
    texts = [page.read_text("utf-8") for page in (COMPOSE, ROOT / "README.md", *(ROOT / "docs").rglob("*.md"))]
    assert re.findall(r"docker compose [^`\n]*--scale", "".join(texts)) == []


def test_postgresql_has_more_shared_memory_than_docker_would_give():
    assert int(SERVICES["postgres"]["shm_size"].removesuffix("mb")) >= 256


def test_the_sample_proxy_waits_for_workbooks_and_logs_no_links():
    [sample] = re.findall(
        r"```nginx\n(.*?)```", (ROOT / "docs" / "service" / "accounts.md").read_text("utf-8"), re.DOTALL
    )
    settings = dict(re.findall(r"^ *(\w+) +([^;{\n]+);", sample, re.MULTILINE))
    assert int(settings["proxy_read_timeout"].removesuffix("h")) * 3600 > 2 * workbook._TIMEOUT_SECONDS
    assert (settings["access_log"], settings["error_log"]) == ("off", "/dev/null")


def test_the_image_does_not_run_as_root_and_checks_its_health_as_compose_does():
    assert re.findall(r"^USER (\w+)", DOCKERFILE, re.MULTILINE) == ["stablerota"]
    assert (
        json.loads(re.search(r"^ +CMD (.*)", DOCKERFILE, re.MULTILINE)[1]) == SERVICES["web"]["healthcheck"]["test"][1:]
    )
    let_in = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert [name for name in let_in if not (ROOT / name).exists()] == []


class Deployment:
    """Reads the file as Compose would, with each container's address moved to a free port on loopback."""

    def __init__(self):
        self.variables = {
            name: f"{secrets.token_hex()}@/#" for name in ("POSTGRES_PASSWORD", "STABLEROTA_ADMIN_PASSWORD")
        }
        self.ports = {}
        self.base = os.environ | {
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], str(postgresql_programs())]),
            "no_proxy": "*",
        }

    def resolve(self, text):
        if variable := re.fullmatch(r"\$\{(\w+):([-?])(.*)\}", text):
            return self.variables[variable[1]] if variable[2] == "?" else variable[3]
        text = re.sub(r"\b(postgres|redis):(?=\d)", "127.0.0.1:", text)
        return re.sub(r"\b(5432|6379|8000)\b", lambda port: str(self.ports[port[0]]), text)

    def environment(self, name):
        return self.base | {key: self.resolve(value) for key, value in SERVICES[name].get("environment", {}).items()}

    def start(self, service, name):
        program, *arguments = map(self.resolve, SERVICES[name]["command"])
        assert program == "stablerota"
        return service.start(*arguments, environment=self.environment(name))

    def is_healthy(self, name):
        command = list(map(self.resolve, SERVICES[name]["healthcheck"]["test"][1:]))
        return subprocess.run(command, env=self.environment(name), capture_output=True).returncode == 0


@pytest.fixture
def deployment(tmp_path):
    need_server_programs()
    deployment = Deployment()
    deployment.base["STABLEROTA_DATA_DIR"] = str(tmp_path / "data")
    wanted = deployment.environment("postgres")
    with (
        PrivatePostgres(wanted["POSTGRES_USER"], wanted["POSTGRES_PASSWORD"]) as postgres,
        PrivateRedis(SERVICES["redis"]["command"]) as redis,
        Service(tmp_path) as service,
    ):
        with psycopg.connect(postgres.url, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {wanted['POSTGRES_DB']}")
        deployment.ports = {"5432": postgres.port, "6379": redis.port, "8000": service.port}
        yield deployment, service


@pytest.mark.slow
def test_its_commands_and_settings_make_a_working_service_with_an_admin(deployment):
    deployment, service = deployment
    assert deployment.is_healthy("postgres")
    assert deployment.is_healthy("redis")
    assert deployment.start(service, "migrate").wait() == 0
    assert not deployment.is_healthy("worker")
    for name in ("web", "worker", "worker"):
        deployment.start(service, name)
    wait_for(lambda: reachable(service.url) and deployment.is_healthy("web"), "the web server", pause=0.5)
    wait_for(lambda: deployment.is_healthy("worker"), "a worker", pause=1)

    issue = ["stablerota", "user", "token", "admin"]
    token = subprocess.run(issue, env=deployment.environment("web"), capture_output=True, text=True, check=True).stdout
    service.headers["Authorization"] = f"Bearer {token.strip()}"
    instance = service.api("/instances", families.blocks(3).to_dict())["id"]
    job = service.api("/jobs", {"instance": instance, "kind": "enumerate"})["id"]
    wait_for(lambda: service.api(f"/jobs/{job}")["state"] == "done", "the job")
    assert service.api(f"/jobs/{job}")["stored"] == 1000
    assert json.loads(service.fetch("/readyz"))["message"] == "ok"
    assert f'"job": {job}' in service.log.read_text()
