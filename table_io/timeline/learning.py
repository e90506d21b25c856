"""Learns a series' timeline from its rows and the options."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from uoms.core.errors import InputError
from uoms.core.messages import MessageKind
from uoms.table_io.base.names import listing, tidy_name
from uoms.table_io.base.schemas import Profile
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.base.table import Table
from uoms.table_io.base.timeline_schemas import QualityCodes, SeriesProfile, TimeGrid, Timeline
from uoms.table_io.profile.roles import CONSTANT, LABELS
from uoms.table_io.timeline import steps
from uoms.table_io.timeline.durations import Duration, in_words
from uoms.table_io.timeline.grid import sensor_names, to_lines
from uoms.table_io.timeline.long_tables import LongLayout
from uoms.table_io.timeline.options import EVERY_SENSOR, LayoutOptions
from uoms.table_io.timeline.period import find_period
from uoms.table_io.timeline.sensor_filters import label_like_sensors, slow_sensors, sparse_sensors
from uoms.table_io.timeline.stretches import OrderedLines, order_lines
from uoms.table_io.types.qualities import MARKED_BAD, marked_bad, quality_codes

_ROWS_FOR_REPEATS = 100_000

MANY_REPEATED_TIMES = MessageKind(
    "{problem} Set group_by if they come from several machines, sensor_column and value_column if "
    "each is one sensor's reading, or step to combine them."
)
NO_ZONE = MessageKind(
    'The times in "{time}" have no zone, so they were taken as UTC and moved to {zone}. If they '
    "are local already, leave timezone out."
)


@dataclass(frozen=True)
class LearnedTimeline:
    series: SeriesProfile
    lines: pd.DataFrame
    warnings: list[str]


def learn_timeline(
    table: Table,
    profile: Profile,
    long: LongLayout | None,
    options: LayoutOptions,
    limits: SizeLimits,
) -> LearnedTimeline:
    frame = table.frame
    timeline, warnings = _with_clock(_draft_timeline(frame, profile, long, options), table, options)
    lines = to_lines(frame, timeline, limits)
    ordered, kept = order_lines(lines, timeline), long.keep if long else options.keep
    sparse = sparse_sensors(ordered, timeline.sensors, timeline.max_gap, options.min_coverage)
    unwanted = {"with few or no numbers (see min_coverage)": sparse}
    if long:
        names = sensor_names(frame, long.sensor_column, timeline.time_column)
        unwanted["that look like labels"] = label_like_sensors(frame[long.value_column], names)
        unwanted["that are constant"] = [n for n in timeline.sensors if lines[n].nunique() == 1]
    dropped: dict[str, None] = {}
    asked_for = {n for n in map(tidy_name, kept) if n in lines and lines[n].notna().any()}
    for which, found in unwanted.items():
        if found := [n for n in timeline.sensors if n in found and n not in {*asked_for, *dropped}]:
            warnings.append(f"Sensors {which} are not used: {listing(found)}.")
            dropped |= dict.fromkeys(found)
    if dropped:
        timeline = _without(timeline, dropped)
        # Again, since a step that held only those sensors is now empty, as it will be in scoring.
        lines = to_lines(frame, timeline, limits)
        ordered = order_lines(lines, timeline)
    if slow := slow_sensors(ordered, timeline.sensors):
        timeline = timeline.model_copy(update={"slow": slow})
    if slow or options.fill != timeline.fill:
        # Only now, or one sensor with little data would cut out the rows of all.
        timeline = timeline.model_copy(update={"fill": options.fill})
        ordered = order_lines(lines, timeline)
    series = SeriesProfile(
        **timeline.model_dump() | {"period": _period(lines, ordered, timeline, options)},
        steps=len(lines),
        stretches=ordered.starts.sum(),
        idle=(~ordered.scored & (ordered.lines >= 0)).sum(),
        filled=ordered.missing[ordered.kept].sum(),
        dropped=tuple(dropped),
    )
    return LearnedTimeline(series, lines, [*_warnings(frame, series, ordered), *warnings])


def _with_clock(
    timeline: Timeline, table: Table, options: LayoutOptions
) -> tuple[Timeline, list[str]]:
    time, zone, warnings = str(timeline.time_column), options.timezone, []
    if (zone or options.closed) and not timeline.step.dated:
        option = "timezone" if zone else "closed"
        raise InputError(f"{option} needs a time column of dates, and the data has none.")
    if zone not in (None, "UTC") and time not in table.zoned:
        warnings.append(NO_ZONE.format(time=time, zone=zone))
    clock = {"timezone": zone, "offsets": table.offsets.get(time, ()), "closed": options.closed}
    return timeline.model_copy(update=clock), warnings


def _without(timeline: Timeline, dropped: Collection[str]) -> Timeline:
    if not (sensors := tuple(name for name in timeline.sensors if name not in dropped)):
        raise InputError("Every sensor is constant or has almost no readings. Give some that vary.")
    if grid := timeline.grid:
        combine = {name: how for name, how in grid.combine.items() if name in sensors}
        grid = grid.model_copy(update={"combine": combine})
    return timeline.model_copy(update={"sensors": sensors, "grid": grid})


def _draft_timeline(
    frame: pd.DataFrame, profile: Profile, long: LongLayout | None, options: LayoutOptions
) -> Timeline:
    """Draft a timeline with every sensor and no period."""
    time, gridded = profile.time_column, bool(long or options.step)
    if options.combine and not gridded:
        raise InputError("combine applies to a time grid. Set step too, such as 10min.")
    if options.causal and options.fill != "linear":
        raise InputError("A spline looks ahead, which causal forbids. Set fill to linear.")
    if time is None and gridded:
        raise InputError("A time grid needs a column of times. Name it as time_column.")
    sensors, step, ticks = profile.features, steps.ROWS, None
    if time is not None:
        by_sensor = [frame[time].to_numpy()]
        if long:
            sensors, by_sensor = _sensors_and_their_times(frame, long, time)
        times = np.concatenate(by_sensor)
        if options.step:
            step = steps.given_step(Duration.parse(options.step), times)
        else:
            step = steps.find_step(by_sensor, for_a_grid=gridded)
        step = steps.with_slack(step, times)
        ticks = None if gridded else steps.to_ticks(times, step)
    given_gap = options.max_gap and Duration.parse(options.max_gap).in_steps(step, "max_gap")
    return Timeline(
        time_column=time,
        step=step,
        period=None,
        max_gap=given_gap if isinstance(given_gap, int) else steps.usual_max_gap(step, ticks),
        even=ticks is None or steps.is_even(ticks),
        repeats=time is not None and _times_repeat(frame, time, long),
        causal=options.causal,
        grid=_grid(frame, profile, long, sensors, options) if gridded else None,
        sensors=tuple(sensors),
    )


def _times_repeat(frame: pd.DataFrame, time: str, long: LongLayout | None) -> bool:
    """The last rows will do, and spare a long log a second pass."""
    names = [time, long.sensor_column] if long else [time]
    return bool(frame[names].tail(_ROWS_FOR_REPEATS).dropna().duplicated().any())


def _sensors_and_their_times(
    frame: pd.DataFrame, long: LongLayout, time: str
) -> tuple[list[str], list[steps.Times]]:
    names = sensor_names(frame, long.sensor_column, time)
    sensors = [name for name in names.cat.categories if name not in (*long.ignore, long.label)]
    read = names.isin(sensors) & frame[long.value_column].notna() & frame[time].notna()
    if not read.any():
        raise InputError(f'No row has a time, a value, and a "{long.sensor_column}" that is used.')
    groups = frame[time].groupby(names.where(read), observed=True)
    return sensors, [part.to_numpy() for _, part in groups]


def _grid(
    frame: pd.DataFrame,
    profile: Profile,
    long: LongLayout | None,
    sensors: list[str],
    options: LayoutOptions,
) -> TimeGrid:
    categories = [column.name for column in profile.columns if column.type == "categorical"]
    quality_column, codes = _quality(frame, profile, long)
    wanted = {tidy_name(name): how for name, how in options.combine.items()}
    return TimeGrid(
        sensor_column=long.sensor_column if long else None,
        value_column=long.value_column if long else None,
        quality_column=quality_column,
        quality_codes=codes,
        constant_columns=tuple(
            column.name
            for column in profile.columns
            if column.reason == CONSTANT and (long or column.name in categories)
        ),
        combine={
            name: wanted.get(name, wanted.get(EVERY_SENSOR, "mean"))
            for name in sensors
            if long or name not in categories
        },
    )


def _quality(
    frame: pd.DataFrame, profile: Profile, long: LongLayout | None
) -> tuple[str | None, QualityCodes]:
    """Find a long table's column of quality. Of several, the first that marks any reading bad."""
    found = [
        (column.name, codes)
        for column in profile.columns
        if long and column.name not in (long.sensor_column, long.value_column)
        if column.reason not in LABELS.values()
        if (codes := quality_codes(column.name, frame[column.name], column.type))
    ]
    if not found:
        return None, "words"
    return max(found, key=lambda pair: bool(marked_bad(frame[pair[0]], pair[1]).any()))


def _period(
    lines: pd.DataFrame, ordered: OrderedLines, timeline: Timeline, options: LayoutOptions
) -> int | None:
    if options.period is not None:
        given = Duration.parse(options.period)
        if (period := given.in_steps(timeline.step, "period")) < 2 and given.size:
            raise InputError(
                f"period must be at least 2 steps of {in_words(timeline.step)}, or 0 for none."
            )
        return period or None
    values = lines[list(timeline.sensors)].select_dtypes("number").to_numpy()
    if not (values.size and ordered.scored.any()):
        return None
    used = ordered.scored
    return find_period(values[ordered.lines[used]], ordered.ticks[used], timeline.step)


def _warnings(frame: pd.DataFrame, series: SeriesProfile, ordered: OrderedLines) -> Iterator[str]:
    time = series.time_column
    if series.grid is not None:
        pivoted = f', pivoted by "{name}"' if (name := series.grid.sensor_column) else ""
        yield (
            f"The readings were put on a grid of {in_words(series.step)}{pivoted}: the scores "
            f"have one line for each of {series.steps:,} steps, not for each row."
        )
        rated, codes = series.grid.quality_column, series.grid.quality_codes
        if rated and (bad := marked_bad(frame[rated], codes).sum()):
            yield MARKED_BAD.format(count=bad, name=rated)
    if time is not None and (untimed := frame[time].isna().sum()):
        yield f'{untimed:,} rows have no "{time}", and get no score.'
    if repeated := (np.diff(ordered.ticks) == 0).sum():
        text = f"{repeated:,} rows repeat an earlier time, and count as steps of their own."
        yield MANY_REPEATED_TIMES.format(problem=text) if 10 * repeated > series.steps else text
    if series.stretches > 1:
        yield (
            f"Gaps of over {in_words(series.step, series.max_gap)} cut the series into "
            f"{series.stretches:,} stretches. No window spans one; see max_gap."
        )
    if closed := int(np.sum(ordered.closed & (ordered.lines >= 0))):
        yield f"{closed:,} steps are closed, and get no score."
    if series.idle > closed:
        who = "half the sensors or more are" if series.fill == "linear" else "a sensor is"
        yield f"{series.idle - closed:,} steps get no score, as {who} silent."
