"""Units that come after a selection's end: its candidates score every row, to be judged by events.

They change nothing of the selection's own state, however they end.
"""

from collections.abc import Collection, Sequence
from math import ceil

from sqlalchemy import func, select

from uoms.storage.database import Transaction
from uoms.storage.tables import UnitRow

_TOGETHER = 4
"""Few, since other work waits for a running unit, and one entry can take many seconds."""


def order(turn: Transaction, selection_id: str, revision: int, entries: Sequence[str]) -> list[int]:
    """The positions of the units that score these entries of the ledger. Adds those it lacks."""
    own = UnitRow.selection_id == selection_id
    hopeful = select(UnitRow).where(own, UnitRow.step == "score", UnitRow.state != "skipped")
    units = [each for each in turn.session.scalars(hopeful) if set(each.candidates) & set(entries)]
    ordered = {entry for unit in units for entry in unit.candidates}
    missing = [entry for entry in entries if entry not in ordered]
    first = turn.session.execute(select(func.count()).where(own)).scalar_one()
    count = ceil(len(missing) / _TOGETHER)
    added = [
        UnitRow(
            selection_id=selection_id,
            position=first + index,
            step="score",
            name="",
            # Dealt out, as neighbours in a ranking tend to be alike in cost.
            candidates=missing[index::count],
            revision=revision,
            need="cpu",
            state="ready",
            due_at=turn.now,
        )
        for index in range(count)
    ]
    turn.session.add_all(added)
    return [unit.position for unit in (*units, *added)]


def find(turn: Transaction, selection_id: str, positions: Collection[int]) -> Sequence[UnitRow]:
    query = select(UnitRow).where(UnitRow.selection_id == selection_id)
    return turn.session.scalars(query.where(UnitRow.position.in_(positions))).all()
