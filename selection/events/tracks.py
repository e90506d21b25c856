"""What is to be judged: each detector's scores in time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats, Scores
from selection.events.clock import Clock
from table_io.schemas import Group


class Track(NamedTuple):
    """Sorted by time, and finite."""

    times: Floats
    scores: Scores
    unscored: int

    @classmethod
    def of(cls, times: Floats, scores: Scores) -> "Track":
        """NaN marks a missing time or score."""
        given = len(times)
        if (missing := np.isnan(times) | np.isnan(scores)).any():
            times, scores = times[~missing], scores[~missing]
        if (times[1:] < times[:-1]).any():
            order = np.argsort(times)
            if ((ordered := times[order])[1:] == ordered[:-1]).any():
                # Several times slower, and only needed to keep equal times in the order given.
                order = np.argsort(times, kind="stable")
            times, scores = ordered, scores[order]
        return cls(times, scores, given - len(times))


@dataclass(frozen=True)
class Entrants:
    """The tracks are made when asked for, so that a hundred long ones are never held at once."""

    clock: Clock
    period: tuple[float, float]
    tracks: Mapping[str, Callable[[], Track]]
    label_free_ranks: Mapping[str, int] = field(default_factory=dict)
    group: Group | None = None
    notes: tuple[str, ...] = ()
