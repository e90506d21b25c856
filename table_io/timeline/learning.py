"""Learns a series' timeline from its rows and the options."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from table_io.ceilings import Ceilings
from table_io.errors import InputError
from table_io.names import listing, tidy_name
from table_io.schemas import Profile
from table_io.timeline import steps
from table_io.timeline.durations import Duration, in_words
from table_io.timeline.grid import sensor_names, to_lines
from table_io.timeline.long_tables import Long
from table_io.timeline.options import EVERY_SENSOR, LayoutOptions
from table_io.timeline.period import find_period
from table_io.timeline.schemas import Combine, Grid, SeriesProfile, Step, Timeline
from table_io.timeline.stretches import Course, find_course


@dataclass(frozen=True)
class Learned:
    series: SeriesProfile
    lines: pd.DataFrame
    warnings: list[str]


def learn_timeline(
    frame: pd.DataFrame,
    profile: Profile,
    long: Long | None,
    options: LayoutOptions,
    ceilings: Ceilings,
) -> Learned:
    timeline = _first_draft(frame, profile, long, options)
    lines = to_lines(frame, timeline, ceilings)
    sparse = _with_little_data(lines, timeline, options.min_coverage)
    sparse = [name for name in sparse if name not in map(tidy_name, options.keep)]
    constant = [name for name in timeline.sensors if long and lines[name].nunique() == 1]
    sensors = tuple(name for name in timeline.sensors if name not in {*sparse, *constant})
    if not sensors:
        raise InputError("Every sensor is constant or has almost no readings. Give some that vary.")
    if sensors != timeline.sensors:
        grid = timeline.grid and timeline.grid.model_copy(
            update={"combine": {k: v for k, v in timeline.grid.combine.items() if k in sensors}}
        )
        timeline = timeline.model_copy(update={"sensors": sensors, "grid": grid})
        # Again, since a step that held only those sensors is now empty, as it will be in scoring.
        lines = to_lines(frame, timeline, ceilings)
    course = find_course(lines, timeline)
    series = SeriesProfile(
        **timeline.model_dump() | {"period": _period(lines, course, timeline, options)},
        steps=len(lines),
        stretches=course.starts.sum(),
        idle=(~course.scored).sum(),
        filled=course.missing[course.scored].sum(),
        dropped=tuple(sparse),
    )
    warnings = list(_cautions(frame, series, course))
    if constant:
        warnings.append(f"Constant sensors, not used: {listing(constant)}.")
    return Learned(series, lines, warnings)


def _first_draft(
    frame: pd.DataFrame, profile: Profile, long: Long | None, options: LayoutOptions
) -> Timeline:
    """With every sensor, and no period."""
    time, gridded = profile.time_column, bool(long or options.step)
    if options.combine and not gridded:
        raise InputError("combine applies to a time grid. Set step too, such as 10min.")
    if time is None and gridded:
        raise InputError("A time grid needs a column of times. Name it as time_column.")
    sensors, numeric = (
        profile.features,
        [c.name for c in profile.columns if c.type != "categorical"],
    )
    step, max_gap = steps.ROWS, steps.usual_max_gap(steps.ROWS)
    if time is not None:
        times = frame[time].to_numpy()
        by_sensor = [times]
        if long:
            names, read = sensor_names(frame, long.sensor_column, time), frame[long.value_column]
            groups = frame[time].groupby(names.where(read.notna()), observed=True)
            by_sensor = [part.to_numpy() for _, part in groups]
            sensors = numeric = list(names.cat.categories)
            if not by_sensor:
                raise InputError(f'No row has both "{long.sensor_column}" and a value.')
        if options.step:
            step = steps.given_step(Duration.parse(options.step), times)
        else:
            step = steps.find_step(by_sensor, for_a_grid=gridded)
        max_gap = steps.usual_max_gap(step, None if gridded else steps.to_ticks(times, step))
    grid = Grid(
        sensor_column=long and long.sensor_column,
        value_column=long and long.value_column,
        combine=_combine(options.combine, [name for name in sensors if name in set(numeric)]),
    )
    return Timeline(
        time_column=time,
        step=step,
        period=None,
        max_gap=_in_steps(options.max_gap, step, "max_gap") if options.max_gap else max_gap,
        causal=options.causal,
        grid=grid if gridded else None,
        sensors=tuple(sensors),
    )


def _in_steps(text: str, step: Step, option: str) -> int:
    return Duration.parse(text).in_steps(step, option)


def _combine(given: dict[str, Combine], sensors: list[str]) -> dict[str, Combine]:
    wanted = {tidy_name(name): how for name, how in given.items()}
    return {name: wanted.get(name, wanted.get(EVERY_SENSOR, "mean")) for name in sensors}


def _with_little_data(lines: pd.DataFrame, timeline: Timeline, share: float) -> list[str]:
    """Against the better-served sensors, since a machine may stand still most of the time.

    Time is counted in pieces as long as a gap that can be bridged, so a slow sensor lacks nothing.
    """
    course = find_course(lines, timeline)
    pieces = course.ticks // (timeline.max_gap + 1)
    covered = np.array([len(pd.unique(pieces[~missing])) for missing in course.missing.T])
    least = max(1, share * np.quantile(covered, 0.75, method="nearest"))
    return [name for name, count in zip(timeline.sensors, covered, strict=True) if count < least]


def _period(
    lines: pd.DataFrame, course: Course, timeline: Timeline, options: LayoutOptions
) -> int | None:
    if options.period is not None:
        period = _in_steps(options.period, timeline.step, "period")
        if period < 2 and Duration.parse(options.period).size:
            raise InputError(
                f"period must be at least 2 steps of {in_words(timeline.step)}, or 0 for none."
            )
        return period or None
    values = lines[list(timeline.sensors)].select_dtypes("number").to_numpy()
    if not (values.size and course.scored.any()):
        return None
    used = course.scored
    return find_period(values[course.lines[used]], course.ticks[used], timeline.step)


def _cautions(frame: pd.DataFrame, series: SeriesProfile, course: Course) -> Iterator[str]:
    time = series.time_column
    if series.grid is not None:
        pivoted = f', pivoted by "{name}"' if (name := series.grid.sensor_column) else ""
        yield (
            f"The readings were put on a grid of {in_words(series.step)}{pivoted}: the scores "
            f"have one line for each of {series.steps:,} steps, not for each row."
        )
    if series.dropped:
        yield f"Sensors with little data, not used: {listing(series.dropped)}. See min_coverage."
    if time is not None and (untimed := frame[time].isna().sum()):
        yield f'{untimed:,} rows have no "{time}", and get no score.'
    if repeated := (np.diff(course.ticks) == 0).sum():
        advice = " Set step to combine them, or group_by if they come from several machines."
        yield (
            f"{repeated:,} rows repeat an earlier time, and count as steps of their own."
            + (advice if 10 * repeated > series.steps else "")
        )
    if series.stretches > 1:
        yield (
            f"Gaps of over {in_words(series.step, series.max_gap)} cut the series into "
            f"{series.stretches:,} stretches. No window spans one; see max_gap."
        )
    if series.idle:
        yield f"{series.idle:,} steps get no score, as half the sensors or more are silent."
