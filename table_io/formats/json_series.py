"""The JSON of monitoring systems, such as Prometheus and Graphite: series of [time, value]."""

import json
from collections.abc import Iterator
from typing import Any

from uoms.table_io.base.cells import RawTable, cell_text, from_values
from uoms.table_io.types.date_formats import is_date
from uoms.table_io.types.epochs import LEAST_UNIX_TIME

SERIES_COLUMNS = ("series", "timestamp", "value")

_NAMES = ("metric", "target", "name", "scope", "tags")
_DEEPEST, _MOST_KEYS = 4, 20


def read_series(document: object) -> RawTable | None:
    """Make a long table of all the series in a document, or return None if it has none."""
    rows = [(name, *point) for name, points in _find(document, _DEEPEST) for point in points]
    if not rows:
        return None
    return RawTable(SERIES_COLUMNS, [from_values(column) for column in zip(*rows, strict=True)])


def _find(value: object, depth: int) -> Iterator[tuple[str, list[list[Any]]]]:
    if isinstance(value, dict) and (name := _name(value)) and (points := _points(value)):
        yield name, points
    elif depth and (
        isinstance(value, list) or (isinstance(value, dict) and len(value) < _MOST_KEYS)
    ):
        for inner in value.values() if isinstance(value, dict) else value:
            found = list(_find(inner, depth - 1))
            # A list of records is given up at once.
            if not found and isinstance(value, list) and not _is_empty_series(inner):
                return
            yield from found


def _is_empty_series(value: object) -> bool:
    return isinstance(value, dict) and [] in value.values() and bool(_name(value))


def _name(series: dict[str, Any]) -> str:
    """Write the name and the labels as Prometheus does: `load{instance="one"}`."""
    given = [series[key] for key in _NAMES if key in series]
    labels = {key: text for each in given if isinstance(each, dict) for key, text in each.items()}
    names = [labels.pop("__name__", ""), *(each for each in given if isinstance(each, str))]
    name = " ".join(map(str, filter(None, names)))
    listed = ",".join(
        f"{key}={json.dumps(labels[key], ensure_ascii=False)}" for key in sorted(labels)
    )
    # A sum over all series has neither.
    return f"{name}{{{listed}}}" if listed or (given and not name) else name


def _points(series: dict[str, Any]) -> list[list[Any]]:
    """Give the pairs with the time first. An instant query has a single one."""
    lists = [each for each in series.values() if isinstance(each, list) and each]
    if isinstance(series.get("metric"), dict) and "value" in series:
        lists = [[series["value"]]]
    for pairs in lists:
        if all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
            # Graphite writes the value first.
            for step in (-1, 1) if "target" in series else (1,):
                if _is_time(pairs[0][::step][0]):
                    return [pair[::step] for pair in pairs]
    return []


def _is_time(cell: object) -> bool:
    return (
        cell >= LEAST_UNIX_TIME if isinstance(cell, int | float) else is_date(cell_text(cell) or "")
    )
