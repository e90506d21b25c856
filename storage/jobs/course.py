"""A selection's course: its units, their order, and its end."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, get_args

from sqlalchemy import func, select, update

from detectors.candidate import Candidate
from selection.options import Options
from selection.plan import over_budget, plan_units
from selection.workspace import StepKind
from storage import removals
from storage.database import Turn
from storage.tables import UNFINISHED, Queue, SelectionRow, Status, UnitRow, UnitState

OPEN: tuple[UnitState, ...] = ("ready", "sent", "running")
_PENDING = UnitRow.state.in_(("blocked", *OPEN))
_FOLLOWING: dict[str, StepKind] = dict(pairwise(get_args(StepKind)))
_NEURAL_QUEUE: dict[str, Queue] = {"auto": "gpu", "cuda": "cuda", "cpu": "cpu"}


def plan(turn: Turn, row: SelectionRow, options: Options, candidates: Sequence[Candidate]) -> None:
    """Add a new selection, with all its units."""
    neural = _NEURAL_QUEUE[options.device]
    fits = plan_units(candidates, hurried=options.budget_seconds is not None)
    may_train_a_network = options.refit and any(unit.neural for unit in fits)
    units = [
        UnitRow(step="prepare", name="", candidates=[], need="cpu"),
        UnitRow(step="calibrate", name="", candidates=[], need="cpu"),
        *(
            UnitRow(
                step="fit",
                name=unit.name,
                candidates=[candidate.name for candidate in unit.candidates],
                need=neural if unit.neural else "cpu",
            )
            for unit in fits
        ),
        UnitRow(
            step="conclude", name="", candidates=[], need=neural if may_train_a_network else "cpu"
        ),
    ]
    turn.session.add(row)
    turn.session.flush()
    for position, unit in enumerate(units):
        unit.selection_id, unit.position = row.id, position
        unit.state, unit.due_at = ("blocked", None) if position else ("ready", turn.now)
    turn.session.add_all(units)


def count_progress(turn: Turn, selection_id: str) -> None:
    settled = select(func.sum(UnitRow.settled)).where(UnitRow.selection_id == selection_id)
    query = update(SelectionRow).where(SelectionRow.id == selection_id)
    turn.session.execute(query.values(done=settled.scalar_subquery()))


def close(turn: Turn, units: Sequence[UnitRow], skipped_because: str | None = None) -> None:
    """Units of one step are over. If they were its last, the next step can start."""
    for unit in units:
        unit.state, unit.reason = "skipped" if skipped_because else "done", skipped_because
        unit.claim, unit.settled = None, len(unit.candidates)
    selection_id, step = units[0].selection_id, units[0].step
    if step == "fit":
        count_progress(turn, selection_id)
    own = UnitRow.selection_id == selection_id
    left = select(UnitRow.position).where(own, UnitRow.state.in_(OPEN)).limit(1)
    following = _FOLLOWING.get(step)
    if following and turn.session.scalar(left) is None:
        query = update(UnitRow).where(own, UnitRow.step == following)
        turn.session.execute(query.values(state="ready", due_at=turn.now))


def end(turn: Turn, selection_id: str, status: Status, **values: Any) -> bool:
    """End a selection unless it has ended, and say whether it did. An ending is final."""
    query = (
        update(SelectionRow)
        .where(SelectionRow.id == selection_id, SelectionRow.status.in_(UNFINISHED))
        .values(status=status, finished_at=turn.now, fit_until=None, **values)
    )
    if turn.session.scalar(query.returning(SelectionRow.id)) is None:
        return False
    if status != "succeeded":
        units = update(UnitRow).where(UnitRow.selection_id == selection_id, _PENDING)
        turn.session.execute(units.values(state="skipped", claim=None, reason=status))
        removals.discard(turn, SelectionRow.place(selection_id))
    return True


def enforce_budgets(turn: Turn) -> None:
    """Past its time, a selection with anything to rank skips the rest of its candidates."""
    has_result = select(UnitRow).where(UnitRow.selection_id == SelectionRow.id, UnitRow.fitted > 0)
    late = select(SelectionRow).where(
        SelectionRow.status == "running", SelectionRow.fit_until < turn.now, has_result.exists()
    )
    for row in turn.session.scalars(late).all():
        row.fit_until = None
        rest = select(UnitRow).where(UnitRow.selection_id == row.id, UnitRow.step == "fit")
        if units := turn.session.scalars(rest.where(_PENDING)).all():
            close(turn, units, over_budget(row.options["budget_seconds"]))


def skipped_candidates(turn: Turn, selection_id: str) -> dict[str, str]:
    """The candidates of skipped units, with the reasons. Some may have finished all the same."""
    query = select(UnitRow).where(UnitRow.selection_id == selection_id, UnitRow.state == "skipped")
    units = turn.session.scalars(query)
    return {name: str(unit.reason) for unit in units for name in unit.candidates}
