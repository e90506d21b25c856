"""Plants faults of context in a table's rows. They owe nothing to what any detector has learned."""

from collections.abc import Iterator
from itertools import cycle, islice, zip_longest
from typing import Literal

import numpy as np

from uoms.detectors.arrays import Floats
from uoms.detectors.preprocessing.encoding import Preprocessing
from uoms.detectors.preprocessing.series import Series
from uoms.selection.surrogates.base import AlteredRows

MAX_PLANTED = 256

_Fault = Literal["swap", "slip", "unseen", "blank", "shift", "duplicate"]

_WEEK_SECONDS = 7 * 86_400
_FAULTS: dict[str, tuple[_Fault, ...]] = {
    "number": ("swap", "slip", "blank"),
    "boolean": ("swap",),
    "category": ("swap", "unseen", "blank"),
    "date": ("swap", "shift"),
    "id": ("swap", "duplicate"),
}
"""A swap gives a cell another row's value: ordinary in itself, and wrong for its group, its
partner or its formula. A slip moves the decimal point by two places, and a shift moves a date by
up to a week, to any hour."""


def plant_in_context(
    judged: Series, donors: Series, preprocessing: Preprocessing, rng: np.random.Generator
) -> AlteredRows:
    """Alter up to half the judged rows, going through the faults and their columns in turn."""
    assert judged.cells is not None
    assert donors.cells is not None
    positions = np.sort(rng.permutation(len(judged))[: min(MAX_PLANTED, len(judged) // 2)])
    rows, cells = np.array(judged.rows[positions]), np.array(judged.cells[positions])
    columns, spans = preprocessing.cells, preprocessing.spans()
    typical, unseen = preprocessing.typical_row(), _prepared(preprocessing, np.nan)
    content = [place for place, each in enumerate(columns) if each.kind not in ("id", "date")]
    faults = islice(cycle(_in_turn(preprocessing)), len(positions))
    for row, own, (fault, place) in zip(rows, cells, faults, strict=False):
        donor, span = rng.integers(len(donors)), spans.get(columns[place].name, slice(0))
        if fault == "duplicate":
            own[content], row[:] = donors.cells[donor, content], donors.rows[donor]
        elif fault == "swap":
            own[place], row[span] = donors.cells[donor, place], donors.rows[donor, span]
        elif fault == "slip":
            own[place] = 100 * own[place].clip(-1e300, 1e300)
            row[span] = _prepared(preprocessing, own[place])[span]
        elif fault == "unseen":
            own[place], row[span] = rng.integers(2**52), unseen[span]
        elif fault == "blank":
            own[place], row[span] = np.nan, typical[span]
        else:
            own[place] += rng.uniform(-_WEEK_SECONDS, _WEEK_SECONDS)
    return AlteredRows(positions, rows, cells)


def _in_turn(preprocessing: Preprocessing) -> Iterator[tuple[_Fault, int]]:
    """Give each kind of column its turn, so that one date is not lost among many numbers."""
    by_kind: dict[str, list[tuple[_Fault, int]]] = {}
    for place, column in enumerate(preprocessing.cells):
        by_kind.setdefault(column.kind, []).extend((f, place) for f in _FAULTS.get(column.kind, ()))
    if "date" in by_kind and "id" not in by_kind:
        by_kind["date"].append(("duplicate", 0))
    longest = max(map(len, by_kind.values()))
    turns = (islice(cycle(each), longest) for each in by_kind.values())
    return (fault for turn in zip_longest(*turns) for fault in turn if fault)


def _prepared(preprocessing: Preprocessing, number: float) -> Floats:
    """Prepare a row with this in each column of numbers, and categories that were never seen."""
    numbers = np.full((1, len(preprocessing.numbers)), number)
    return np.asarray(
        preprocessing.join(numbers, [np.array([-1])] * len(preprocessing.categories))[0]
    )


def with_cells(altered: AlteredRows, judged: Series, preprocessing: Preprocessing) -> AlteredRows:
    """Write the numbers that were altered in the prepared rows into their cells too."""
    assert judged.cells is not None
    cells, before = np.array(judged.cells[altered.positions]), judged.rows[altered.positions]
    places = {column.name: place for place, column in enumerate(preprocessing.cells)}
    for index, column in enumerate(preprocessing.numbers):
        if not column.boolean and np.isfinite(extent := column.high - column.low):
            moved = altered.rows[:, index] != before[:, index]
            cells[moved, places[column.name]] = column.low + extent * altered.rows[moved, index]
    return altered._replace(cells=cells)
