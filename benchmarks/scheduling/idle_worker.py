"""Runs `uoms worker`, of this or an earlier version, with steps that do nothing.

It is a script, so that `uoms` is whichever version is on the path. The arguments are a file whose
appearance starts the work, the seconds that a call to PostgreSQL is delayed, and the slots.
"""

import importlib
import importlib.util
import os
import sys
import time
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import psycopg


def main(signal: Path, delay: float, slots: int) -> int:
    class IdlePool(AbstractContextManager["IdlePool"]):
        def __init__(self, limits: object) -> None:
            self.started = False

        def preload(self, *modules: object, **when: object) -> None:
            """There is no process to prepare."""

        def run(self, *step: object) -> None:
            while not self.started and not signal.exists():
                time.sleep(0.01)
            self.started = True

        def __exit__(self, *exception: object) -> None:
            """There is no process to end."""

    def wait_with_delay(*arguments: Any, **options: Any) -> Any:
        time.sleep(delay)
        return wait(*arguments, **options)

    prefix = "uoms." if importlib.util.find_spec("uoms.workers") else ""
    wait = psycopg.Connection.wait
    if delay:
        connection_class: Any = psycopg.Connection
        connection_class.wait = wait_with_delay
    # A step that writes no file has none to flush.
    vars(os)["fsync"] = lambda descriptor: None
    vars(importlib.import_module(f"{prefix}workers.worker"))["Pool"] = IdlePool
    consumer = importlib.import_module(f"{prefix}workers.consumer")
    return int(consumer.run_worker(["cpu", "gpu"], slots))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3])))
