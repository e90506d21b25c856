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

from uoms.serving.streams.state import IncidentKind, StreamStatus
from uoms.storage import keys
from uoms.storage.database import UNAVAILABLE, Database
from uoms.storage.jobs.stats import read_stats
from uoms.storage.settings import Settings
from uoms.storage.streams.stats import StreamStats, read_stream_stats
from uoms.storage.tables import OPEN, Queue, Status

_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
# No unit is ever `sent`, but dashboards that were made for uoms 0.1.0 may ask for that series.
_UNIT_STATES = (*OPEN, "sent")


class _WorkCollector(Collector):
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._most_streams = database, settings.metrics_streams
        self._always_named = settings.metrics_names

    def collect(self) -> Iterator[Gauge]:
        try:
            with self._database.read_transaction() as transaction:
                stats = read_stats(transaction)
                of_streams = read_stream_stats(transaction, max(1, self._most_streams))
                # Anybody may read the metrics, and names are their owners' data.
                named = self._always_named or not keys.any_in_use(transaction.session)
        except UNAVAILABLE:
            stats = None
        yield Gauge("uoms_database_up", "Whether the database answers.", stats is not None)
        if stats is None:
            return
        selections = Gauge("uoms_selections", "Stored selections.", labels=["status"])
        jobs = Gauge("uoms_jobs", "Stored jobs.", labels=["status"])
        for status in get_args(Status):
            jobs.add_metric([status], stats.jobs[status])
            selections.add_metric([status], stats.selections[status])
        units = Gauge("uoms_units", "Units that wait or run.", labels=["state", "need"])
        for labels in product(_UNIT_STATES, get_args(Queue)):
            units.add_metric(labels, stats.units[labels])
        slots = Gauge("uoms_worker_slots", "Slots that serve each queue.", labels=["queue"])
        for queue in get_args(Queue):
            slots.add_metric([queue], stats.slots[queue])
        yield from (selections, jobs, units, slots)
        yield Gauge("uoms_workers", "Workers that are alive.", stats.workers)
        yield Gauge("uoms_units_retried", "Open units past their first try.", stats.retried_units)
        yield Gauge(
            "uoms_oldest_unfinished_seconds",
            "The age of the oldest selection that is queued or running.",
            stats.oldest_unfinished_seconds,
        )
        yield from self._of_streams(of_streams, named=named)

    def _of_streams(self, stats: StreamStats, *, named: bool) -> Iterator[Gauge]:
        """Users name their streams, so only a bounded number get a label: those that lag most."""
        statuses = Gauge("uoms_streams", "Streams.", labels=["status"])
        for status in get_args(StreamStatus):
            statuses.add_metric([status], stats.statuses[status])
        incidents = Gauge("uoms_incidents_open", "Open incidents.", labels=["kind"])
        for kind in get_args(IncidentKind):
            incidents.add_metric([kind], stats.open_incidents[kind])
        meaning = "The time since a stream's latest reading arrived."
        lags = Gauge("uoms_stream_lag_seconds", meaning, labels=["id", "deployment", "stream"])
        for each in stats.lags[: self._most_streams]:
            lags.add_metric(each[:3] if named else [each.id, "", ""], each.seconds)
        yield from (statuses, incidents, lags)
        longest = stats.lags[0].seconds if stats.lags else 0
        yield Gauge("uoms_stream_lag_max_seconds", "The longest lag of any stream.", longest)


class Metrics:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._registry = registry = CollectorRegistry()
        registry.register(_WorkCollector(database, settings))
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
