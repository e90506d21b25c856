"""Reads what processes and PostgreSQL have used."""

from collections.abc import Iterable
from contextlib import suppress

import psutil

from benchmarks.scheduling.backlog import Connection


def cpu_seconds(pids: Iterable[int]) -> float:
    """Add up the CPU time of processes and their children, ended or not."""
    total = 0.0
    for parent in map(psutil.Process, pids):
        for process in (parent, *parent.children()):
            with suppress(psutil.NoSuchProcess):
                total += sum(process.cpu_times()[:4])
    return total


def count(connection: Connection, rows: str) -> int:
    ((found,),) = connection.execute(f"SELECT count(*) FROM {rows}".encode()).fetchall()
    return int(found)


def waiting_for_locks(connection: Connection) -> int:
    return count(connection, "pg_locks WHERE NOT granted")
