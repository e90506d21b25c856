"""Counters, which are judged by their rates."""

import numpy as np

from uoms.detectors.arrays import Flags, Floats

_LEAST_RISES, _RISES_PER_RESET = 10, 5
_STRAY_FALLS = 0.002
_DIGITS = 12


def _resets(values: Floats) -> Flags:
    """Mark the steps at which a count starts again or wraps round: it loses half or more."""
    return (values[1:] < values[:-1]) & (values[1:] <= values[:-1] / 2)


def is_counter(values: Floats) -> bool:
    """Whether the values only ever rise or stay, but for a few resets."""
    steps, resets = np.diff(values), _resets(values)
    rises, falls = np.sum(steps > 0), np.sum((steps < 0) & ~resets)
    enough = max(_LEAST_RISES, _RISES_PER_RESET * resets.sum())
    return bool(rises >= enough and falls <= _STRAY_FALLS * rises)


def rates(values: Floats, ticks: Floats, longest: int, hour: float | None) -> Floats:
    """Give the rise per step since the reading before, or NaN where that says nothing.

    It says nothing after a reset, after over `longest` steps, and where a local clock may have
    changed: times repeat, or skip just an `hour`, which is given in steps.
    """
    elapsed = np.diff(ticks)
    repeated = (elapsed == 0) | np.append(False, elapsed == 0)[:-1]
    unknown = _resets(values) | repeated | (np.rint(elapsed) > longest)
    if hour is not None and hour >= 1:
        unknown |= np.abs(elapsed - 1 - hour) < 0.25
    # The rounding of large counts must not pass for a change of rate.
    size = np.maximum(np.abs(values[1:]), 1e-100)
    unit = 10 ** (np.floor(np.log10(size)) - _DIGITS)
    risen = np.where(values[1:] % 1, np.rint(np.diff(values) / unit) * unit, np.diff(values))
    found = np.where(unknown, np.nan, risen / np.where(unknown, 1, elapsed))
    return np.append(np.nan, found.astype(np.float32))[: len(values)]
