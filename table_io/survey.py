"""Surveys a table before any work is done: its columns' roles, its groups and its timeline."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from uoms.core.errors import InputError
from uoms.core.messages import MessageKind
from uoms.table_io.base.names import listing, tidy_name
from uoms.table_io.base.schemas import Group, GroupProfile, Profile
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits
from uoms.table_io.base.table import Table
from uoms.table_io.base.timeline_schemas import Timeline
from uoms.table_io.profile.groups import split_groups
from uoms.table_io.profile.profiler import profile_table, require_usable
from uoms.table_io.profile.roles import IN_IGNORE, LABELS, reason_unusable
from uoms.table_io.profile.time_axis import seems_ordered
from uoms.table_io.timeline.learning import learn_timeline
from uoms.table_io.timeline.long_tables import LongLayout, find_long
from uoms.table_io.timeline.machines import find_machines
from uoms.table_io.timeline.options import EVERY_SENSOR, LayoutOptions

THE_GROUP = "the group_by column"
LITTLE_DATA = "a sensor with little data"
THE_SENSOR = "names each reading's sensor"
BESIDE_READINGS = "not a reading of the long table"
SEVERAL_MACHINES = MessageKind(
    'The same sensors report for several values of "{name}". Set group_by to "{name}" '
    "for a selection each, ignore it to combine their readings, or set kind to table."
)

_FOR_SERIES = ("step", "combine", "max_gap", "period", "timezone", "closed")
_SEEMS_ORDERED = (
    "Each row resembles the one before, as in a log, but there is no time column, so the rows are "
    "treated as a table. Set kind to series if they are in time order."
)


@dataclass(frozen=True)
class TablePart:
    """What one selection would run on: the whole table, or one group."""

    profile: Profile
    rows: pd.DataFrame
    lines: pd.DataFrame
    """A row per line of the scores: `rows` again, unless they were put on a grid."""
    group: Group | None = None
    error: str | None = None
    """Why no selection can run on this part."""


@dataclass(frozen=True)
class Survey:
    profile: Profile
    parts: list[TablePart]
    long: LongLayout | None

    def with_errors_as_warnings(self) -> Profile:
        errors = [
            f'Group "{part.group.value}": {part.error}' if part.group else part.error
            for part in self.parts
            if part.error
        ]
        return self.profile.model_copy(update={"warnings": [*self.profile.warnings, *errors]})

    def require_usable(self) -> None:
        """Raise InputError unless a selection can run on some part."""
        if all(part.error for part in self.parts):
            group, error = self.parts[0].group, self.parts[0].error
            raise InputError(f'No group can be used. "{group.value}": {error}' if group else error)


def survey(
    table: Table,
    options: LayoutOptions,
    limits: SizeLimits = LOCAL_LIMITS,
    check: Callable[[Profile], None] = lambda profile: None,
    *,
    in_order: bool = False,
) -> Survey:
    """Survey a table. A wrong option raises InputError; a fault of the data is a part's `error`.

    `check` may raise such an error too. `in_order` says that other options treat the rows as if
    they were in time order.
    """
    if long := find_long(table, options):
        options = long.for_columns(options)
    if options.kind == "auto" and (long or any(getattr(options, name) for name in _FOR_SERIES)):
        options = options.model_copy(update={"kind": "series"})
    if options.peers:
        options = _with_peers(table, options)
    surveyor, tables = _Surveyor(options, long, limits, check), _split(table, options)
    # The machines' times interleave, so one machine's rows decide the kind, for all.
    group, largest = max(tables, key=lambda pair: len(pair[1].frame))
    example = surveyor.roles(largest, group)
    guessed_table = options.kind == "auto" and example.kind == "table"
    if guessed_table and seems_ordered(largest, example.features):
        warned = {"warnings": [*example.warnings, _SEEMS_ORDERED]}
        example = example.model_copy(update={"kind": "series"} if in_order else warned)
    if group is None:
        parts = [surveyor.part(table, None, example)]
        profile = parts[0].profile
    else:
        settled = {"kind": example.kind, "time_column": example.time_column or options.time_column}
        surveyor = replace(surveyor, options=options.model_copy(update=settled))
        parts = [surveyor.part(own, each, example) for each, own in tables]
        profile = _with_groups(surveyor.roles(table, group), parts, group.column)
    _check_series_options(options, profile, parts)
    return Survey(profile, parts, long)


@dataclass(frozen=True)
class _Surveyor:
    options: LayoutOptions
    long: LongLayout | None
    limits: SizeLimits
    check: Callable[[Profile], None]

    def roles(self, table: Table, group: Group | None) -> Profile:
        long, options = self.long, self.options
        reasons = {group.column: THE_GROUP} if group else {}
        if long:
            reasons[long.sensor_column] = THE_SENSOR
        # Left out beforehand, or a machine's name would pass for a record's ID.
        aside = {"ignore": (*options.ignore, *reasons)}
        table = replace(table, frame=table.frame.reset_index(drop=True))
        if group:
            kept = (table.column_name(name, "keep") for name in options.keep)
            aside["keep"] = tuple(name for name in kept if not reason_unusable(table, name))
        profile = profile_table(table, options.model_copy(update=aside))
        if long is None:
            return _with_roles(profile, reasons)
        others = (name for name in profile.features if name != long.value_column)
        profile = _with_roles(profile, dict.fromkeys(others, BESIDE_READINGS) | reasons)
        return _with_roles(profile, {long.value_column: None})

    def part(self, table: Table, group: Group | None, example: Profile) -> TablePart:
        long, profile, lines = self.long, example, table.frame
        try:
            profile = self.roles(table, group) if group else example
            require_usable(profile)
            if profile.kind == "series":
                learned = learn_timeline(table, profile, long, self.options, self.limits)
                sparse, lines = () if long else learned.series.dropped, learned.lines
                found = {"series": learned.series, "warnings": profile.warnings + learned.warnings}
                profile = _with_roles(profile, dict.fromkeys(sparse, LITTLE_DATA))
                profile = profile.model_copy(update=found)
                _require_one_machine(table, profile, learned.series, self.options)
            self.check(profile)
        except InputError as error:
            return TablePart(profile, table.frame, lines, group, str(error))
        return TablePart(profile, table.frame, lines, group)


def _columns_in(options: LayoutOptions, option: str) -> list[str]:
    """List the columns that an option names, be it one for a single column or for several."""
    given = getattr(options, option) or ()
    return list(map(tidy_name, [given] if isinstance(given, str) else given))


def _with_peers(table: Table, options: LayoutOptions) -> LayoutOptions:
    """Only a table's rows have peers, so giving some settles the kind."""
    if options.kind == "series":
        raise InputError(
            "peers applies to a table. For a series of several machines, set group_by."
        )
    for name in (table.column_name(each, "peers") for each in options.peers):
        for option in ("ignore", *LABELS):
            if name in _columns_in(options, option):
                raise InputError(f'Column "{name}" is both in peers and in {option}. Choose one.')
    return options.model_copy(update={"kind": "table"})


def _split(table: Table, options: LayoutOptions) -> list[tuple[Group | None, Table]]:
    if options.group_by is None:
        return [(None, table)]
    column = table.column_name(options.group_by, "group_by")
    for option in ("time_column", *LABELS, "keep"):
        if column in _columns_in(options, option):
            raise InputError(f'Column "{column}" is both group_by and {option}. Choose one.')
    return [(each, replace(table, frame=rows)) for each, rows in split_groups(table.frame, column)]


def _with_groups(profile: Profile, parts: list[TablePart], column: str) -> Profile:
    if nameless := profile.rows - sum(len(part.rows) for part in parts):
        warning = f'{nameless:,} rows of the file have no "{column}", and are in no group.'
        for each in (profile, *(part.profile for part in parts)):
            each.warnings.append(warning)
    listed = [
        GroupProfile(value=p.group.value, rows=len(p.rows), series=p.profile.series, error=p.error)
        for p in parts
        if p.group
    ]
    return profile.model_copy(update={"groups": listed})


def _with_roles(profile: Profile, reasons: Mapping[str, str | None]) -> Profile:
    """Ignore the columns that have a reason, and make those with None features."""
    changes = {n: {"role": "ignored" if r else "feature", "reason": r} for n, r in reasons.items()}
    columns = [column.model_copy(update=changes.get(column.name)) for column in profile.columns]
    return profile.model_copy(update={"columns": columns})


def _require_one_machine(
    table: Table, profile: Profile, timeline: Timeline, options: LayoutOptions
) -> None:
    asked = (IN_IGNORE, *LABELS.values(), THE_GROUP, THE_SENSOR)
    others = [
        column.name
        for column in profile.columns
        if (column.reason not in asked if column.reason else column.type == "categorical")
        and column.name not in map(tidy_name, options.keep)
    ]
    if timeline.grid and (name := find_machines(table.frame, others, timeline)):
        raise InputError(SEVERAL_MACHINES.format(name=name))


def _check_series_options(options: LayoutOptions, profile: Profile, parts: list[TablePart]) -> None:
    if profile.kind == "table" and (given := [n for n in _FOR_SERIES if getattr(options, n)]):
        raise InputError(f"{given[0]} applies to a series, and kind is table. Leave one unset.")
    found = [part.profile.series for part in parts if part.profile.series]
    sensors = sorted({name for series in found for name in (*series.sensors, *series.dropped)})
    for name in options.combine:
        if found and name != EVERY_SENSOR and tidy_name(name) not in sensors:
            raise InputError(
                f'combine names "{name}", which is no sensor in use. They are: {listing(sensors)}.'
            )
