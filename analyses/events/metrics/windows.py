"""Time cut into windows, counted back from each event."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from uoms.detectors.arrays import Flags, Floats, Indices


def tolerance(times: Floats) -> float:
    """Bound the rounding error in sorted times, so that 0.3 is on the edge 0.9 − 3 × 0.2."""
    return 2 * float(np.spacing(max(abs(times[0]), abs(times[-1])))) if len(times) else 0.0


@dataclass(frozen=True)
class Windows:
    """The windows that hold a sample, in time order. Each ends where the next one starts."""

    times: Floats
    events: Floats
    length: float
    firsts: Indices
    event: Indices
    k: Floats
    """0 for the positive window, which ends at its event. A float, as it can be of any size."""
    pooled: bool

    @classmethod
    def cut(cls, times: Floats, events: Floats, length: float, *, pooled: bool = False) -> Self:
        """Cut sorted times at sorted events. No sample may be later than the last event."""
        ends = events + max(tolerance(times), tolerance(events))
        pasts = np.searchsorted(times, ends, "right")
        firsts = np.append(0, pasts[:-1])
        (used,) = np.nonzero(pasts > firsts)
        # One more than the earliest sample needs, whichever way the division was rounded.
        deepest = np.floor((ends[used] - times[firsts[used]]) / length) + 1
        if pooled or deepest.sum() < len(times):
            # Few windows: look their edges up, and never touch the samples between.
            counts = np.full(len(used), 2) if pooled else deepest.astype(np.intp) + 1
            event = used.repeat(counts)
            k = (counts.cumsum().repeat(counts) - 1.0) - np.arange(len(event))
            past = np.searchsorted(times, ends[event] - k * length, "right")
            past = np.maximum(past, firsts[event])
            opens = np.append(0, past[:-1])
            filled = past > opens
            return cls(times, events, length, opens[filled], event[filled], k[filled], pooled)
        event = used.repeat((pasts - firsts)[used])
        k = np.floor((ends[event] - times) / length)
        (opens,) = np.nonzero(np.diff(k, prepend=-1).astype(bool) | np.diff(event, prepend=-1))
        return cls(times, events, length, opens, event[opens], k[opens], pooled)

    @cached_property
    def positive(self) -> Flags:
        return np.asarray(self.k == 0)

    @cached_property
    def sizes(self) -> Indices:
        return np.diff(self.firsts, append=len(self.times))

    @property
    def true_ranges(self) -> tuple[Indices, Indices]:
        """Each positive window's first sample, and the one past its last."""
        firsts = self.firsts[self.positive]
        return firsts, firsts + self.sizes[self.positive]

    @property
    def ends(self) -> Floats:
        return self.events[self.event] - self.k * self.length

    @property
    def starts(self) -> Floats:
        """Each window's start, cut short at the previous event or at the first sample of all."""
        limits = np.append(self.times[:1], self.events[:-1])[self.event]
        limits = np.maximum(limits, self.times[:1])
        whole = np.maximum(self.ends - self.length, limits)
        return np.where(self.positive | (not self.pooled), whole, limits)
