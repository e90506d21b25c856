"""Who works on a unit: claiming it, keeping it, and what happens when a try comes to nothing."""

import logging
import time
from dataclasses import dataclass, field
from typing import NamedTuple, cast

from sqlalchemy import select

from uoms.selection.budget import Budget
from uoms.selection.workspace.step import Step, StepKind
from uoms.storage.database import Transaction
from uoms.storage.jobs import course, fleet
from uoms.storage.tables import RevisionRow, SelectionRow, UnitRow
from uoms.storage.values import new_id

MAX_ATTEMPTS = 3

_STAGES = {
    "prepare": "preparing",
    "calibrate": "calibrating",
    "fit": "fitting",
    "narrow": "fitting",
    "conclude": "ranking",
}

_log = logging.getLogger(__name__)


class UnitId(NamedTuple):
    """All that a message holds."""

    selection_id: str
    position: int


@dataclass(frozen=True)
class Claim:
    unit: UnitId
    token: str
    owner: str
    name: str
    step: Step
    budget: Budget | None = None
    has_result: bool = False
    """Whether a selection with a budget has any candidate to rank yet."""
    skipped: dict[str, str] = field(default_factory=dict)
    """For the last step: candidates whose units were given up, with the reasons."""


class Tally(NamedTuple):
    """Of a unit's candidates."""

    settled: int = 0
    fitted: int = 0


def claim(turn: Transaction, unit_id: UnitId, worker: str, lease_seconds: float) -> Claim | None:
    """None if the unit is not waiting for this message: it is taken, over or gone."""
    unit = turn.session.get(UnitRow, unit_id)
    if unit is None or unit.state != "sent":
        return None
    unit.state, unit.claim, unit.worker = "running", (token := new_id()), worker
    unit.attempts, unit.due_at = unit.attempts + 1, turn.after(lease_seconds)
    selection = turn.session.get_one(SelectionRow, unit.selection_id)
    if unit.step == "score":
        folder = turn.session.get_one(RevisionRow, (selection.id, unit.revision)).folder
        step = Step(kind="score", candidates=unit.candidates, revision_folder=folder)
        return Claim(unit_id, token, selection.owner, unit.step, step)
    selection.status, selection.stage = "running", _STAGES[unit.step]
    seconds = selection.options.get("budget_seconds")
    first_stage = bool(seconds) and course.first_stage_ends(turn, selection.id) is not None
    if selection.started_at is None:
        selection.started_at = turn.now
        if selection.parent_id is not None:
            course.start_parent(turn, selection.parent_id)
        if seconds:
            selection.fit_until = course.fitting_ends(selection, first_stage=first_stage)
    # From the database's clock to this machine's.
    budget = Budget.of(seconds, time.time() - (turn.now - selection.started_at).total_seconds())
    if budget and first_stage:
        budget = budget.of_a_first_stage
    has_result = budget is not None and course.has_result(turn, selection.id)
    skipped = course.skipped_candidates(turn, selection.id) if unit.step == "conclude" else {}
    step = Step(
        kind=cast(StepKind, unit.step),
        candidates=unit.candidates,
        neural=unit.need != "cpu",
        deadline=budget and budget.deadline,
    )
    name = unit.name or unit.step
    return Claim(unit_id, token, selection.owner, name, step, budget, has_result, skipped)


def held(turn: Transaction, claim: Claim) -> UnitRow | None:
    """The unit, if the claim still stands. A worker changes nothing without asking this."""
    unit = turn.session.get(UnitRow, claim.unit)
    return unit if unit is not None and unit.claim == claim.token else None


def renew(turn: Transaction, unit: UnitRow, tally: Tally, lease_seconds: float) -> None:
    unit.due_at = fleet.extended(turn, unit.due_at, lease_seconds)
    if tally.settled > unit.settled:
        unit.settled, unit.fitted = tally
        course.count_progress(turn, unit.selection_id)


def finish(turn: Transaction, unit: UnitRow, tally: Tally, seconds: float) -> None:
    unit.fitted, unit.seconds = tally.fitted, seconds
    course.close(turn, [unit])


def release(
    turn: Transaction, unit: UnitRow, wait_seconds: float = 0, tally: Tally | None = None
) -> None:
    """Hand a unit back through no fault of its own, so the try does not count."""
    unit.attempts -= 1
    unit.fitted = max(unit.fitted, tally.fitted if tally else 0)
    _make_ready(turn, unit, wait_seconds)


def fail(turn: Transaction, unit: UnitRow, error: str) -> None:
    """Another try, perhaps on another machine, may go better."""
    if unit.attempts < MAX_ATTEMPTS:
        _make_ready(turn, unit, unit.attempts**2)
    else:
        fail_for_good(turn, unit, error)


def fail_for_good(turn: Transaction, unit: UnitRow, error: str) -> None:
    """It takes its selection with it, unless that has its result already."""
    if unit.step == "score":
        course.close(turn, [unit], error)
    else:
        course.end(turn, unit.selection_id, "failed", error=error)


def give_up(turn: Transaction, unit: UnitRow, reason: str) -> None:
    """A selection can do without some candidates, but not without its other steps."""
    if unit.step == "fit":
        course.close(turn, [unit], reason)
    else:
        fail_for_good(turn, unit, f"The {unit.step} step {reason}.")


def reap(turn: Transaction, *, all_are_lost: bool = False) -> None:
    """Take back the units whose workers have stopped renewing their claims."""
    running = select(UnitRow).where(UnitRow.state == "running")
    lost = running if all_are_lost else running.where(UnitRow.due_at < turn.now)
    for unit in turn.session.scalars(lost).all():
        _log.warning(
            "A unit lost its worker",
            extra={"selection_id": unit.selection_id, "unit": unit.position, "worker": unit.worker},
        )
        if unit.attempts < MAX_ATTEMPTS:
            _make_ready(turn, unit, 0)
        else:
            give_up(turn, unit, f"lost its worker {MAX_ATTEMPTS} times, perhaps for lack of memory")


def _make_ready(turn: Transaction, unit: UnitRow, wait_seconds: float) -> None:
    unit.state, unit.claim, unit.due_at = "ready", None, turn.after(wait_seconds)
