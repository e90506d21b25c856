"""A selection's life in the service: its units, which of them run next, its budget and its end.

Unless a function says otherwise, its caller holds the lock on the selection's workload.
"""

import time
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial
from itertools import takewhile
from typing import Any

from sqlalchemy import Row

from uoms.detectors.catalogue.candidate import Candidate
from uoms.selection.budget import Budget, over_budget
from uoms.selection.execution.workflow import STAGES, must_stop_fitting, plan_steps
from uoms.selection.options.schema import Options
from uoms.selection.workspace.step import StepKind
from uoms.storage import queries, removals
from uoms.storage.database import Transaction
from uoms.storage.jobs import repository, unit_queue, workloads
from uoms.storage.jobs.unit_queue import IS_PENDING, UnitId
from uoms.storage.tables import UNFINISHED, Queue, SelectionRow, Status, UnitRow, WorkloadRow
from uoms.workers.messages import announce_selection

_NEURAL_QUEUE: dict[str, Queue] = {"auto": "gpu", "cuda": "cuda", "cpu": "cpu"}


def plan(
    transaction: Transaction,
    row: SelectionRow,
    options: Options,
    candidates: Sequence[Candidate],
    second_stage: Sequence[Candidate] = (),
) -> None:
    """Add a new selection, with a unit for each of its steps."""
    has_budget = options.budget_seconds is not None
    steps = plan_steps(candidates, second_stage, has_budget=has_budget)
    # The last step refits the winner, which may be a network.
    steps[-1].neural = options.refits and any(step.neural for step in steps)
    transaction.session.add(row)
    transaction.session.flush()
    transaction.session.add(
        WorkloadRow(id=row.id, selection_id=row.id, owner=row.owner, has_budget=has_budget)
    )
    units = [
        {
            "workload_id": row.id,
            "position": position,
            "step": step.kind,
            "name": step.name,
            "candidates": step.candidates,
            "need": _NEURAL_QUEUE[options.device] if step.neural else "cpu",
            "state": "blocked" if position else "ready",
        }
        for position, step in enumerate(steps)
    ]
    unit_queue.add(transaction, units)
    workloads.recount(transaction, row.id)


def start_unit(
    transaction: Transaction, unit: UnitId, step: StepKind, *, has_budget: bool
) -> Budget | None:
    """Show the selection as running this unit, and return the budget that the unit must keep."""
    if step == "fit" and not has_budget:
        # Most units are these, so `advance` has shown their stage once for all.
        return None
    selection_id, is_first = unit.workload_id, unit.position == 0
    row = repository.mark_running(transaction, selection_id, STAGES[step])
    budget = _budget(transaction, row)
    if budget and unit_queue.first_stage_end(transaction, selection_id) is not None:
        budget = budget.for_first_stage
    if budget and is_first:
        repository.change(transaction, selection_id, fit_until=_fitting_end(row, budget))
    if is_first and row.parent_id is not None:
        repository.start_parent(transaction, row.parent_id)
    return budget


def advance(transaction: Transaction, selection_id: str) -> int:
    """Follow up a change to an unfinished selection's units. Return how many became ready.

    That records its progress, enforces its budget, and starts the next phase if one is over.
    """
    fit_until = repository.update_progress(transaction, selection_id)
    if fit_until is not None and fit_until < transaction.now:
        _enforce_budget(transaction, selection_id)
    if workloads.recount(transaction, selection_id).active:
        return 0
    pending = unit_queue.pending(transaction, selection_id)
    if not pending or any(unit.state != "blocked" for unit in pending):
        return 0
    *_, last = takewhile(lambda unit: unit.step == pending[0].step, pending)
    opened = unit_queue.unblock(transaction, selection_id, through=last.position)
    workloads.recount(transaction, selection_id)
    if last.step == "fit":
        repository.change(transaction, selection_id, stage=STAGES["fit"])
    return opened


def end(transaction: Transaction, selection_id: str, status: Status, **values: Any) -> bool:
    """End a selection unless it has ended, and say whether it did. An ending is final."""
    if (ended := repository.mark_ended(transaction, selection_id, status=status, **values)) is None:
        return False
    if status != "succeeded":
        unit_queue.skip_pending(transaction, selection_id, status)
        workloads.recount(transaction, selection_id)
        removals.schedule(transaction, SelectionRow.place(selection_id))
    if ended.parent_id is None:
        announce_selection(transaction, selection_id, ended.owner)
    else:
        end_parent_if_done(transaction, ended.parent_id)
    return True


def lock_with_children(transaction: Transaction, selection_id: str) -> None:
    family = (SelectionRow.id == selection_id) | (SelectionRow.parent_id == selection_id)
    workloads.lock_selections(transaction, family)


def cancel(transaction: Transaction, selection_id: str) -> None:
    """Lock a selection and cancel it: a parent first, so that its children cannot end it."""
    lock_with_children(transaction, selection_id)
    if end(transaction, selection_id, "cancelled"):
        for child in queries.children(transaction.session, selection_id):
            end(transaction, child.id, "cancelled")


def end_parent_if_done(transaction: Transaction, parent_id: str) -> None:
    """End a parent once all its children have ended: in success if any group has a result."""
    repository.lock_parent(transaction, parent_id)
    children = queries.children(transaction.session, parent_id)
    if any(child.status in UNFINISHED for child in children):
        return
    error = None
    if failed := [child for child in children if child.status == "failed"]:
        first = f'"{failed[0].group_value}": {failed[0].error}'
        error = f"{len(failed)} of {len(children)} groups failed. {first}"
    if any(child.status == "succeeded" for child in children):
        end(transaction, parent_id, "succeeded", stage="done", error=error)
    else:
        end(transaction, parent_id, "failed" if failed else "cancelled", error=error)


def _enforce_budget(transaction: Transaction, selection_id: str) -> None:
    """Skip the remaining candidates of a selection, or of its first stage, if it is out of time."""
    row = repository.timing(transaction, selection_id)
    budget, rest = _budget(transaction, row), [UnitRow.step == "fit", IS_PENDING]
    any_fitted = partial(unit_queue.any_fitted, transaction, selection_id)
    # The shorter of the two deadlines will do, as the one in `fit_until` has passed.
    if not budget or not must_stop_fitting(budget.for_first_stage, any_fitted):
        return
    fit_until = None
    if not budget.fitting_is_over:
        fit_until = _fitting_end(row, budget)
        rest.append(UnitRow.position < (unit_queue.first_stage_end(transaction, selection_id) or 0))
    repository.change(transaction, selection_id, fit_until=fit_until)
    for unit in unit_queue.units(transaction, selection_id, *rest):
        unit.state, unit.reason = "skipped", over_budget(budget.seconds)
        unit.claim, unit.settled = None, len(unit.candidates)
    repository.update_progress(transaction, selection_id)


def _budget(transaction: Transaction, timing: "Row[*tuple[Any, ...]]") -> Budget | None:
    """Return a started selection's budget, moved from the database's clock to this machine's."""
    elapsed = (transaction.now - timing.started_at).total_seconds()
    return Budget.of(timing.options.get("budget_seconds"), time.time() - elapsed)


def _fitting_end(timing: "Row[*tuple[Any, ...]]", budget: Budget) -> datetime:
    started_at: datetime = timing.started_at
    return started_at + timedelta(seconds=min(budget.fitting_share * budget.seconds, 1e9))
