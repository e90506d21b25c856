"""One sensor's readings, out of any table that is a series."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from uoms.analyses.patterns.options import ApplyOptions, PatternOptions
from uoms.core.errors import InputError
from uoms.detectors.arrays import Floats
from uoms.table_io.base.names import listing, tidy_name
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.base.table import Table
from uoms.table_io.base.timeline_schemas import TimeStep
from uoms.table_io.survey import Survey, TablePart, survey
from uoms.table_io.timeline.learning import NO_ZONE
from uoms.table_io.timeline.long_tables import find_long
from uoms.table_io.timeline.steps import Times, to_ticks, to_times, whole_steps

_LARGEST = 1e140
"""Sums of the squares of such values stay finite."""
_MOST_STEPS = 2.0**52


@dataclass(frozen=True)
class Sensor:
    name: str
    all_names: list[str]
    """Every sensor of the table that holds numbers."""
    step: TimeStep
    steps: Floats
    """The steps that hold a reading, in order."""
    values: Floats
    warnings: list[str]

    def times(self, steps: Floats) -> Times:
        """Convert steps to dates, a numeric time column's values, or else the rows' numbers."""
        return steps.astype(np.int64) if self.step.unit == "rows" else to_times(steps, self.step)


def read_sensor(table: Table, given: PatternOptions[ApplyOptions], limits: SizeLimits) -> Sensor:
    own, warnings = given.own, list(table.warnings)
    options = given.table.model_copy(update={"kind": "series", "period": "0", "min_coverage": 0})
    if own.column is not None:
        if find_long(table, options) is None:
            _require_numbers(table, table.column_name(own.column, "column"))
        options = options.model_copy(update={"keep": (own.column,)})
    part = _chosen_part(survey(table, options, limits), own.group)
    if part.error or (series := part.profile.series) is None:
        raise InputError(part.error)
    numeric = [name for name in series.sensors if part.lines[name].dtype.kind == "f"]
    if not numeric:
        raise InputError(
            f"Patterns need a sensor of numbers, and none of these is: {listing(series.sensors)}. "
            "If one should be, check how the file is read, such as its decimal."
        )
    if (name := tidy_name(own.column or numeric[0])) not in numeric:
        raise InputError(f'Sensor "{name}" has no readings. These have: {listing(numeric)}.')
    if own.column is None and len(numeric) > 1:
        others = listing(numeric[1:])
        warnings.append(f'Only the first sensor, "{name}", is read. Set column for: {others}.')
    ticks = np.arange(float(len(part.lines)))
    if (time := series.time_column) is not None:
        ticks = to_ticks(_local(part.lines[time], own.timezone), series.step)
        warnings += _zone_warnings(time, own.timezone, zoned=time in table.zoned)
    elif own.timezone:
        raise InputError("timezone needs a time column of dates, and the data has none.")
    values = part.lines[name].to_numpy().clip(-_LARGEST, _LARGEST)
    if untimed := int((np.isnan(ticks) & ~np.isnan(values)).sum()):
        warnings.append(f'{untimed:,} readings have no "{time}", and are left out.')
    known = ~np.isnan(ticks + values)
    steps, which, counts = np.unique(
        whole_steps(ticks[known]), return_inverse=True, return_counts=True
    )
    if not len(steps):
        raise InputError(f'"{name}" has no reading with a time. Set column to another sensor.')
    if np.abs(steps).max() > _MOST_STEPS:
        raise InputError(f'The values of "{time}" are too many steps apart. Mend the stray ones.')
    if shared := int(known.sum()) - len(steps):
        warnings.append(
            f"{shared:,} readings share a step with another, and were averaged. If they come from "
            "several machines, set group_by and group."
        )
    means = np.bincount(which, values[known]) / counts
    return Sensor(name, numeric, series.step, steps, means, warnings)


def _require_numbers(table: Table, name: str) -> None:
    if (kind := table.types[name]) not in ("numeric", "boolean"):
        raise InputError(
            f'Column "{name}" must hold numbers, and its type is {kind}. Set column to a sensor.'
        )
    if table.frame[name].nunique() < 2:
        raise InputError(
            f'Column "{name}" is constant or empty, and so has no shapes to compare. Set column '
            "to another sensor."
        )


def _chosen_part(found: Survey, group: str | None) -> TablePart:
    parts = {part.group.value: part for part in found.parts if part.group}
    if not parts:
        if group is not None:
            raise InputError("group needs group_by, the column that holds it.")
        return found.parts[0]
    if group not in parts:
        raise InputError(f"With group_by, set group to one of: {listing(list(parts))}.")
    return parts[group]


def _zone_warnings(time: str, zone: str | None, *, zoned: bool) -> Iterator[str]:
    """Warn of a doubtful zone, since days that are cut some hours off look as plausible."""
    if zoned and zone is None:
        yield (
            f'The times in "{time}" were read as UTC, so days begin at midnight UTC. For local '
            "days, set timezone."
        )
    if not zoned and zone not in (None, "UTC"):
        yield NO_ZONE.format(time=time, zone=zone)


def _local(times: pd.Series, zone: str | None) -> Times:
    if zone is None:
        return np.asarray(times.to_numpy())
    if times.dtype.kind != "M":
        raise InputError(f'timezone needs dates, and "{times.name}" holds numbers.')
    return np.asarray(times.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None))
