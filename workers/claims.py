"""A worker's claim on a unit: taking it, renewing its lease, and retrying when a try fails."""

import logging
from dataclasses import dataclass, field
from typing import NamedTuple

from uoms.selection.budget import Budget
from uoms.selection.workspace.step import Step
from uoms.storage.database import Transaction
from uoms.storage.jobs import heartbeats, repository, unit_queue
from uoms.storage.jobs.unit_queue import UnitId
from uoms.storage.tables import RevisionRow, SelectionRow, UnitRow
from uoms.storage.values import new_id
from uoms.workers import lifecycle

MAX_ATTEMPTS = 3

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Claim:
    unit: UnitId
    token: str
    owner: str
    step: Step
    budget: Budget | None = None
    any_fitted: bool = False
    """Whether a selection with a budget has any candidate to rank yet."""
    skipped: dict[str, str] = field(default_factory=dict)
    """The last step gets the candidates of skipped units, with the reasons. Some may be fitted."""


class UnitProgress(NamedTuple):
    """How many of a unit's candidates are settled (fitted or given up), and how many are fitted."""

    settled: int = 0
    fitted: int = 0


def claim(
    transaction: Transaction, unit_id: UnitId, worker: str, lease_seconds: float
) -> Claim | None:
    """Claim a unit. Return None if it is not waiting for this message: it is taken or over."""
    unit = transaction.session.get(UnitRow, unit_id)
    if unit is None or unit.state != "sent":
        return None
    unit.state, unit.claim, unit.worker = "running", (token := new_id()), worker
    unit.attempts, unit.due_at = unit.attempts + 1, transaction.after(lease_seconds)
    row = transaction.session.get_one(SelectionRow, unit.selection_id)
    step = Step(kind=unit.step, name=unit.name, candidates=unit.candidates)
    if unit.step == "score":
        revision = transaction.session.get_one(RevisionRow, (row.id, unit.revision))
        step.revision_folder = revision.folder
        return Claim(unit_id, token, row.owner, step)
    budget = lifecycle.start_unit(transaction, row, unit)
    step.neural, step.deadline = unit.need != "cpu", budget.deadline if budget else None
    any_fitted = budget is not None and repository.any_fitted(transaction, row.id)
    skipped = {}
    if unit.step == "conclude":
        units = repository.units(transaction, row.id, UnitRow.state == "skipped")
        skipped = {name: str(each.reason) for each in units for name in each.candidates}
    return Claim(unit_id, token, row.owner, step, budget, any_fitted, skipped)


def held(transaction: Transaction, claim: Claim) -> UnitRow | None:
    """Return the unit if the claim still stands. A worker changes nothing without asking this."""
    unit = transaction.session.get(UnitRow, claim.unit)
    return unit if unit is not None and unit.claim == claim.token else None


def renew(transaction: Transaction, unit: UnitRow, progress: UnitProgress, seconds: float) -> None:
    unit.due_at = heartbeats.renewed_lease(transaction, unit.due_at, seconds)
    if progress.settled > unit.settled:
        unit.settled, unit.fitted = progress
        repository.update_progress(transaction, unit.selection_id)


def finish(transaction: Transaction, unit: UnitRow, fitted: int, seconds: float) -> None:
    unit.fitted, unit.seconds = fitted, seconds
    lifecycle.close_units(transaction, [unit])


def release(transaction: Transaction, unit: UnitRow, delay: float = 0, fitted: int = 0) -> None:
    """Hand a unit back through no fault of its own, so the try does not count."""
    unit.attempts, unit.fitted = unit.attempts - 1, max(unit.fitted, fitted)
    _make_ready(transaction, unit, delay)


def fail(transaction: Transaction, unit: UnitRow, error: str) -> None:
    """Retry a unit after a pause while it has tries left: another machine may do better."""
    if unit.attempts < MAX_ATTEMPTS:
        _make_ready(transaction, unit, unit.attempts**2)
    else:
        fail_for_good(transaction, unit, error)


def fail_for_good(transaction: Transaction, unit: UnitRow, error: str) -> None:
    """Fail a unit and its selection with it, unless the selection has its result already."""
    if unit.step == "score":
        lifecycle.close_units(transaction, [unit], error)
    else:
        lifecycle.end(transaction, unit.selection_id, "failed", error=error)


def give_up(transaction: Transaction, unit: UnitRow, reason: str) -> None:
    """Give a unit up. A selection can do without some candidates, but needs its other steps."""
    if unit.step == "fit":
        lifecycle.close_units(transaction, [unit], reason)
    else:
        fail_for_good(transaction, unit, f"The {unit.step} step {reason}.")


def reap(transaction: Transaction, *, all_are_lost: bool = False) -> None:
    """Take back the units whose workers have stopped renewing their leases."""
    for unit in unit_queue.running(transaction, only_expired=not all_are_lost):
        about = {"selection_id": unit.selection_id, "unit": unit.position, "worker": unit.worker}
        _log.warning("A unit lost its worker", extra=about)
        if unit.attempts < MAX_ATTEMPTS:
            _make_ready(transaction, unit, 0)
        else:
            reason = f"lost its worker {MAX_ATTEMPTS} times, perhaps for lack of memory"
            give_up(transaction, unit, reason)


def _make_ready(transaction: Transaction, unit: UnitRow, delay: float) -> None:
    unit.state, unit.claim, unit.due_at = "ready", None, transaction.after(delay)
