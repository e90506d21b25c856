"""The JSON of monitoring systems, such as Prometheus and Graphite: named series of readings."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from uoms.table_io.base.cells import RawTable, cell_text, from_values
from uoms.table_io.types.date_formats import is_date
from uoms.table_io.types.epochs import LEAST_UNIX_TIME

SERIES_COLUMNS = ("series", "timestamp", "value")

_NAMES = ("metric", "target", "name", "Label", "scope", "tags")
_DEEPEST, _MOST_KEYS = 5, 20

_Row = tuple[str, object, object]


def read_series(document: object) -> RawTable | None:
    """Make a long table of all the series in a document, or return None if it has none."""
    rows = list(_find(document, _DEEPEST))
    if not rows:
        return None
    return RawTable(SERIES_COLUMNS, [from_values(column) for column in zip(*rows, strict=True)])


def _find(value: object, depth: int) -> Iterator[_Row]:
    if isinstance(value, dict) and (name := _name(value)) and (own := [*_readings(name, value)]):
        yield from own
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


def _readings(name: str, series: dict[str, Any]) -> Iterator[_Row]:
    points, fields = _points(series), series.get("columns")
    names = [name]
    if points and isinstance(fields, list) and len(fields) == len(points[0]) > 2:
        names = [f"{name} {field}" for field in fields[1:]]
    if points and _is_time(points[0][0]) and all(len(each) == 1 + len(names) for each in points):
        for time, *values in points:
            yield from ((own, time, value) for own, value in zip(names, values, strict=True))


def _points(series: dict[str, Any]) -> Sequence[Sequence[Any]]:
    """Find the points, with the time first in each."""
    if isinstance(series.get("metric"), dict) and "value" in series:
        series = {"values": [series["value"]]}  # An instant query has one.
    lists = {key.lower(): each for key, each in series.items() if isinstance(each, list)}
    if "timestamps" in lists and len(lists["timestamps"]) == len(lists.get("values", ())):
        return list(zip(lists["timestamps"], lists.get("values", ()), strict=True))
    nested = (each for each in lists.values() if each and all(type(p) is list and p for p in each))
    # Graphite writes the value first.
    return [point[::-1] if "target" in series else point for point in next(nested, [])]


def _is_time(cell: object) -> bool:
    return (
        cell >= LEAST_UNIX_TIME if isinstance(cell, int | float) else is_date(cell_text(cell) or "")
    )
