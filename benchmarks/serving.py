"""One row over HTTP beside /healthz, and the API's memory with 200 models in use."""

import http.client
import json
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import httpx
import pandas as pd
import psutil

import uoms
from benchmarks.harness import Harness, Result, print_table
from benchmarks.rig.installation import Installation, Running
from benchmarks.rig.servers import Postgres

TABLES = ("cardio", "mammography")
TURNS, WARM_UP = 1500, 100
MODELS, ROUNDS = 200, 3


@contextmanager
def service(database: str, *, keyed: bool) -> Iterator[tuple[httpx.Client, Running]]:
    with ExitStack() as stack:
        settings = {"UOMS_MAX_REQUESTS_PER_MINUTE": "1000000"}
        if database == "PostgreSQL":
            settings["UOMS_DATABASE_URL"] = stack.enter_context(Postgres()).new_database()
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        installation = stack.enter_context(Installation(folder, **settings))
        key = installation.run("keys", "create").stdout.strip() if keyed else None
        client, running = installation.serve()
        client.headers.update({"Authorization": f"Bearer {key}"} if key else {})
        yield client, running


def medians(calls: dict[str, Callable[[], object]]) -> dict[str, float]:
    """In milliseconds. The calls take turns, so that the machine's drift meets them alike."""
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(WARM_UP + TURNS):
        for name, call in calls.items():
            started = time.perf_counter()
            call()
            times[name].append(1000 * (time.perf_counter() - started))
    return {name: statistics.median(each[WARM_UP:]) for name, each in times.items()}


def latency(frame: pd.DataFrame, files: dict[str, bytes], database: str, *, keyed: bool) -> Result:
    row = frame.iloc[0].to_dict()
    rows = json.dumps({"rows": [row]}).encode()
    tensor = {"name": "x", "shape": [1, len(row)], "datatype": "FP64", "data": list(row.values())}
    with service(database, keyed=keyed) as (client, _):
        ids = {name: client.post("/v1/models", content=c).json()["id"] for name, c in files.items()}
        for name, keep in (("plain", False), ("keeping", True)):
            body = {"name": name, "model_id": ids["blend"], "keep_scores": keep}
            client.post("/v1/deployments", json=body).raise_for_status()
        routes: dict[str, tuple[str, str, bytes | None]] = {
            "healthz": ("GET", "/healthz", None),
            "single": ("POST", f"/v1/models/{ids['single']}/score", rows),
            "blend": ("POST", f"/v1/models/{ids['blend']}/score", rows),
            "deployment": ("POST", "/v1/deployments/plain/score", rows),
            "v2": ("POST", "/v2/models/plain/infer", json.dumps({"inputs": [tensor]}).encode()),
            "keeping": ("POST", "/v1/deployments/keeping/score", rows),
        }

        def by_httpx(method: str, route: str, body: bytes | None) -> None:
            client.request(method, route, content=body).raise_for_status()

        def barely(method: str, route: str, body: bytes | None) -> None:
            bare.request(method, route, body, dict(client.headers))
            if (response := bare.getresponse()).read() and response.status != 200:
                raise RuntimeError(f"{route} gave {response.status}")

        bare = http.client.HTTPConnection(client.base_url.netloc.decode())
        return {
            name: medians({route: partial(send, *given) for route, given in routes.items()})
            for name, send in (("httpx", by_httpx), ("http.client", barely))
        }


def memory(frame: pd.DataFrame, content: bytes) -> Result:
    rows = {"rows": frame.head(1).to_dict("records")}
    with service("SQLite", keyed=False) as (client, running):
        process = psutil.Process(running.process.pid)
        ids = [client.post("/v1/models", content=content).json()["id"] for _ in range(MODELS)]
        weights, times = [process.memory_info().rss], []
        for identifier in ids * ROUNDS:
            response = client.post(f"/v1/models/{identifier}/score", json=rows).raise_for_status()
            times.append(1000 * response.elapsed.total_seconds())
            weights.append(process.memory_info().rss)
    peaks = [max(weights[: MODELS * (turn + 1) + 1]) for turn in range(ROUNDS)]
    return {
        "megabytes": [each >> 20 for each in (weights[0], *peaks)],
        "ms": statistics.median(times[MODELS:]),
    }


def run(harness: Harness, table: str) -> Result:
    frame, files = harness.read(table).drop(columns="label"), {}
    result = uoms.select(frame)
    with tempfile.TemporaryDirectory() as folder:
        for name, model in (
            ("single", result.export(result.ranking["name"][0])),
            ("blend", result.model),
        ):
            model.save(file := Path(folder, name))
            files[name] = file.read_bytes()
    setups = {"SQLite, no keys": ("SQLite", False), "PostgreSQL, a key": ("PostgreSQL", True)}
    return {
        "models": [result.ranking["name"][0], repr(result.model)],
        "file_bytes": len(files["blend"]),
        "latency": {
            name: latency(frame, files, db, keyed=keyed) for name, (db, keyed) in setups.items()
        },
        "memory": memory(frame, files["blend"]),
    }


def report(runs: dict[str, Result]) -> None:
    lines: list[list[Any]] = []
    for table, result in runs.items():
        print(f"{table}: {result['models']}")
        for setup, by_client in result["latency"].items():
            for client, found in by_client.items():
                floor, *others = found.values()
                lines.append(
                    [table, setup, client, f"{floor:.2f}", *(f"{x / floor:.1f}" for x in others)]
                )
    routes = ["One detector", "The blend", "As a deployment", "By `/v2`", "Keeping scores"]
    print_table(["Table", "Service", "Client", "`/healthz`, ms", *routes], lines)
    print_table(
        [
            "Table",
            "Model file, MB",
            "Before, MB",
            *(f"Peak by round {n + 1}" for n in range(ROUNDS)),
            "A request, ms",
        ],
        (
            [
                table,
                f"{r['file_bytes'] / 2**20:.1f}",
                *r["memory"]["megabytes"],
                f"{r['memory']['ms']:.1f}",
            ]
            for table, r in runs.items()
        ),
    )


def main() -> None:
    harness = Harness.from_arguments("serving", __doc__, TABLES)
    report({table: harness.cached(table, partial(run, harness, table)) for table in harness.tables})


if __name__ == "__main__":
    main()
