"""Runs many simulated workers, to see what they cost PostgreSQL and whether they stay busy.

Each is a real `Worker` with one slot, whose steps sleep. Those of one process share its
connections, as they would a pooler's. They publish through Celery, but read Redis themselves.
"""

import multiprocessing
import os
import random
import statistics
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from multiprocessing.synchronize import Barrier
from typing import Any
from unittest.mock import patch

import redis
from sqlalchemy import URL, Engine, create_engine

from benchmarks.harness import Result
from benchmarks.rig.servers import Redis, eventually
from benchmarks.scheduling.backlog import Backlog
from benchmarks.scheduling.usage import count, cpu_seconds, waiting_for_locks
from uoms.core.limits import Limits
from uoms.storage.opening import open_store
from uoms.storage.settings import Settings
from uoms.workers.broker import Broker
from uoms.workers.worker import Worker

_PROCESSES, _CONNECTIONS = 4, 3
_SETTLING_SECONDS, _MEASURED_SECONDS = 20, 30
_POLL_SECONDS = 0.25


def _simulate(settings: Settings, workers: int, unit_seconds: float, ready: Barrier) -> None:
    class SleepingPool(AbstractContextManager["SleepingPool"]):
        def __init__(self, limits: Limits) -> None:
            self._chance = random.Random()

        def preload(self, *modules: object, **when: object) -> None:
            """There is no process to prepare."""

        def run(self, *step: object) -> None:
            time.sleep(self._chance.uniform(0.5, 1.5) * unit_seconds)

        def __exit__(self, *exception: object) -> None:
            """There is no process to end."""

    def consume(worker: Worker) -> None:
        started.wait()
        while messages.brpop(["cpu"]):
            worker.run()

    def with_few_connections(url: URL, **options: Any) -> Engine:
        return create_engine(url, **options | {"pool_size": _CONNECTIONS, "max_overflow": 0})

    assert settings.broker_url is not None
    started = threading.Event()
    # Or hundreds of threads that wait for the interpreter's lock would each wake every 5 ms.
    sys.setswitchinterval(0.2)
    messages = redis.Redis.from_url(
        settings.broker_url, max_connections=workers, socket_timeout=None
    )
    with ExitStack() as stack:
        stack.enter_context(patch("uoms.workers.worker.Pool", SleepingPool))
        stack.enter_context(patch.object(os, "fsync", lambda descriptor: None))
        stack.enter_context(patch("uoms.storage.database.create_engine", with_few_connections))
        store = stack.enter_context(open_store(settings, worker_slots=workers))
        broker = stack.enter_context(Broker(settings.broker_url))
        for _ in range(workers):
            worker = Worker(store, Limits(workers=1), settings.lease_seconds, broker.send, ["cpu"])
            stack.enter_context(worker).set_listening(True)
            threading.Thread(target=consume, args=[worker], daemon=True).start()
        ready.wait()
        started.set()
        threading.Event().wait()


@contextmanager
def _fleet(settings: Settings, workers: int, unit_seconds: float) -> Iterator[list[int]]:
    context = multiprocessing.get_context("spawn")
    arguments = settings, workers // _PROCESSES, unit_seconds, context.Barrier(_PROCESSES + 1)
    processes = [context.Process(target=_simulate, args=arguments) for _ in range(_PROCESSES)]
    try:
        for process in processes:
            process.start()
        arguments[-1].wait(120)
        yield [process.pid or 0 for process in processes]
    finally:
        for process in processes:
            process.kill()
            process.join()


def measure(
    backlog: Backlog, broker: Redis, workers: int, unit_seconds: float | None, lease_seconds: float
) -> Result:
    """Keep the workers busy with units of about this length, or with None leave them idle."""
    broker.client().flushall()
    with backlog.database(2 * workers if unit_seconds else 0, owners=10) as (url, connection):
        root = backlog.installation.folder / "uoms-data"
        settings = Settings(
            database_url=url, broker_url=broker.url, data_dir=root, lease_seconds=lease_seconds
        )
        with _fleet(settings, workers, unit_seconds or 0) as pids:
            eventually(lambda: count(connection, "workers WHERE slots > 0") == workers)
            time.sleep(_SETTLING_SECONDS)
            users = {"workers": pids, "postgres": [backlog.postgres.pid], "redis": [broker.pid]}

            def totals() -> dict[str, float]:
                pushes = broker.client().info("commandstats").get("cmdstat_lpush", {})
                return {name: cpu_seconds(each) for name, each in users.items()} | {
                    "units": count(connection, "units WHERE state = 'done'"),
                    "messages": pushes.get("calls", 0),
                }

            before, started, busy, waiting = totals(), time.perf_counter(), [], []
            while (seconds := time.perf_counter() - started) < _MEASURED_SECONDS:
                time.sleep(_POLL_SECONDS)
                busy.append(count(connection, "units WHERE state = 'running'"))
                waiting.append(waiting_for_locks(connection))
            rates = {name: (value - before[name]) / seconds for name, value in totals().items()}
            lost = count(connection, "units WHERE attempts > 1")
    return rates | {
        "busy": statistics.mean(busy),
        "waiting": statistics.mean(waiting),
        "lost": lost,
    }
