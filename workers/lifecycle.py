"""A selection's life in the service: its units, which of them run next, its budget and its end."""

import time
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import takewhile
from typing import Any

from uoms.detectors.catalogue.candidate import Candidate
from uoms.selection.budget import Budget, over_budget
from uoms.selection.execution.workflow import STAGES, must_stop_fitting, plan_steps
from uoms.selection.options.schema import Options
from uoms.storage import queries, removals
from uoms.storage.database import Transaction
from uoms.storage.jobs import repository
from uoms.storage.tables import UNFINISHED, Queue, SelectionRow, Status, UnitRow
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
    steps = plan_steps(candidates, second_stage, has_budget=options.budget_seconds is not None)
    # The last step refits the winner, which may be a network.
    steps[-1].neural = options.refits and any(step.neural for step in steps)
    transaction.session.add(row)
    transaction.session.flush()
    transaction.session.add_all(
        UnitRow(
            selection_id=row.id,
            position=position,
            step=step.kind,
            name=step.name,
            candidates=step.candidates,
            need=_NEURAL_QUEUE[options.device] if step.neural else "cpu",
            state="blocked" if position else "ready",
            due_at=None if position else transaction.now,
        )
        for position, step in enumerate(steps)
    )


def start_unit(transaction: Transaction, row: SelectionRow, unit: UnitRow) -> Budget | None:
    """Show the selection as running this unit, and return the budget that the unit must keep."""
    row.status, row.stage = "running", STAGES[unit.step]
    is_first, row.started_at = row.started_at is None, row.started_at or transaction.now
    if is_first and row.parent_id is not None:
        parent = transaction.session.get_one(SelectionRow, row.parent_id)
        if parent.status == "queued":
            parent.status, parent.stage, parent.started_at = "running", "fitting", transaction.now
    budget = _budget(transaction, row)
    if budget and repository.first_stage_end(transaction, row.id) is not None:
        budget = budget.for_first_stage
    if budget and is_first:
        row.fit_until = _fitting_end(row, budget)
    return budget


def close_units(
    transaction: Transaction, units: Sequence[UnitRow], skipped_because: str | None = None
) -> None:
    """Record that units of one phase are over. If they were its last, the next phase can start."""
    for unit in units:
        unit.state, unit.reason = "skipped" if skipped_because else "done", skipped_because
        unit.claim, unit.settled = None, len(unit.candidates)
    if units[0].step == "score":
        return
    selection_id = units[0].selection_id
    repository.update_progress(transaction, selection_id)
    if repository.any_open(transaction, selection_id):
        return
    if blocked := repository.blocked(transaction, selection_id):
        *_, last = takewhile(lambda unit: unit.step == blocked[0].step, blocked)
        repository.unblock(transaction, selection_id, through=last.position)


def end(transaction: Transaction, selection_id: str, status: Status, **values: Any) -> bool:
    """End a selection unless it has ended, and say whether it did. An ending is final."""
    if (ended := repository.mark_ended(transaction, selection_id, status=status, **values)) is None:
        return False
    if status != "succeeded":
        repository.skip_pending(transaction, selection_id, status)
        removals.schedule(transaction, SelectionRow.place(selection_id))
    if ended.parent_id is None:
        announce_selection(transaction, selection_id, ended.owner)
    else:
        end_parent_if_done(transaction, ended.parent_id)
    return True


def cancel(transaction: Transaction, selection_id: str) -> None:
    """Cancel a parent before its children, so that it is cancelled whatever they have found."""
    if end(transaction, selection_id, "cancelled"):
        for child in queries.children(transaction.session, selection_id):
            end(transaction, child.id, "cancelled")


def end_parent_if_done(transaction: Transaction, parent_id: str) -> None:
    """End a parent once all its children have ended: in success if any group has a result."""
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


def enforce_budgets(transaction: Transaction) -> None:
    """Skip the remaining candidates of each selection, or first stage, that is out of time."""
    for row, any_fitted in repository.past_fit_until(transaction):
        _enforce_budget(transaction, row, any_fitted)


def _enforce_budget(transaction: Transaction, row: SelectionRow, any_fitted: bool) -> None:
    budget, rest = _budget(transaction, row), [UnitRow.step == "fit", repository.IS_PENDING]
    # The shorter of the two deadlines will do, as the one in `fit_until` has passed.
    if not budget or not must_stop_fitting(budget.for_first_stage, lambda: any_fitted):
        return
    row.fit_until = None
    if not budget.fitting_is_over:
        row.fit_until = _fitting_end(row, budget)
        rest.append(UnitRow.position < (repository.first_stage_end(transaction, row.id) or 0))
    if units := repository.units(transaction, row.id, *rest):
        close_units(transaction, units, over_budget(budget.seconds))


def _budget(transaction: Transaction, row: SelectionRow) -> Budget | None:
    """Return a started selection's budget, moved from the database's clock to this machine's."""
    assert row.started_at is not None
    elapsed = (transaction.now - row.started_at).total_seconds()
    return Budget.of(row.options.get("budget_seconds"), time.time() - elapsed)


def _fitting_end(row: SelectionRow, budget: Budget) -> datetime:
    assert row.started_at is not None
    return row.started_at + timedelta(seconds=min(budget.fitting_share * budget.seconds, 1e9))
