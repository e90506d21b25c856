"""Plans the units in which a finished selection's candidates score every row, for evaluations.

They change nothing of the selection's own state, however they end.
"""

from collections.abc import Collection, Sequence
from math import ceil

from uoms.storage.database import Transaction
from uoms.storage.jobs import unit_queue, workloads
from uoms.storage.tables import UnitRow
from uoms.table_io.base.names import listing

_ENTRIES_PER_UNIT = 4
"""A unit is small, since other work waits for it, and one entry can take many seconds."""


def order(
    transaction: Transaction, selection_id: str, revision: int, entries: Sequence[str]
) -> list[int]:
    """Return the positions of the units that score these entries, adding any that are missing."""
    workloads.lock(transaction, selection_id)
    existing = unit_queue.units(transaction, selection_id)
    scoring = (unit for unit in existing if unit.step == "score" and unit.state != "skipped")
    units = [unit for unit in scoring if set(unit.candidates) & set(entries)]
    ordered = {entry for unit in units for entry in unit.candidates}
    missing = [entry for entry in entries if entry not in ordered]
    added = plan(selection_id, len(existing), revision, missing)
    transaction.session.add_all(added)
    workloads.recount(transaction, selection_id)
    return [unit.position for unit in (*units, *added)]


def plan(workload_id: str, first: int, revision: int, entries: Sequence[str]) -> list[UnitRow]:
    """Make ready units for the entries, from position `first` on."""
    count = ceil(len(entries) / _ENTRIES_PER_UNIT)
    return [
        UnitRow(
            workload_id=workload_id,
            position=first + index,
            step="score",
            name="",
            # Dealt out, as neighbours in a ranking tend to be alike in cost.
            candidates=list(entries[index::count]),
            revision=revision,
            need="cpu",
            state="ready",
        )
        for index in range(count)
    ]


def describe_failure(entries: Sequence[str], reason: str) -> str:
    return (
        f"{listing(list(entries))} could not score every row. {reason} "
        "The selection is unharmed, and a new request tries again."
    )


def find(
    transaction: Transaction, selection_id: str, positions: Collection[int]
) -> Sequence[UnitRow]:
    return unit_queue.units(transaction, selection_id, UnitRow.position.in_(positions))
