"""Timestamps that are split into a column of dates and a column of times of day."""

from collections.abc import Collection
from typing import Any

import numpy as np

from uoms.table_io.base.cells import Cells, matches, sample, strings
from uoms.table_io.base.names import words
from uoms.table_io.base.schemas import ColumnType
from uoms.table_io.base.table import Expected
from uoms.table_io.types.date_formats import CLOCK
from uoms.table_io.types.dates import parse_clock

_CLOCK_WORDS = {"time", "hour", "clock", "zeit", "uhrzeit", "heure", "hora", "ora", "tijd"}
_CLOCK_WORDS |= {"orario", "utc", "gmt"}


def holds_clock(cells: Cells) -> bool:
    if not cells.is_text:
        return False
    head = strings(Cells(sample(cells.values, 50))).drop_null()
    # 12.30 alone is a number; 12.30.00 is a time.
    fits = matches(head, f"(?i){CLOCK}") & ~matches(head, r"\d+\.\d+")
    return bool(len(head) and fits.mean() >= 0.8)


def add_clocks(
    columns: dict[str, Cells],
    types: dict[str, ColumnType],
    values: dict[str, Any],
    expected: Expected | None,
    apart: Collection[str],
) -> dict[str, str]:
    """Add its time of day to each column of bare dates in `values`; return the pairs.

    The columns in `apart` are never taken as a time of day.
    """
    pairs: dict[str, str] = {}
    for name in (name for name, kind in types.items() if kind == "datetime"):
        days = values[name][~np.isnat(values[name])]
        if (days != days.astype("datetime64[D]")).any():
            continue
        for other in _clock_candidates(name, list(columns), expected):
            if other not in (name, *pairs.values(), *apart) and holds_clock(columns[other]):
                values[name] = values[name] + parse_clock(strings(columns[other]))
                pairs[name] = other
                break
    return pairs


def _clock_candidates(name: str, names: list[str], expected: Expected | None) -> list[str]:
    index = names.index(name)
    beside = names[index + 1 : index + 2] + names[max(0, index - 1) : index]
    others = [other for other in beside if _CLOCK_WORDS.intersection(words(other))]
    others += [other for other in names if other.lower() in _CLOCK_WORDS]
    others += [other for other in beside if other.startswith("column_")]
    if expected is None or expected.reading is None:
        return others
    paired = (expected.reading.clock_columns or {}).get(name)
    return [paired] if paired in names else [o for o in others if o not in expected.types]
