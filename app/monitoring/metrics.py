"""Prometheus metrics. Those about work come from the database, so workers need no port."""

from collections.abc import Iterator
from itertools import product
from typing import get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.registry import Collector

from uoms.storage.database import UNAVAILABLE, Database
from uoms.storage.jobs.stats import read_stats
from uoms.storage.tables import OPEN, Queue, Status

_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")


class _WorkCollector(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[Gauge]:
        try:
            with self._database.read_transaction() as transaction:
                stats = read_stats(transaction)
        except UNAVAILABLE:
            stats = None
        yield Gauge("uoms_database_up", "Whether the database answers.", stats is not None)
        if stats is None:
            return
        selections = Gauge("uoms_selections", "Stored selections.", labels=["status"])
        for status in get_args(Status):
            selections.add_metric([status], stats.selections[status])
        units = Gauge("uoms_units", "Units that wait or run.", labels=["state", "need"])
        for labels in product(OPEN, get_args(Queue)):
            units.add_metric(labels, stats.units[labels])
        slots = Gauge("uoms_worker_slots", "Slots that serve each queue.", labels=["queue"])
        for queue in get_args(Queue):
            slots.add_metric([queue], stats.slots[queue])
        yield from (selections, units, slots)
        yield Gauge("uoms_workers", "Workers that are alive.", stats.workers)
        yield Gauge("uoms_units_retried", "Open units past their first try.", stats.retried_units)
        yield Gauge(
            "uoms_oldest_unfinished_seconds",
            "The age of the oldest selection that is queued or running.",
            stats.oldest_unfinished_seconds,
        )


class Metrics:
    def __init__(self, database: Database) -> None:
        self._registry = registry = CollectorRegistry()
        registry.register(_WorkCollector(database))
        ProcessCollector(registry=registry)
        self._requests = Counter(
            "uoms_http_requests", "Requests.", ["method", "route", "status"], registry=registry
        )
        self._seconds = Histogram(
            "uoms_http_request_seconds", "Time to answer.", ["method", "route"], registry=registry
        )

    def count(self, method: str, route: str, status: int, seconds: float) -> None:
        """Count a request. No label is a user's text: each new value would cost memory for good."""
        method = method if method in _METHODS else "other"
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)

    def render(self) -> bytes:
        return generate_latest(self._registry)
