"""One claimed unit, from fetching its files to recording how it went."""

import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from uoms.core.atomic import link_or_copy
from uoms.core.errors import InputError
from uoms.selection.execution.pool import Pool
from uoms.selection.execution.supervisor import StepCrashedError, StepError, StoppedError
from uoms.selection.workspace.folder import Workspace
from uoms.storage import results
from uoms.storage.database import UNAVAILABLE, Transaction, is_full
from uoms.storage.deployments import versions
from uoms.storage.jobs import claims, course
from uoms.storage.jobs.claims import Claim, Tally
from uoms.storage.store import Store
from uoms.storage.tables import ModelRow, SelectionRow, UnitRow
from uoms.workers.dispatcher import Dispatcher

_NO_SPACE = "The service's disk is full."
DISK_FULL = f"{_NO_SPACE} Start the selection again when there is space."

_RETRY_SECONDS = 0.5
_STORE_AWAY_SECONDS = 5

_log = logging.getLogger(__name__)

Change = Callable[[Transaction, UnitRow], object]


class _NotOursError(Exception):
    """The selection has ended or gone, or the unit was given to another worker."""


class Assignment:
    def __init__(self, claim: Claim, store: Store, pool: Pool, dispatcher: Dispatcher) -> None:
        self.claim, self.stop = claim, threading.Event()
        self._store, self._pool, self._dispatcher = store, pool, dispatcher
        self._selection_id = claim.unit.selection_id
        self._place = SelectionRow.place(self._selection_id)
        self._workspace: Workspace | None = None
        self._has_succeeded = claim.step.kind == "score"
        """Whether its selection has, whose files and progress must then stay as they are."""
        self.lost_the_store = False
        self._started = time.monotonic()

    def progress(self) -> Tally:
        """A candidate counts as fitted only once other machines can see it."""
        tally = self._tally()
        return tally if self._store.files.in_place else Tally(tally.settled)

    def run(self) -> None:
        try:
            outcome = self._try()
        except _NotOursError:
            outcome = "dropped"
        _log.info("Unit %s", outcome, extra={"seconds": self._seconds()})

    def _try(self) -> str:
        try:
            self._work()
        except _NotOursError:
            raise
        except StoppedError:
            self._record(partial(claims.release, tally=self.progress()))
            return "handed back"
        except InputError as error:
            self._record(partial(claims.fail_for_good, error=str(error)))
            return f"refused: {error}"
        except StepCrashedError as error:
            self._record(partial(claims.give_up, reason=error.reason))
            return f"given up: {error}"
        except Exception as error:
            if self._store_is_away(error):
                self.lost_the_store = True
                self._record(partial(claims.release, wait_seconds=_STORE_AWAY_SECONDS))
                return f"handed back, as the file store is away: {error}"
            self._record(partial(claims.fail, error=_explain(error, self._has_succeeded)))
            _log.error("%s", error, exc_info=not isinstance(error, StepError | OSError))
            return "failed"
        return "done"

    def _store_is_away(self, error: Exception) -> bool:
        """Whether any unit would fail on this machine, so that this one is not to blame."""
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
                self._insist(partial(self._deliver, workspace))
            else:
                self._record(partial(claims.finish, tally=self._tally(), seconds=self._seconds()))

    def _should_stop(self) -> bool:
        """A heartbeat would also end a unit that is out of time, but up to a second later."""
        claim = self.claim
        late = claim.step.kind == "fit" and claim.budget and claim.budget.fitting_is_over
        return self.stop.is_set() or bool(late and (claim.has_result or self.progress().fitted))

    def _deliver(self, workspace: Workspace) -> None:
        """The model, the result tables and the status appear in one commit."""
        ranking, candidates = workspace.ranking.read(), workspace.request.read().candidates
        model = results.model_row(self.claim.owner, workspace.model.read_bytes())
        with self._store.scratch.folder() as folder:
            link_or_copy(workspace.model, folder / "model")
            with self._store.adding({ModelRow.place(model.id): folder / "model"}) as turn:
                claims.finish(turn, self._unit(turn), Tally(), self._seconds())
                results.record(turn.session, self._selection_id, model, ranking, candidates)
                versions.adopt(turn.session, self._selection_id, model.id)
                result = {"stage": "done", "model_id": model.id, "revision": 1}
                course.end(turn, self._selection_id, "succeeded", **result)
        # Whatever became of this, the next tick would make up for it.
        with suppress(*UNAVAILABLE), self._dispatcher.turn():
            pass

    def _record(self, change: Change) -> None:
        self._insist(partial(self._commit, change))

    def _commit(self, change: Change) -> None:
        with self._dispatcher.turn() as turn:
            change(turn, self._unit(turn))

    def _insist(self, write: Callable[[], None]) -> None:
        """Finished work waits for the database to come back, rather than be done again."""
        while True:
            try:
                return write()
            except UNAVAILABLE as error:
                if is_full(error) and self._store.database.is_sqlite and not self._has_succeeded:
                    write = self._make_room()
                if self.stop.wait(_RETRY_SECONDS):
                    raise _NotOursError from None

    def _make_room(self) -> Callable[[], None]:
        """SQLite shares the disk, so even the failure cannot be recorded until the files go."""
        with self._store.database.exclusive() as turn:
            self._unit(turn)
        self._store.files.remove(self._place)
        return partial(self._commit, partial(claims.fail_for_good, error=DISK_FULL))

    def _unit(self, turn: Transaction) -> UnitRow:
        if (unit := claims.held(turn, self.claim)) is None:
            raise _NotOursError
        return unit

    def _tally(self) -> Tally:
        if (workspace := self._workspace) is None or self._has_succeeded:
            return Tally()
        names = self.claim.step.candidates
        fitted = sum(workspace.fitted(name).exists() for name in names)
        return Tally(sum(map(workspace.is_settled, names)), fitted)

    def _seconds(self) -> float:
        return round(time.monotonic() - self._started, 3)


def _explain(error: Exception, has_succeeded: bool) -> str:
    """For the user, so with no path or address in it."""
    number = getattr(error, "errno", None)
    if is_full(error):
        return _NO_SPACE if has_succeeded else DISK_FULL
    if isinstance(error, StepError):
        return str(error)
    what = "work" if has_succeeded else "selection"
    cause = os.strerror(number) if number else type(error).__name__
    return f"The {what} failed ({cause}). The service's log says more."
