"""Notices readings of several machines, which a grid would silently average."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from uoms.table_io.base.names import words
from uoms.table_io.base.timeline_schemas import Timeline
from uoms.table_io.timeline.grid import sensor_names, steps_of
from uoms.table_io.types.qualities import QUALITY_WORDS

_STATUS_WORDS = QUALITY_WORDS | {"flag", "state", "questionable", "alarm"}


def find_machines(frame: pd.DataFrame, columns: Iterable[str], timeline: Timeline) -> str | None:
    """The first of the columns whose values take turns in one sensor's readings.

    A batch or a shift changes now and then, and machines all the time. A wide table's own
    categories may change often too, so there the turns must be plainer.
    """
    suspects = [name for name in columns if not _STATUS_WORDS.intersection(words(name))]
    if not (suspects := [n for n in suspects if 2 <= frame[n].nunique() <= len(frame) / 10]):
        return None
    assert timeline.grid is not None
    times, sensors = frame[timeline.time_column].to_numpy(), np.zeros(len(frame))
    if long := timeline.grid.sensor_column:
        sensors = sensor_names(frame, long, timeline.time_column).cat.codes.to_numpy()
    order = np.lexsort((times, sensors))
    moments = (steps_of(frame, timeline) if long else times)[order]
    follows, together = np.diff(sensors[order]) == 0, moments[1:] == moments[:-1]
    # A name is better to group by than a number, such as that of InfluxDB's table.
    for name in sorted(suspects, key=lambda name: frame[name].dtype.kind == "f"):
        changes = follows & (np.diff(pd.factorize(frame[name])[0][order]) != 0)
        if changes.mean() > (0.3 if long else 0.7) or (changes & together).mean() > 0.02:
            return name
    return None
