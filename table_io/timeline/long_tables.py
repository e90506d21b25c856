"""Recognises a long table: one reading a row, with a column that names its sensor."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from table_io.errors import InputError
from table_io.names import listing, words
from table_io.profile import existing_column
from table_io.table import Table
from table_io.timeline.grid import sensor_names, steps_of
from table_io.timeline.options import LayoutOptions
from table_io.timeline.schemas import Timeline

_SENSOR_WORDS = {"sensor", "tag", "tagname", "tagpath", "signal", "metric", "variable", "channel"}
_SENSOR_WORDS |= {"parameter", "measurement", "measure", "point", "datapoint", "field", "attribute"}
_SENSOR_WORDS |= {"sensore", "capteur", "messstelle", "name"}
_FILLER_WORDS = {"name", "id", "path", "code", "key", "type", "pi"}
_VALUE_WORDS = {"value", "val", "reading", "measurement", "wert", "messwert", "valore", "valeur"}
_VALUE_WORDS |= {"valor", "floatvalue"}
_QUALITY_WORDS = {"quality", "status", "flag", "state", "good", "valid", "questionable", "alarm"}


class Long(NamedTuple):
    sensor_column: str
    value_column: str


def find_long(table: Table, options: LayoutOptions) -> Long | None:
    """Unless the options name them, both columns must be named as historians name them."""
    sensor, value = (
        name and existing_column(table, name, option)
        for option in Long._fields
        for name in [getattr(options, option)]
    )
    given = bool(sensor or value)
    if given and options.kind == "table":
        raise InputError("A long table is a series. Leave kind unset, or set it to series.")
    if given and options.keep:
        raise InputError("A long table's only features are its sensors. Leave keep unset.")
    if options.kind == "table" or options.keep:
        return None
    named = [*options.ignore, options.label_column, options.time_column, options.group_by]
    taken = {sensor, value, *(existing_column(table, n, "An option") for n in named if n)}
    free = [name for name in table.types if name not in taken and table.types[name] != "datetime"]
    numbers = [name for name in free if table.types[name] == "numeric" and not _names_sensors(name)]
    like_values = [name for name in numbers if _VALUE_WORDS.intersection(words(name))]
    value = value or next(iter(like_values or (numbers if given and len(numbers) == 1 else [])), "")
    like_sensors = [name for name in free if name != value and _names_sensors(name, or_values=True)]
    # "name" alone may as well be the machine's.
    sensor = sensor or min(like_sensors, key=lambda name: words(name) == ["name"], default="")
    if not given:
        found = sensor and value and _looks_long(table, options, Long(sensor, value), numbers)
        return Long(sensor, value) if found else None
    if not (sensor and value) or sensor == value:
        raise InputError(
            "A long table needs two different columns, sensor_column and value_column. "
            f"The columns are: {listing(list(table.types))}."
        )
    if table.types[value] not in ("numeric", "boolean"):
        raise InputError(f'value_column "{value}" must hold numbers, and is {table.types[value]}.')
    return Long(sensor, value)


def _names_sensors(name: str, *, or_values: bool = False) -> bool:
    parts = set(words(name))
    fits = bool(parts & _SENSOR_WORDS) and parts <= _SENSOR_WORDS | _FILLER_WORDS
    return fits and (or_values or not parts <= _VALUE_WORDS)


def _looks_long(table: Table, options: LayoutOptions, long: Long, numbers: list[str]) -> bool:
    """Not if there are other measurements, or if the sensors do not take turns through time."""
    frame = table.frame
    dates = [name for name, kind in table.types.items() if kind == "datetime"]
    if not (dates or options.time_column) or frame[long.sensor_column].nunique() < 2:
        return False
    if any(_is_measured(frame[name]) for name in numbers if name != long.value_column):
        return False
    time = existing_column(table, options.time_column or dates[0], "time_column")
    moments = frame.groupby(long.sensor_column)[time].nunique()
    return bool(moments.quantile(0.75) >= 10)


def _is_measured(column: pd.Series) -> bool:
    """Quality codes, machine numbers and row counters are whole numbers."""
    return bool((column.dropna() % 1 != 0).any())


def require_one_machine(
    frame: pd.DataFrame, others: list[str], long: Long, timeline: Timeline
) -> None:
    """Refuse if one of the `others` tells apart readings that would be merged into one sensor."""
    suspects = [name for name in others if not _QUALITY_WORDS.intersection(words(name))]
    counts = {name: frame[name].nunique() for name in suspects}
    if not (suspects := [name for name in suspects if 2 <= counts[name] <= len(frame) / 10]):
        return
    sensors = sensor_names(frame, long.sensor_column, timeline.time_column).cat.codes.to_numpy()
    order = np.lexsort((frame[timeline.time_column].to_numpy(), sensors))
    follows = np.diff(sensors[order]) == 0
    same_step = np.diff(steps_of(frame, timeline)[order]) == 0
    for name in suspects:
        # A batch or a shift changes now and then; machines take turns all the time.
        changes = follows & (np.diff(pd.factorize(frame[name])[0][order]) != 0)
        if changes.mean() > 0.3 or (changes & same_step).mean() > 0.02:
            raise InputError(
                f'The same sensors report for {counts[name]:,} values of "{name}". Set group_by '
                f'to "{name}" for a selection each, or ignore it to combine their readings.'
            )
