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
from uoms.selection.execution.cuda import has_cuda
from uoms.selection.execution.pool import Pool
from uoms.selection.steps.libraries import TORCH, USUAL
from uoms.storage.database import UNAVAILABLE, Transaction, cause_of
from uoms.storage.jobs import backlog, claims, fleet
from uoms.storage.jobs.claims import Tally, UnitId
from uoms.storage.store import Store
from uoms.storage.tables import Queue, WorkerRow
from uoms.workers.assignment import Assignment
from uoms.workers.dispatcher import Dispatcher, Send
from uoms.workers.ticker import Ticker

_IDLE_SECONDS = 1.0

_log = logging.getLogger(__name__)


class Worker:
    """The same under Celery and inside the service. `run` is called by one thread per slot."""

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
        self._heartbeat = Ticker("heartbeat", self._beat, self._dispatcher.tick_seconds)
        self._held: set[Assignment] = set()
        self._listening, self._draining = embedded, False
        self._has_store = True
        self._overdue = threading.Event()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._pool = stack.enter_context(Pool(self._limits))
            libraries = [*USUAL, TORCH] if "gpu" in self.queues else USUAL
            self._pool.preload(libraries, after_seconds=_IDLE_SECONDS)
            stack.callback(self._withdraw)
            with self._store.database.exclusive() as turn:
                self._announce(turn)
            stack.enter_context(self._heartbeat)
            stack.enter_context(Ticker("care of files", self._care_for_files, 2))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def wake(self) -> None:
        """Look now for new work, and for work that is no longer wanted."""
        self._heartbeat.wake()

    def set_listening(self, listening: bool) -> None:
        """Nothing is sent for the slots of a worker that cannot receive it."""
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
        for assignment in self._held.copy():
            assignment.stop.set()

    def run(self, unit: UnitId) -> None:
        with logs.about(selection_id=unit.selection_id, unit=unit.position, worker=self.name):
            try:
                assignment = self._claim(unit)
            except UNAVAILABLE as error:
                _log.warning(
                    "Could not claim a unit, so it will be sent again: %s", cause_of(error)
                )
                return
            if assignment is None:
                _log.info("Message dropped: its unit is not waiting for this worker")
                return
            logs.note(step=assignment.claim.name)
            self._held.add(assignment)
            if self._overdue.is_set():
                assignment.stop.set()
            try:
                assignment.run()
            finally:
                self._held.remove(assignment)
            if assignment.lost_the_store:
                self._has_store = False
                self.wake()

    def _care_for_files(self) -> None:
        self._store.files.tidy()
        if not self._has_store:
            self._store.check_files()
            self._has_store = True

    def _claim(self, unit: UnitId) -> Assignment | None:
        with self._store.database.exclusive() as turn:
            if self._draining:
                backlog.recall(turn, unit)
                return None
            claim = claims.claim(turn, unit, self.name, self._lease)
        if claim is None:
            return None
        return Assignment(claim, self._store, self._pool, self._dispatcher)

    def _beat(self) -> None:
        progress = {assignment: assignment.progress() for assignment in self._held.copy()}
        self._dispatcher.tick(partial(self._renew, progress))

    def _renew(self, progress: dict[Assignment, Tally], turn: Transaction) -> None:
        self._announce(turn)
        for assignment, tally in progress.items():
            if (unit := claims.held(turn, assignment.claim)) is None:
                assignment.stop.set()
            else:
                claims.renew(turn, unit, tally, self._lease)

    def _announce(self, turn: Transaction) -> None:
        available = self._listening and self._has_store and not self._draining
        row = WorkerRow(
            name=self.name,
            host=socket.gethostname(),
            queues=self.queues,
            slots=self._limits.workers if available else 0,
            embedded=self._embedded,
        )
        fleet.announce(turn, row, self._lease)

    def _withdraw(self) -> None:
        with suppress(*UNAVAILABLE), self._store.database.exclusive() as turn:
            fleet.withdraw(turn, self.name)
