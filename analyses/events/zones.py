"""Brings event times onto the scores' clock. A shift of hours would spoil all, and not show."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from uoms.analyses.events.clock import Clock, as_ticks
from uoms.analyses.events.options import EventOptions
from uoms.detectors.arrays import Flags, Floats


def onto_clock(ticks: Floats, zoned: Flags, options: EventOptions) -> Floats:
    """The `zoned` ones are in UTC. The scores' times are never moved, so results read like them."""
    times = pd.DatetimeIndex(np.array(ticks).astype("M8[us]"))
    if options.events_timezone:
        # Of an hour that came twice, the first: a window then never reaches past its event.
        local = times.tz_localize(
            options.events_timezone, np.ones(len(times), np.bool_), "shift_forward"
        )
        times, zoned = times.where(zoned, local.tz_convert(None)), np.ones(len(times), np.bool_)
    if options.scores_timezone:
        local = times.tz_localize("UTC").tz_convert(options.scores_timezone).tz_localize(None)
        times = times.where(~zoned, local)
    return as_ticks(times.to_numpy())


def zone_doubts(zoned: Flags, clock: Clock, options: EventOptions) -> Iterator[str]:
    own, theirs = options.events_timezone, options.scores_timezone
    if theirs is None and clock.zoned is not True and (own or zoned.any()):
        yield (
            "The events have a time zone, and the scores' times were taken to be in UTC. If they "
            "are local times with no zone, set scores_timezone."
        )
    if own is None and theirs is None and clock.zoned is not False and not zoned.all():
        yield (
            "Event times with no zone were taken to be on the clock of the data, which is UTC "
            f"{'because' if clock.zoned else 'if'} its times have a zone. For another, set "
            "events_timezone."
        )
