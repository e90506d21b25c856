"""Runs the units that it is sent, and tells the database that it is alive."""

import logging
import os
import secrets
import socket
import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import partial
from typing import Self

from uoms.core import logs
from uoms.core.limits import Limits
from uoms.detectors.families.neural import TORCH_MODULE
from uoms.selection.execution.cuda import has_cuda
from uoms.selection.execution.pool import Pool
from uoms.selection.steps.libraries import PRELOADED
from uoms.storage.database import UNAVAILABLE, Transaction, cause_of
from uoms.storage.jobs import heartbeats, unit_queue
from uoms.storage.jobs.unit_queue import UnitId
from uoms.storage.store import Store
from uoms.storage.tables import Queue, WorkerRow
from uoms.workers import claims
from uoms.workers.claimed_unit import ClaimedUnit
from uoms.workers.claims import UnitProgress
from uoms.workers.dispatcher import Dispatcher, Send
from uoms.workers.periodic_task import PeriodicTask

_IDLE_SECONDS = 1.0

_log = logging.getLogger(__name__)


class Worker:
    """Works alike under Celery and inside the service. One thread per slot calls `run`."""

    def __init__(
        self,
        store: Store,
        limits: Limits,
        lease_seconds: float,
        send: Send,
        queues: Sequence[Queue] = ("cpu", "gpu"),
        *,
        embedded: bool = False,
    ) -> None:
        self.name = f"{socket.gethostname()}-{os.getpid()}-{secrets.token_hex(2)}"
        self.queues = [*queues, "cuda"] if "gpu" in queues and has_cuda() else list(queues)
        self._store, self._limits, self._embedded = store, limits, embedded
        self._lease = lease_seconds
        only_to = self.name if embedded else None
        self._dispatcher = Dispatcher(store.database, send, lease_seconds, only_to)
        self._heartbeat = PeriodicTask("heartbeat", self._beat, self._dispatcher.tick_seconds)
        self._held: set[ClaimedUnit] = set()
        self._listening, self._draining = embedded, False
        self._has_store = True
        self._overdue = threading.Event()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._pool = stack.enter_context(Pool(self._limits))
            libraries = [*PRELOADED, TORCH_MODULE] if "gpu" in self.queues else PRELOADED
            self._pool.preload(libraries, after_seconds=_IDLE_SECONDS)
            stack.callback(self._deregister)
            with self._store.database.exclusive() as transaction:
                self._register(transaction)
            stack.enter_context(self._heartbeat)
            stack.enter_context(PeriodicTask("care of files", self._maintain_files, 2))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def wake(self) -> None:
        """Look now for new work, and for work that is no longer wanted."""
        self._heartbeat.wake()

    def set_listening(self, listening: bool) -> None:
        """Record whether messages can reach this worker. None are sent for it while they cannot."""
        self._listening = listening
        self.wake()

    def drain(self, seconds: float) -> None:
        """Take no more units, and hand back those that are not done within `seconds`."""
        self._draining = True
        self.wake()
        deadline = threading.Timer(seconds, self._hand_back)
        deadline.daemon = True
        deadline.start()

    def _hand_back(self) -> None:
        self._overdue.set()
        for claimed in self._held.copy():
            claimed.stop.set()

    def run(self, unit: UnitId) -> None:
        with logs.context(selection_id=unit.selection_id, unit=unit.position, worker=self.name):
            try:
                claimed = self._claim(unit)
            except UNAVAILABLE as error:
                cause = cause_of(error)
                _log.warning("Could not claim a unit, so it will be sent again: %s", cause)
                return
            if claimed is None:
                _log.info("Message dropped: its unit is not waiting for this worker")
                return
            logs.bind(step=claimed.claim.step.name or claimed.claim.step.kind)
            self._held.add(claimed)
            if self._overdue.is_set():
                claimed.stop.set()
            try:
                claimed.run()
            finally:
                self._held.remove(claimed)
            if claimed.lost_the_store:
                self._has_store = False
                self.wake()

    def _maintain_files(self) -> None:
        self._store.files.drop_unused_copies()
        if not self._has_store:
            self._store.check_files()
            self._has_store = True

    def _claim(self, unit: UnitId) -> ClaimedUnit | None:
        with self._store.database.exclusive() as transaction:
            if self._draining:
                unit_queue.recall(transaction, unit)
                return None
            claim = claims.claim(transaction, unit, self.name, self._lease)
        return ClaimedUnit(claim, self._store, self._pool, self._dispatcher) if claim else None

    def _beat(self) -> None:
        progress = {claimed: claimed.progress() for claimed in self._held.copy()}
        self._dispatcher.tick(partial(self._renew, progress))

    def _renew(self, progress: dict[ClaimedUnit, UnitProgress], transaction: Transaction) -> None:
        self._register(transaction)
        for claimed, counts in progress.items():
            if (unit := claims.held(transaction, claimed.claim)) is None:
                claimed.stop.set()
            else:
                claims.renew(transaction, unit, counts, self._lease)

    def _register(self, transaction: Transaction) -> None:
        available = self._listening and self._has_store and not self._draining
        row = WorkerRow(
            name=self.name,
            host=socket.gethostname(),
            queues=self.queues,
            slots=self._limits.workers if available else 0,
            embedded=self._embedded,
        )
        heartbeats.register(transaction, row, self._lease)

    def _deregister(self) -> None:
        with suppress(*UNAVAILABLE), self._store.database.exclusive() as transaction:
            heartbeats.deregister(transaction, self.name)
