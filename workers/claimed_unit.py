"""Runs one claimed unit, from fetching its files to recording how it went."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TypeVarTuple

from uoms.core.atomic import link_or_copy
from uoms.core.errors import InputError
from uoms.selection.execution.pool import Pool
from uoms.selection.execution.supervisor import StepCrashedError, StepError, StoppedError
from uoms.selection.execution.workflow import must_stop_fitting
from uoms.selection.workspace.folder import Workspace
from uoms.storage import results
from uoms.storage.database import UNAVAILABLE, Transaction, is_full
from uoms.storage.deployments import versions
from uoms.storage.store import Store
from uoms.storage.streams import streams
from uoms.storage.tables import ModelRow, SelectionRow
from uoms.workers import claims, lifecycle
from uoms.workers.claims import Claim, ClaimLostError, UnitProgress
from uoms.workers.dispatcher import Dispatcher
from uoms.workers.streams.changes import adopt_if_refit

_NO_SPACE = "The service's disk is full."
DISK_FULL = f"{_NO_SPACE} Start the selection again when there is space."

_RETRY_SECONDS = 0.5
_STORE_AWAY_SECONDS = 5

_log = logging.getLogger(__name__)

Args = TypeVarTuple("Args")


class ClaimedUnit:
    def __init__(
        self,
        claim: Claim,
        store: Store,
        pool: Pool,
        dispatcher: Dispatcher,
        claim_next: Callable[[Transaction], Claim | None],
    ) -> None:
        self.claim, self.stop = claim, threading.Event()
        self.next_claim: Claim | None = None
        """What `claim_next` gave in the commit that finished this unit. The caller must run it."""
        self._claim_next = claim_next
        self._store, self._pool, self._dispatcher = store, pool, dispatcher
        self._selection_id = claim.selection_id or ""
        self._place = SelectionRow.place(self._selection_id)
        self._workspace: Workspace | None = None
        self._has_succeeded = not claim.leads_to_result
        """Whether the selection has succeeded, so that its files and progress must not change."""
        self.lost_the_store = False
        self.started = self.renewed = time.monotonic()

    def progress(self) -> UnitProgress:
        """Count the unit's candidates. One counts as fitted only once other machines see it."""
        counts = self._count()
        return counts if self._store.files.in_place else UnitProgress(counts.settled)

    @contextmanager
    def stopping_if_lost(self) -> Iterator[None]:
        try:
            yield
        except ClaimLostError:
            self.stop.set()

    def run(self) -> None:
        outcome = "dropped"
        with suppress(ClaimLostError):
            outcome = self._try()
        _log.info("Unit %s", outcome, extra={"seconds": self._seconds()})

    def _try(self) -> str:
        try:
            self._work()
        except ClaimLostError:
            raise
        except StoppedError:
            self._record(claims.release, 0, self.progress().fitted)
            return "handed back"
        except InputError as error:
            self._refuse(error)
            return f"refused: {error}"
        except StepCrashedError as error:
            self._record(claims.give_up, error.reason)
            return f"given up: {error}"
        except Exception as error:
            if self._store_is_away(error):
                self.lost_the_store = True
                self._record(claims.release, _STORE_AWAY_SECONDS)
                return f"handed back, as the file store is away: {error}"
            self._record(claims.fail, _user_message(error, self._has_succeeded))
            _log.error("%s", error, exc_info=not isinstance(error, StepError | OSError))
            return "failed"
        return "done"

    def _refuse(self, error: InputError) -> None:
        self._record(claims.fail_for_good, str(error))

    def _store_is_away(self, error: Exception) -> bool:
        """Say whether any unit would fail on this machine, so that this one is not to blame."""
        if isinstance(error, ConnectionError):
            return True
        try:
            self._store.check_files()
        except OSError as fault:
            # A full store is full for every worker, and only giving up frees any of it.
            return not (is_full(fault) and self._store.files.in_place)
        return False

    def _work(self) -> None:
        files, step = self._store.files, self.claim.step
        with files.workspace(self._place, lambda w: w.inputs(step)) as workspace:
            self._workspace = workspace
            for name, reason in self.claim.skipped.items():
                workspace.skip(name, reason)
            self._pool.run(workspace, step, self._should_stop)
            if self.stop.is_set():
                raise StoppedError
            files.publish(workspace)
            if step.kind == "conclude":
                self._retry_until_written(partial(self._store_result, workspace))
            else:
                self._retry_until_written(partial(self._finish, self._count().fitted))

    def _should_stop(self) -> bool:
        """Check the budget here too: a heartbeat would enforce it, but up to a second later."""
        budget = self.claim.budget if self.claim.step.kind == "fit" else None
        return self.stop.is_set() or must_stop_fitting(
            budget, lambda: self.claim.any_fitted or self.progress().fitted > 0
        )

    def _store_result(self, workspace: Workspace) -> None:
        """Store the model, the result tables and the status in one commit."""
        ranking, candidates = workspace.ranking.read(), workspace.request.read().candidates
        model = results.model_row(self.claim.owner, workspace.model.read_bytes())
        with self._store.database.read_transaction() as transaction:
            session = transaction.session
            # A refit changes a deployment or a stream, and those are under the global lock.
            is_refit = versions.is_refit(session, self._selection_id) or streams.any_refits_with(
                session, self._selection_id
            )
        with self._store.scratch.folder() as folder:
            link_or_copy(workspace.model, folder / "model")
            files = {ModelRow.place(model.id): folder / "model"}
            with self._store.adding(files, exclusive=is_refit) as transaction:
                claims.finish(transaction, self.claim, 0, self._seconds())
                results.record(transaction.session, self._selection_id, model, ranking, candidates)
                if is_refit:
                    versions.add_if_refit(transaction.session, self._selection_id, model.id)
                    adopt_if_refit(transaction, self._selection_id, model.id)
                result = {"stage": "done", "model_id": model.id, "revision": 1}
                lifecycle.end(transaction, self._selection_id, "succeeded", **result)

    def _finish(self, fitted: int) -> None:
        """Record the unit and claim the next in one commit, so a busy slot needs no message."""
        with self._store.database.transaction() as transaction:
            opened = claims.finish(transaction, self.claim, fitted, self._seconds())
            following = self._claim_next(transaction)
        self.next_claim = following
        took_one = (
            following is not None and following.unit.workload_id == self.claim.unit.workload_id
        )
        self._dispatch(opened - took_one)

    def _record(self, change: Callable[[Transaction, Claim, *Args], int], *args: *Args) -> None:
        self._retry_until_written(lambda: self._commit(change, *args))

    def _commit(self, change: Callable[[Transaction, Claim, *Args], int], *args: *Args) -> None:
        with self._store.database.transaction() as transaction:
            opened = change(transaction, self.claim, *args)
        self._dispatch(opened)

    def _dispatch(self, units: int) -> None:
        # Whatever became of this, the next tick would make up for it.
        if units > 0:
            with suppress(*UNAVAILABLE):
                self._dispatcher.dispatch(units)

    def _retry_until_written(self, write: Callable[[], None]) -> None:
        """Wait for the database to come back, so that finished work is not done again."""
        while True:
            try:
                return write()
            except UNAVAILABLE as error:
                if is_full(error) and self._store.database.is_sqlite and not self._has_succeeded:
                    write = self._make_room()
                if self.stop.wait(_RETRY_SECONDS):
                    raise ClaimLostError from None

    def _make_room(self) -> Callable[[], None]:
        """Remove the files: SQLite shares the disk, and cannot even record the failure before."""
        with self._store.database.read_transaction() as transaction:
            claims.check(transaction, self.claim)
        self._store.files.remove(self._place)
        return lambda: self._commit(claims.fail_for_good, DISK_FULL)

    def _count(self) -> UnitProgress:
        if (workspace := self._workspace) is None or self._has_succeeded:
            return UnitProgress()
        names = self.claim.step.candidates
        fitted = sum(workspace.fitted(name).exists() for name in names)
        return UnitProgress(sum(map(workspace.is_settled, names)), fitted)

    def _seconds(self) -> float:
        return round(time.monotonic() - self.started, 3)


def _user_message(error: Exception, has_succeeded: bool) -> str:
    """Describe an error for the user, so with no path or address in it."""
    number = getattr(error, "errno", None)
    if is_full(error):
        return _NO_SPACE if has_succeeded else DISK_FULL
    if isinstance(error, StepError):
        return str(error)
    what = "work" if has_succeeded else "selection"
    cause = os.strerror(number) if number else type(error).__name__
    return f"The {what} failed ({cause}). The service's log says more."
