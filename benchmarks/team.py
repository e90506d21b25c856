"""How the service scales, how it bears a burst of selections, and how soon it recovers."""

import multiprocessing
import os
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

import httpx
import numpy as np

from benchmarks.harness import Harness, Result, print_table
from benchmarks.rig.installation import UOMS, Installation, Json, Running, finished, until
from benchmarks.rig.servers import Postgres, Redis, free_port

TABLES = ("cardio", "annthyroid", "mammography", "shuttle")
REPEATS = 5
BURST = 50
POLL_SECONDS = 0.05
IDLE_SECONDS = 60


@dataclass
class Setup:
    installation: Installation
    client: httpx.Client
    api: Running
    workers: list[Running]
    postgres: Postgres
    redis: Redis

    def submit(self, content: bytes) -> str:
        response = self.client.post("/v1/selections", content=content)
        return str(response.raise_for_status().json()["id"])

    def wait(self, identifier: str) -> float:
        """Return when a selection ended by the service's record, so that polling can be rare."""
        while self.client.get(f"/v1/selections/{identifier}").headers.get("Retry-After"):
            time.sleep(1)
        if (selection := finished(self.client, identifier))["status"] != "succeeded":
            raise RuntimeError(selection)
        return datetime.fromisoformat(selection["finished_at"]).timestamp()

    def seconds(self, content: bytes) -> float:
        started = time.time()
        return self.wait(self.submit(content)) - started

    def order(self, identifier: str) -> list[tuple[str, Json]]:
        ranking = self.client.get(f"/v1/selections/{identifier}/ranking").json()["ranking"]
        return [(entry["name"], entry["metrics"]) for entry in ranking]


@contextmanager
def set_up(workers: int | None) -> Iterator[Setup]:
    """Start that many one-slot workers on PostgreSQL and Redis; with None, two slots on SQLite."""
    with tempfile.TemporaryDirectory() as folder, Postgres() as postgres, Redis() as redis:
        team = {"UOMS_DATABASE_URL": postgres.new_database(), "UOMS_BROKER_URL": redis.url}
        settings = {"UOMS_WORKERS": "2"} if workers is None else team
        with Installation(Path(folder), (UOMS,), **settings) as installation:
            key = installation.run("keys", "create").stdout.strip()
            client, api = installation.serve("--port", str(free_port()))
            client.headers["Authorization"] = f"Bearer {key}"
            yield Setup(
                installation, client, api, installation.workers(workers or 0), postgres, redis
            )


def measure_speed(content: bytes) -> Result:
    """Time the set-ups in turns, so that a slow minute of the machine's falls on all alike.

    Two unrelated installations at once show what the machine's second core is worth.
    """
    with ExitStack() as stack, ThreadPoolExecutor(2) as threads:
        embedded, one, other, two = (stack.enter_context(set_up(n)) for n in (None, 1, 1, 2))
        rounds = [
            {
                "embedded": embedded.seconds(content),
                "one": one.seconds(content),
                "two": two.seconds(content),
                "unrelated": max(threads.map(lambda each: each.seconds(content), (one, other))),
            }
            for _ in range(1 + REPEATS)
        ]
    return {name: [each[name] for each in rounds[1:]] for name in rounds[0]}


def _poll(url: str, headers: dict[str, str], pipe: Connection) -> None:
    """Poll from a process of its own, clear of the uploads. Each word on the pipe ends a phase."""
    with httpx.Client(headers=headers, trust_env=False) as client:
        client.get(url)
        pipe.send([])
        while True:
            seconds = []
            while not pipe.poll(POLL_SECONDS):
                started = time.perf_counter()
                client.get(url).raise_for_status()
                seconds.append(time.perf_counter() - started)
            pipe.recv()
            pipe.send(seconds)


def measure_burst(content: bytes, workers: int | None) -> Result:
    with set_up(workers) as setup:
        setup.wait(watched := setup.submit(content))
        ours, theirs = multiprocessing.Pipe()
        target = str(setup.client.base_url.join(f"/v1/selections/{watched}"))
        poller = multiprocessing.get_context("spawn").Process(
            target=_poll, args=(target, dict(setup.client.headers), theirs), daemon=True
        )
        poller.start()
        ours.recv()

        def phase() -> list[float]:
            ours.send(None)
            return list(ours.recv())

        time.sleep(IDLE_SECONDS)
        idle, started = phase(), time.time()
        with ThreadPoolExecutor(BURST) as threads:
            identifiers = list(threads.map(setup.submit, [content] * BURST))
        uploading = phase()
        seconds = max(map(setup.wait, identifiers)) - started
        busy = uploading + phase()
        poller.kill()
        same = sum(setup.order(each) == setup.order(watched) for each in identifiers)
    return {"idle": idle, "uploading": uploading, "busy": busy, "seconds": seconds, "same": same}


def _kill_workers(setup: Setup, count: int) -> None:
    for _ in range(count):
        setup.workers.pop().kill()
    setup.workers += setup.installation.workers(count)


def _kill_api(setup: Setup) -> None:
    setup.api.kill()
    setup.api = setup.installation.serve("--port", str(setup.client.base_url.port))[1]


def _restart(server: Postgres | Redis) -> None:
    server.stop()
    server.start()


FAULTS: dict[str, Callable[[Setup], None]] = {
    "kill -9 of one worker": lambda setup: _kill_workers(setup, 1),
    "kill -9 of all workers": lambda setup: _kill_workers(setup, 2),
    "kill -9 of the API": _kill_api,
    "Redis restarted empty": lambda setup: _restart(setup.redis),
    "PostgreSQL restarted": lambda setup: _restart(setup.postgres),
}


def measure_recovery(content: bytes) -> Result:
    """Time from a fault to the selection's end. What is killed is started again at once."""
    found: Result = {}
    with set_up(2) as setup:
        setup.wait(undisturbed := setup.submit(content))
        for name, fault in FAULTS.items():
            runs = []
            for _ in range(3):
                identifier = setup.submit(content)
                until(setup.client, identifier, lambda s: s["progress"]["done"] >= 5)
                started = time.time()
                fault(setup)
                seconds = setup.wait(identifier) - started
                runs.append([seconds, setup.order(identifier) == setup.order(undisturbed)])
            found[name] = runs
    return found


def main() -> None:
    harness = Harness.from_arguments("team", str(__doc__), TABLES)
    for name in [name for name in os.environ if name.startswith("UOMS_")]:
        del os.environ[name]
    files = {
        table: harness.read(table).drop(columns="label").to_csv(index=False).encode()
        for table in harness.tables
    }
    rows = []
    for table, content in files.items():
        runs = harness.cached(f"speed-{table}", partial(measure_speed, content))
        embedded, one, two, unrelated = map(statistics.median, runs.values())
        rows.append([table, embedded, one, two, one / two, 2 * one / unrelated, two / embedded])
    times = ["Embedded, s", "1 worker, s", "2 workers, s"]
    print_table(["Table", *times, "Speed-up", "The machine's own", "Celery ÷ embedded"], rows)

    first, rows = files[harness.tables[0]], []
    for name, workers in (("2 workers", 2), ("embedded", None)):
        run = harness.cached(f"burst-{name}", partial(measure_burst, first, workers))
        idle, busy, uploading = (
            1000 * np.quantile(run[phase], 0.99) for phase in ("idle", "busy", "uploading")
        )
        rows.append([name, run["same"], run["seconds"], idle, busy, busy / idle, uploading])
    polls = ["Idle p99, ms", "Busy p99, ms", "Ratio", "While uploading, ms"]
    print_table(["Service", "Ranked alike", "All done, s", *polls], rows)

    faults = harness.cached("recovery", partial(measure_recovery, first))
    print_table(
        ["Fault", "Quickest, s", "Slowest, s", "Ranked alike"],
        [
            [name, min(runs)[0], max(runs)[0], sum(same for _, same in runs)]
            for name, runs in faults.items()
        ],
    )


if __name__ == "__main__":
    main()
