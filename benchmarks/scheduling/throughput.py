"""Times real workers, on Celery and PostgreSQL, through units that take no time."""

import statistics
import sys
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import Result
from benchmarks.rig.installation import Installation
from benchmarks.rig.servers import Redis, eventually
from benchmarks.scheduling.backlog import Backlog
from benchmarks.scheduling.usage import count, cpu_seconds, waiting_for_locks
from uoms.storage.values import new_id

PROCESSES, SLOTS = 4, 4
SELECTIONS = 50

_WORKER = sys.executable, "-P", str(Path(__file__).with_name("idle_worker.py"))
_DONE = "units WHERE state = 'done'"
_POLL_SECONDS = 0.1
_MOST_SECONDS = 30


class Scenario(NamedTuple):
    name: str
    stores_results: bool = False
    """Whether each selection's last unit runs, which stores its model and ranking."""
    delay: float = 0
    """Seconds added to each call to PostgreSQL."""
    behind: int = 0
    owners: int = 1


def measure(backlog: Backlog, redis: Redis, scenario: Scenario) -> Result:
    folder, settings = backlog.installation.folder, backlog.installation.settings
    redis.client().flushall()
    queued = backlog.database(SELECTIONS, behind=scenario.behind, owners=scenario.owners)
    with (
        queued as (url, connection),
        Installation(folder, _WORKER, **settings | {"UOMS_DATABASE_URL": url}) as installation,
    ):
        if not scenario.stores_results:
            connection.execute("DELETE FROM units WHERE step = 'conclude'")
        wanted = count(connection, "units") * SELECTIONS // (SELECTIONS + scenario.behind)
        signal = f"start-{new_id()}"
        workers = [
            installation.start(signal, str(scenario.delay), str(SLOTS)) for _ in range(PROCESSES)
        ]
        for worker in workers:
            worker.says("Worker ready")
        eventually(lambda: count(connection, "units WHERE state = 'running'") == PROCESSES * SLOTS)
        users = {
            "workers": [worker.process.pid for worker in workers],
            "postgres": [backlog.postgres.pid],
        }
        before = {name: cpu_seconds(pids) for name, pids in users.items()}
        started, done, waiting = time.perf_counter(), 0, []
        (folder / signal).touch()
        # A run that stores results does so at its end, and so may not be cut short.
        while done < wanted and (
            scenario.stores_results or time.perf_counter() - started < _MOST_SECONDS
        ):
            time.sleep(_POLL_SECONDS)
            done = count(connection, _DONE)
            waiting.append(waiting_for_locks(connection))
        seconds = time.perf_counter() - started
        used = {name: (cpu_seconds(pids) - before[name]) / done for name, pids in users.items()}
        if retried := count(connection, "units WHERE attempts > 1 OR state = 'skipped'"):
            raise RuntimeError(f"{retried} units failed: {workers[0].log.read_text()[-2000:]}")
    return {"rate": done / seconds, **used, "waiting": statistics.mean(waiting)}
