"""Claims and runs units, and tells the database that it is alive."""

import logging
import os
import secrets
import socket
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from datetime import datetime
from typing import Self

from uoms.core import logs
from uoms.core.limits import Limits
from uoms.detectors.families.neural import TORCH_MODULE
from uoms.selection.execution.cuda import has_cuda
from uoms.selection.execution.pool import Pool
from uoms.selection.execution.subprocess_caller import SubprocessCaller
from uoms.selection.steps.libraries import PRELOADED
from uoms.serving import answers
from uoms.storage.database import UNAVAILABLE, Transaction, cause_of
from uoms.storage.jobs import heartbeats, workloads
from uoms.storage.store import Store
from uoms.storage.tables import Queue
from uoms.storage.values import now
from uoms.workers import claims
from uoms.workers.claimed_job import ClaimedJob
from uoms.workers.claimed_unit import ClaimedUnit
from uoms.workers.claims import Claim, Claimant
from uoms.workers.dispatcher import Dispatcher, Send
from uoms.workers.periodic_task import PeriodicTask
from uoms.workers.routing import needs_for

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
        self.name = f"{socket.gethostname()}-{os.getpid()}-{secrets.token_hex(4)}"
        self.queues = list(queues)
        if "gpu" in queues and has_cuda():
            self.queues.append("cuda")
        self._store, self._limits, self._embedded = store, limits, embedded
        self._lease = lease_seconds
        self._claimant = Claimant(self.name, needs_for(self.queues, ()), lease_seconds)
        self._registered = 0, time.monotonic()
        """The slots that this worker's row has, and when it was written."""
        self._is_sweeping = False
        self._swept_at: datetime | None = None
        idle_slots = self._own_idle_slots if embedded else heartbeats.idle_slots
        self._dispatcher = Dispatcher(store.database, send, lease_seconds, idle_slots)
        self._heartbeat = PeriodicTask("heartbeat", self._beat, self._dispatcher.tick_seconds)
        self._held: set[ClaimedUnit] = set()
        self._listening, self._draining = embedded, False
        self._has_store = True
        self._overdue = threading.Event()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._pool = stack.enter_context(Pool(self._limits))
            # Each job brings its own time limit.
            children = SubprocessCaller(
                self._limits.candidate_memory_mb, 0, answers.__name__, warm=False
            )
            self._subprocesses = stack.enter_context(children)
            libraries = [*PRELOADED, TORCH_MODULE] if "gpu" in self.queues else PRELOADED
            self._pool.preload(libraries, after_seconds=_IDLE_SECONDS)
            stack.callback(self._deregister)
            self._register()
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

    def run(self) -> None:
        """Run units until none is left for this worker."""
        claim = self._look_for_unit(woken=True)
        while claim is not None:
            claim = self._run(claim) or self._look_for_unit(woken=False)

    def _run(self, claim: Claim) -> Claim | None:
        unit, step = claim.unit, claim.step
        given = claim, self._store, self._pool, self._dispatcher, self._claim_next
        is_answer = step.kind == "answer"
        claimed = ClaimedJob(*given, self._subprocesses) if is_answer else ClaimedUnit(*given)
        with logs.context(**claim.ids, unit=unit.position, worker=self.name):
            logs.bind(step=step.name or step.kind)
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
        return claimed.next_claim

    def _maintain_files(self) -> None:
        self._store.files.drop_unused_copies()
        if not self._has_store:
            self._store.check_files()
            self._has_store = True

    @property
    def _takes_units(self) -> bool:
        return self._has_store and not self._draining

    def _claim_next(self, transaction: Transaction) -> Claim | None:
        return claims.claim_next(transaction, self._claimant) if self._takes_units else None

    def _look_for_unit(self, *, woken: bool) -> Claim | None:
        database = self._store.database
        try:
            while self._takes_units:
                with database.transaction() as transaction:
                    if woken and not self._embedded:
                        self._survey(transaction)
                    if claim := self._claim_next(transaction):
                        return claim
                    if not (locked := workloads.peek_next(transaction, self._claimant.needs)):
                        return None
                # Anew, since a row that was passed over may have stayed locked.
                with database.transaction() as transaction:
                    if claim := claims.claim_from(transaction, self._claimant, locked):
                        return claim
        except UNAVAILABLE as error:
            about = {"worker": self.name}
            _log.warning("Could not claim a unit for now: %s", cause_of(error), extra=about)
        return None

    def _survey(self, transaction: Transaction) -> datetime | None:
        """Learn which units to leave to other workers, and return when any of them last swept."""
        swept_at, served = heartbeats.survey(transaction)
        self._claimant = self._claimant._replace(needs=needs_for(self.queues, served))
        return swept_at

    def _own_idle_slots(self, transaction: Transaction) -> dict[Queue, int]:
        """Count by `cpu` alone, which takes every unit while no other queue is served."""
        return {"cpu": max(0, self._slots - len(self._held))}

    @property
    def _slots(self) -> int:
        return self._limits.workers if self._listening and self._takes_units else 0

    def _beat(self) -> None:
        """Ask the database no more than is needed: a thousand workers each do this every second."""
        self._renew_claims()
        slots, since = self._registered
        has_changed = slots != self._slots
        if has_changed or self._is_due(since) or self._is_sweeping:
            self._register()
            self._dispatcher.note_contact()
        if self._is_sweeping or self._embedded:
            self._dispatcher.tick()
        elif has_changed and self._slots:
            self._dispatcher.dispatch(self._slots)

    def _renew_claims(self) -> None:
        database, due = self._store.database, []
        # Most units end within a tick. An embedded worker is woken by a cancel, and must then look.
        begun_by = time.monotonic() - (0 if self._embedded else self._dispatcher.tick_seconds)
        held = [claimed for claimed in self._held.copy() if claimed.started <= begun_by]
        if not (progress := {claimed: claimed.progress() for claimed in held}):
            return
        with database.read_transaction(now()) as transaction:
            for claimed, counts in progress.items():
                with claimed.stopping_if_lost():
                    has_advanced = counts.settled > claims.check(transaction, claimed.claim)
                    if has_advanced or self._is_due(claimed.renewed):
                        due.append(claimed)
        for claimed in due:
            moment = time.monotonic()
            with claimed.stopping_if_lost(), database.transaction() as transaction:
                claims.renew(transaction, claimed.claim, progress[claimed], self._lease)
            claimed.renewed = moment

    def _is_due(self, renewed: float) -> bool:
        """Renew a lease once a quarter is used, so that most heartbeats write nothing."""
        return time.monotonic() - renewed > self._lease / 4

    def _register(self) -> None:
        """Renew this worker's row. Go on sweeping for all, or start to if nobody else does."""
        slots, host, since = self._slots, socket.gethostname(), time.monotonic()
        with self._store.database.transaction() as transaction:
            until = transaction.after(self._lease)
            values = {"host": host, "slots": slots, "embedded": self._embedded, "expires_at": until}
            if not self._embedded:
                last = self._survey(transaction) or self._swept_at
                lately = transaction.after(-2 * self._dispatcher.tick_seconds)
                self._is_sweeping = last is None or last == self._swept_at or last < lately
            if self._is_sweeping:
                values["swept_at"] = self._swept_at = transaction.now
            heartbeats.register(transaction, self.name, self.queues, **values)
        self._registered = slots, since

    def _deregister(self) -> None:
        with suppress(*UNAVAILABLE), self._store.database.transaction() as transaction:
            heartbeats.deregister(transaction, self.name)
