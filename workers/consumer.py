"""`uoms worker`: a Celery worker whose threads each watch one child process.

Threads rather than prefork: the children are fresh interpreters of our own, which can use CUDA and
can be killed one at a time, so no task is ever revoked.
"""

import logging
import signal
import socket
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from celery import bootsteps
from celery.concurrency.thread import TaskPool
from celery.worker import state

from uoms.core import logs
from uoms.core.errors import InputError
from uoms.core.limits import Limits
from uoms.selection.execution.cuda import has_cuda
from uoms.storage.opening import open_store
from uoms.storage.settings import Settings
from uoms.storage.tables import Queue
from uoms.workers.broker import TASK, Broker
from uoms.workers.worker import Worker

_log = logging.getLogger(__name__)


class _WakingPool(TaskPool):
    """Wakes Celery's loop, which would otherwise notice a free thread up to seconds later."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._reader, self._writer = socket.socketpair()
        self._writer.setblocking(False)

    def register_with_event_loop(self, loop: Any) -> None:
        loop.add_reader(self._reader, self._reader.recv, 4096)

    def on_apply(self, *args: Any, **kwargs: Any) -> Any:
        result = super().on_apply(*args, **kwargs)
        result.f.add_done_callback(lambda _: self.wake_loop())
        return result

    def wake_loop(self) -> None:
        with suppress(OSError):
            self._writer.send(b".")


def run_worker(queues: Sequence[Queue], concurrency: int | None) -> int:
    """Run a worker until a signal stops it, and return the exit code."""
    settings, limits = Settings.from_environment(), Limits.from_environment()
    if settings.broker_url is None:
        raise InputError(
            "A worker needs UOMS_BROKER_URL and UOMS_DATABASE_URL, the same as its service's. "
            "Without a broker, uoms serve does the work itself."
        )
    logs.configure(settings.log_format)
    if "cpu" not in queues and not has_cuda():
        # Or every network would queue for this one worker, however many others stood idle.
        _log.warning("No CUDA device works here, so this worker serves cpu in place of gpu")
        queues = ["cpu"]
    if concurrency is None and "cpu" not in queues and "workers" not in limits.model_fields_set:
        concurrency = 1
    limits = limits.model_copy(update={"workers": concurrency or limits.workers})
    with (
        open_store(settings, worker_slots=limits.workers) as store,
        Broker(settings.broker_url) as broker,
        Worker(store, limits, settings.lease_seconds, broker.send, queues) as worker,
    ):
        controller = _consume(broker, worker, limits.workers)

        def stop(number: int, frame: object) -> None:
            """Drain the worker. A second signal cuts the wait short."""
            worker.drain(settings.drain_seconds if state.should_stop is None else 0)
            state.should_stop = 0  # type: ignore[assignment]
            controller.pool.wake_loop()

        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, stop)
        # nohup ignores SIGHUP, and that stands.
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            signal.signal(signal.SIGHUP, stop)
        controller.start()
        _log.info("Worker stopped", extra={"worker": worker.name})
    return int(controller.exitcode or 0)


def _consume(broker: Broker, worker: Worker, slots: int) -> Any:
    class Listening(bootsteps.StartStopStep):
        """Celery starts and stops this with each connection to the broker."""

        requires = ("celery.worker.consumer.tasks:Tasks",)

        def start(self, parent: Any) -> None:
            details = {"worker": worker.name, "queues": worker.queues, "slots": slots}
            _log.info("Worker ready", extra=details)
            worker.set_listening(True)

        def stop(self, parent: Any) -> None:
            worker.set_listening(False)

        shutdown = stop

    def run_units(*ids: object) -> None:
        """Ignore the ids in a message that uoms 0.1.0 has left in the broker."""
        worker.run()

    app: Any = broker.app
    # The pool's threads look tasks up in the default app.
    app.set_default()
    app.task(run_units, name=TASK, shared=False)
    app.steps["consumer"].add(Listening)
    return app.WorkController(
        hostname=f"uoms@{worker.name}",
        queues=worker.queues,
        concurrency=slots,
        pool_cls=_WakingPool,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
