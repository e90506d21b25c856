"""The compose file's own commands, environment and health checks, run as local processes.

Only what a container network and its volumes would provide is swapped: addresses and folders.
"""

import os
import re
import subprocess
import sys
import tomllib
from fnmatch import fnmatch
from pathlib import Path

import pytest
import yaml

from benchmarks.rig.installation import Installation, finished
from benchmarks.rig.servers import Postgres, Redis, eventually, find_program, free_port
from tests.support.servers import or_skip
from tests.support.team import submit

ROOT = Path(__file__).parents[2]
SECRETS = {"POSTGRES_PASSWORD": "p@ss/word%", "REDIS_PASSWORD": "5ec2e7"}


def services(variables, swaps=None):
    def fill(found):
        name, kind, rest = found.groups()
        return variables[name] if kind == "?" else variables.get(name, rest)

    def convert(value):
        if isinstance(value, dict):
            return {key: convert(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(convert, value))
        if swaps:
            value = re.sub("|".join(swaps), lambda found: swaps[found[0]], str(value))
        return re.sub(r"\$\{(\w+):([-?])([^}]*)\}", fill, str(value))

    return convert(yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"])


def is_healthy(service, **variables):
    kind, program, *arguments = service["healthcheck"]["test"]
    assert kind == "CMD"
    ours = Path(sys.executable).with_name(program)
    command = [ours if ours.exists() else find_program(program), *arguments]
    environment = os.environ | service["environment"] | variables
    return subprocess.run(command, env=environment, capture_output=True).returncode == 0


@pytest.mark.parametrize("name", SECRETS)
def test_no_secret_has_a_default(name):
    with pytest.raises(KeyError, match=name):
        services({other: value for other, value in SECRETS.items() if other != name})


def test_the_image_is_built_from_all_that_the_wheel_needs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = [*project["tool"]["hatch"]["build"]["only-include"], project["project"]["readme"]]
    patterns = re.findall(r"^[^#\n].*", (ROOT / ".dockerignore").read_text(), re.MULTILINE)

    def left_out(names):
        return [name for name in names if any(fnmatch(name, each) for each in patterns)]

    assert left_out([*needed, "pyproject.toml", "LICENSE", "constraints.txt"]) == []
    assert left_out(private := [".env", ".git", "uoms-data"]) == private


def test_the_services_start_grow_healthy_and_run_a_selection(tmp_path):
    given = services(SECRETS)
    account = given["postgres"]["environment"]
    assert given["redis"]["command"][0] == "redis-server"
    with (
        or_skip(Postgres(account["POSTGRES_USER"], account["POSTGRES_PASSWORD"])) as postgres,
        or_skip(Redis(*given["redis"]["command"][1:])) as redis,
    ):
        postgres.new_database(account["POSTGRES_DB"])
        swaps = {
            "postgres:5432": f"127.0.0.1:{postgres.port}",
            "redis:6379": f"127.0.0.1:{redis.port}",
            "6379": str(redis.port),
            "8000": str(free_port()),
            given["api"]["volumes"][0].partition(":")[2]: str(tmp_path / "files"),
        }
        local = services(SECRETS, swaps)
        api, workers = local["api"], [local["worker"], local["gpu-worker"]]
        assert is_healthy(local["postgres"], PGPORT=str(postgres.port))
        assert is_healthy(local["redis"])
        assert not is_healthy(local["redis"], REDISCLI_AUTH="wrong")

        with Installation(tmp_path) as installation:
            key = installation.run("keys", "create", **api["environment"]).stdout.strip()
            assert not is_healthy(api)
            assert not is_healthy(workers[0])
            for worker in workers:
                assert worker["command"][:2] == ["uoms", "worker"]
                installation.workers(1, *worker["command"][2:], **worker["environment"])
            assert api["command"][:2] == ["uoms", "serve"]
            client, _ = installation.serve(*api["command"][2:], **api["environment"])
            eventually(lambda: all(map(is_healthy, [api, *workers])))

            assert client.get("/v1/models").status_code == 401
            client.headers["Authorization"] = f"Bearer {key}"
            assert finished(client, submit(client, ["ecod", "ae-z1"]))["status"] == "succeeded"
            assert any('"step": "ae-z1"' in each.log.read_text() for each in installation.running)
            for running in installation.running:
                running.process.terminate()
                assert running.process.wait(60) == 0
                assert not any(secret in running.log.read_text() for secret in SECRETS.values())
