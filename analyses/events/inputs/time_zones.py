"""Moves event times into the scores' time zone. A shift of hours would spoil all, and not show."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from uoms.analyses.events.options import EventOptions
from uoms.analyses.events.time_axis import TimeAxis, as_ticks
from uoms.detectors.arrays import Flags, Floats


def to_scores_zone(ticks: Floats, zoned: Flags, options: EventOptions) -> Floats:
    """Convert event times, in UTC where `zoned`. Scores never move, so results read like them."""
    times = pd.DatetimeIndex(np.array(ticks).astype("M8[us]"))
    if options.events_timezone:
        # Of an hour that came twice, the first: a window then never reaches past its event.
        every = np.ones(len(times), np.bool_)
        local = times.tz_localize(options.events_timezone, every, "shift_forward")
        times, zoned = times.where(zoned, local.tz_convert(None)), every
    if options.scores_timezone:
        local = times.tz_localize("UTC").tz_convert(options.scores_timezone).tz_localize(None)
        times = times.where(~zoned, local)
    return as_ticks(times.to_numpy())


def zone_warnings(zoned: Flags, axis: TimeAxis, options: EventOptions) -> Iterator[str]:
    own, theirs = options.events_timezone, options.scores_timezone
    if theirs is None and axis.zoned is not True and (own or zoned.any()):
        yield (
            "The events have a time zone, and the scores' times were taken to be in UTC. If they "
            "are local times with no zone, set scores_timezone."
        )
    if own is None and theirs is None and axis.zoned is not False and not zoned.all():
        yield (
            "Event times with no zone were taken to be on the clock of the data, which is UTC "
            f"{'because' if axis.zoned else 'if'} its times have a zone. For another, set "
            "events_timezone."
        )
