"""Recognises a long table: one reading a row, with a column that names its sensor."""

from dataclasses import dataclass, replace
from functools import partial

from uoms.core.errors import InputError
from uoms.table_io.base.identifiers import as_names
from uoms.table_io.base.names import listing, tidy_name, words
from uoms.table_io.base.table import Table
from uoms.table_io.timeline.options import LayoutOptions

_SENSOR_WORDS = {"sensor", "tag", "tagname", "tagpath", "signal", "metric", "variable", "channel"}
_SENSOR_WORDS |= {"parameter", "measurement", "measure", "point", "datapoint", "field", "attribute"}
_SENSOR_WORDS |= {"sensore", "capteur", "messstelle", "name", "series", "topic", "itemid"}
_BESIDE_SENSOR_WORDS = {"name", "id", "path", "code", "key", "type", "pi"}
_VALUE_WORDS = {"value", "val", "reading", "measurement", "wert", "messwert", "valore", "valeur"}
_VALUE_WORDS |= {"valor", "floatvalue"}
_BESIDE_VALUE_WORDS = _SENSOR_WORDS | {"raw", "avg", "average", "mean", "float", "numeric", "num"}
_BESIDE_VALUE_WORDS |= {"measured", "process", "actual", "data", "double", "real"}
_ENTITY = ["entity", "id"]
"""Home Assistant's word for a sensor, whose reading is its state."""
_SENSOR_OR_MACHINE = (["name"], ["series"], ["topic"], _ENTITY)


@dataclass(frozen=True)
class LongLayout:
    sensor_column: str
    value_column: str
    ignore: tuple[str, ...] = ()
    """`ignore`, `keep` and `label` hold the sensors, not the columns, that those options name."""
    keep: tuple[str, ...] = ()
    label: str | None = None

    def for_columns(self, options: LayoutOptions) -> LayoutOptions:
        """The options without the sensors' names."""
        ignore = tuple(name for name in options.ignore if tidy_name(name) not in self.ignore)
        label = None if self.label else options.label_column
        return options.model_copy(update={"ignore": ignore, "label_column": label, "keep": ()})


def find_long(table: Table, options: LayoutOptions) -> LongLayout | None:
    """Find a long table's two columns: as the options name them, or as historians do."""
    sensor, value = options.sensor_column, options.value_column
    sensor = sensor and table.column_name(sensor, "sensor_column")
    value = value and table.column_name(value, "value_column")
    given = bool(sensor or value)
    keeps_columns = any(tidy_name(name) in table.types for name in options.keep)
    if given and options.kind == "table":
        raise InputError("A long table is a series. Leave kind unset, or set it to series.")
    if given and keeps_columns:
        raise InputError("A long table's only features are its sensors. List no column in keep.")
    if options.kind == "table" or keeps_columns:
        return None
    named = [*options.ignore, options.label_column, options.time_column, options.group_by]
    named.append(options.training_labels)
    taken = {tidy_name(name) for name in named if name}
    if both := taken & {sensor, value}:
        raise InputError(
            f'Column "{min(map(str, both))}" is the long table\'s sensor_column or value_column, '
            "so no other option can name it."
        )
    taken |= {name for name in (sensor, value) if name}
    free = [name for name, kind in table.types.items() if name not in taken and kind != "datetime"]
    numbers = [name for name in free if table.types[name] == "numeric"]
    like_values = [name for name in numbers if _is_named(name, _VALUE_WORDS, _BESIDE_VALUE_WORDS)]
    if _ENTITY in map(words, free):
        like_values += [name for name in numbers if words(name) == ["state"]]
    value = value or next(iter(like_values or (numbers if given and len(numbers) == 1 else [])), "")
    like_sensors = [
        name
        for name in free
        if name != value
        and (words(name) == _ENTITY or _is_named(name, _SENSOR_WORDS, _BESIDE_SENSOR_WORDS))
    ]
    sensor = sensor or min(like_sensors, key=partial(_doubts, table), default="")
    long = LongLayout(sensor, value)
    if not (given or (sensor and value and _looks_long(table, options, long, free))):
        return None
    if not (sensor and value) or sensor == value:
        raise InputError(
            "A long table needs two different columns, sensor_column and value_column. "
            f"The columns are: {listing(list(table.types))}."
        )
    if table.types[value] not in ("numeric", "boolean"):
        raise InputError(f'value_column "{value}" must hold numbers, and is {table.types[value]}.')
    return _with_named_sensors(table, options, long)


def _doubts(table: Table, name: str) -> tuple[bool, bool]:
    """One value names no sensors, and some words may as well name the machine."""
    return table.frame[name].nunique() < 2, words(name) in _SENSOR_OR_MACHINE


def _is_named(name: str, wanted: set[str], allowed: set[str]) -> bool:
    """Whether a name has a wanted word and only allowed others, a unit in brackets aside."""
    parts = set(words(name.partition("(")[0].partition("[")[0]))
    return bool(parts & wanted) and parts <= wanted | allowed


def _looks_long(table: Table, options: LayoutOptions, long: LongLayout, others: list[str]) -> bool:
    """Whether the sensors take turns through time, with no other measurements beside them."""
    frame = table.frame
    dates = [name for name, kind in table.types.items() if kind == "datetime"]
    if not (dates or options.time_column) or frame[long.sensor_column].nunique() < 2:
        return False
    by_sensor = frame.groupby(long.sensor_column)
    for name in others:
        if table.types[name] == "numeric" and name != long.value_column:
            # Quality codes and row counters are whole numbers; limits and places seldom change.
            varies = 10 * by_sensor[name].nunique().sum() > len(frame)
            if varies and (frame[name].dropna() % 1 != 0).any():
                return False
    times = (
        [table.column_name(options.time_column, "time_column")] if options.time_column else dates
    )
    return any(by_sensor[time].nunique().quantile(0.75) >= 10 for time in times)


def _with_named_sensors(table: Table, options: LayoutOptions, long: LongLayout) -> LongLayout:
    """`ignore`, `keep` and `label_column` may name a sensor as they would a wide table's column."""
    sensors = list(as_names(table.frame[long.sensor_column]).cat.categories)

    def among(option: str, names: tuple[str | None, ...]) -> tuple[str, ...]:
        found = [tidy for name in names if name and (tidy := tidy_name(name)) not in table.types]
        if unknown := [name for name in found if name not in sensors]:
            raise InputError(
                f'{option} names "{unknown[0]}", which is neither a column nor a sensor. '
                f"The columns are: {listing(list(table.types))}. The sensors: {listing(sensors)}."
            )
        return tuple(found)

    label = next(iter(among("label_column", (options.label_column,))), None)
    return replace(
        long, ignore=among("ignore", options.ignore), keep=among("keep", options.keep), label=label
    )
