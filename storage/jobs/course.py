"""A selection's course: its units, their order, and its end."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import takewhile
from typing import Any

from sqlalchemy import bindparam, func, select, update

from uoms.detectors.catalogue.candidate import Candidate
from uoms.selection.budget import FIRST_STAGE_SHARE, FITTING_SHARE, over_budget
from uoms.selection.execution.units import plan_units
from uoms.selection.options.schema import Options
from uoms.storage import queries, removals
from uoms.storage.database import Transaction
from uoms.storage.tables import UNFINISHED, Queue, SelectionRow, Status, UnitRow, UnitState
from uoms.storage.webhooks import outbox

OPEN: tuple[UnitState, ...] = ("ready", "sent", "running")
_PENDING = UnitRow.state.in_(("blocked", *OPEN))
_NEURAL_QUEUE: dict[str, Queue] = {"auto": "gpu", "cuda": "cuda", "cpu": "cpu"}

_OWN = UnitRow.selection_id == bindparam("of")
_COUNT_PROGRESS = (
    update(SelectionRow)
    .where(SelectionRow.id == bindparam("of"))
    .values(
        done=select(func.sum(UnitRow.settled)).where(_OWN).scalar_subquery(),
        work_seconds=select(func.coalesce(func.sum(UnitRow.seconds), 0))
        .where(_OWN)
        .scalar_subquery(),
    )
)
_AN_OPEN_UNIT = select(UnitRow.position).where(_OWN, UnitRow.state.in_(OPEN)).limit(1)
_NEXT_STEP = (
    select(UnitRow.position, UnitRow.step)
    .where(_OWN, UnitRow.state == "blocked")
    .order_by(UnitRow.position)
)
_NARROWING = select(UnitRow.position).where(
    _OWN, UnitRow.step == "narrow", UnitRow.state == "blocked"
)
_A_FITTED_UNIT = select(UnitRow.position).where(_OWN, UnitRow.fitted > 0).limit(1)
_OUT_OF_TIME = select(SelectionRow.id).where(
    SelectionRow.status == "running",
    SelectionRow.fit_until < bindparam("now"),
    select(UnitRow).where(UnitRow.selection_id == SelectionRow.id, UnitRow.fitted > 0).exists(),
)


def plan(
    turn: Transaction,
    row: SelectionRow,
    options: Options,
    candidates: Sequence[Candidate],
    second_stage: Sequence[Candidate] = (),
) -> None:
    """Add a new selection, with all its units."""
    neural = _NEURAL_QUEUE[options.device]

    def alone(step: str, need: Queue = "cpu") -> UnitRow:
        return UnitRow(step=step, name="", candidates=[], need=need)

    def fits(stage: Sequence[Candidate]) -> list[UnitRow]:
        return [
            UnitRow(step="fit", name=u.name, candidates=u.names, need=neural if u.neural else "cpu")
            for u in plan_units(stage, hurried=options.budget_seconds is not None)
        ]

    units = [alone("prepare"), alone("calibrate"), *fits(candidates)]
    if second_stage:
        units += [alone("narrow"), *fits(second_stage)]
    may_train_a_network = options.refit and any(unit.need != "cpu" for unit in units)
    units.append(alone("conclude", neural if may_train_a_network else "cpu"))
    turn.session.add(row)
    turn.session.flush()
    for position, unit in enumerate(units):
        unit.selection_id, unit.position = row.id, position
        unit.state, unit.due_at = ("blocked", None) if position else ("ready", turn.now)
    turn.session.add_all(units)


def count_progress(turn: Transaction, selection_id: str) -> None:
    turn.run(_COUNT_PROGRESS, of=selection_id)


def close(turn: Transaction, units: Sequence[UnitRow], skipped_because: str | None = None) -> None:
    """Units of one step are over. If they were its last, the next step can start."""
    for unit in units:
        unit.state, unit.reason = "skipped" if skipped_because else "done", skipped_because
        unit.claim, unit.settled = None, len(unit.candidates)
    if units[0].step == "score":
        return
    selection_id = units[0].selection_id
    count_progress(turn, selection_id)
    if turn.run(_AN_OPEN_UNIT, of=selection_id).first() is not None:
        return
    if blocked := turn.run(_NEXT_STEP, of=selection_id).all():
        *_, (last, _) = takewhile(lambda unit: unit.step == blocked[0].step, blocked)
        query = update(UnitRow).where(
            UnitRow.selection_id == selection_id,
            UnitRow.state == "blocked",
            UnitRow.position <= last,
        )
        turn.session.execute(query.values(state="ready", due_at=turn.now))


def end(turn: Transaction, selection_id: str, status: Status, **values: Any) -> bool:
    """End a selection unless it has ended, and say whether it did. An ending is final."""
    query = (
        update(SelectionRow)
        .where(SelectionRow.id == selection_id, SelectionRow.status.in_(UNFINISHED))
        .values(status=status, finished_at=turn.now, fit_until=None, **values)
        .returning(SelectionRow.parent_id, SelectionRow.owner)
    )
    if (ended := turn.session.execute(query).first()) is None:
        return False
    if status != "succeeded":
        units = update(UnitRow).where(UnitRow.selection_id == selection_id, _PENDING)
        turn.session.execute(units.values(state="skipped", claim=None, reason=status))
        removals.discard(turn, SelectionRow.place(selection_id))
    if ended.parent_id is None:
        outbox.announce(turn, selection_id, ended.owner)
    else:
        settle_parent(turn, ended.parent_id)
    return True


def cancel(turn: Transaction, selection_id: str) -> None:
    """A parent ends first, so that it is cancelled whatever its finished children found."""
    if end(turn, selection_id, "cancelled"):
        for child in queries.children(turn.session, selection_id):
            end(turn, child.id, "cancelled")


def start_parent(turn: Transaction, parent_id: str) -> None:
    parent = turn.session.get_one(SelectionRow, parent_id)
    if parent.status == "queued":
        parent.status, parent.stage, parent.started_at = "running", "fitting", turn.now


def settle_parent(turn: Transaction, parent_id: str) -> None:
    """With its last child, a parent ends: in success if any group has a result."""
    children = queries.children(turn.session, parent_id)
    if any(child.status in UNFINISHED for child in children):
        return
    failed = [child for child in children if child.status == "failed"]
    error = None
    if failed:
        error = (
            f"{len(failed)} of {len(children)} groups failed. "
            f'"{failed[0].group_value}": {failed[0].error}'
        )
    if any(child.status == "succeeded" for child in children):
        end(turn, parent_id, "succeeded", stage="done", error=error)
    else:
        end(turn, parent_id, "failed" if failed else "cancelled", error=error)


def has_result(turn: Transaction, selection_id: str) -> bool:
    return turn.run(_A_FITTED_UNIT, of=selection_id).first() is not None


def first_stage_ends(turn: Transaction, selection_id: str) -> int | None:
    """The position of the step that follows a grid's first stage, while that lasts."""
    found = turn.run(_NARROWING, of=selection_id).first()
    return None if found is None else int(found[0])


def fitting_ends(row: SelectionRow, *, first_stage: bool) -> datetime:
    assert row.started_at is not None
    seconds = (FIRST_STAGE_SHARE if first_stage else FITTING_SHARE) * row.options["budget_seconds"]
    return row.started_at + timedelta(seconds=min(seconds, 1e9))


def enforce_budgets(turn: Transaction) -> None:
    """Past its time, a selection with anything to rank skips the rest of its candidates."""
    for (selection_id,) in turn.run(_OUT_OF_TIME, now=turn.now).all():
        row = turn.session.get_one(SelectionRow, selection_id)
        rest = select(UnitRow).where(UnitRow.selection_id == row.id, UnitRow.step == "fit")
        row.fit_until = None
        if turn.now < (later := fitting_ends(row, first_stage=False)):
            row.fit_until = later
            rest = rest.where(UnitRow.position < (first_stage_ends(turn, row.id) or 0))
        if units := turn.session.scalars(rest.where(_PENDING)).all():
            close(turn, units, over_budget(row.options["budget_seconds"]))


def skipped_candidates(turn: Transaction, selection_id: str) -> dict[str, str]:
    """The candidates of skipped units, with the reasons. Some may have finished all the same."""
    query = select(UnitRow).where(UnitRow.selection_id == selection_id, UnitRow.state == "skipped")
    units = turn.session.scalars(query)
    return {name: str(unit.reason) for unit in units for name in unit.candidates}
