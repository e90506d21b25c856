"""What is done to readings before they become words: smoothing, and z-normalising by blocks."""

from typing import Literal

import numpy as np

from uoms.detectors.arrays import Flags, Floats
from uoms.table_io.base.timeline_schemas import TimeStep
from uoms.table_io.timeline.steps import to_times

WideScope = Literal["week", "month", "series"]
Scope = Literal["frame", WideScope]

MAX_SMOOTHING = 1000
FLAT_VALUE, LONE_VALUE = 0.1, 1.0
_NO_KERNEL_BELOW = 0.125
_ROUNDING = 1e-13


def smooth(values: Floats, starts: Flags, sigma: float) -> Floats:
    """Smooth by a Gaussian kernel, reflected at the ends of each stretch."""
    if sigma < _NO_KERNEL_BELOW:
        return values
    from scipy.ndimage import gaussian_filter1d

    stretches = np.split(values, np.flatnonzero(starts)[1:])
    return np.concatenate([gaussian_filter1d(each, sigma, axis=0) for each in stretches])


def normalise(values: Floats, blocks: Floats, flat: float) -> Floats:
    """Scale a column of values to mean 0 and deviation 1 within each run of equal `blocks`.

    A block that deviates by less than `flat` has no shape, and scaling would make one of its noise.
    """
    firsts = np.flatnonzero(np.diff(blocks, prepend=np.nan))
    sizes = np.diff(firsts, append=len(values))

    def means(of: Floats) -> Floats:
        return np.repeat(np.add.reduceat(of, firsts) / sizes, sizes)

    centre = means(values)
    deviation = np.sqrt(means((values - centre) ** 2))
    shaped = (deviation >= flat) & (deviation > _ROUNDING * np.abs(centre))
    shapeless = np.repeat(np.where(sizes == 1, LONE_VALUE, FLAT_VALUE), sizes)
    return np.asarray(np.divide(values - centre, deviation, out=shapeless, where=shaped))


def blocks_of(scope: WideScope, steps: Floats, step: TimeStep | None) -> Floats:
    """A number for each reading's block. Weeks and months need the `step` of an axis of dates."""
    if scope == "series":
        return np.zeros(len(steps))
    assert step is not None
    times = to_times(steps, step)
    if scope == "month":
        return times.astype("datetime64[M]").astype(np.float64)
    # NumPy's weeks begin on a Thursday.
    return (times + np.timedelta64(3, "D")).astype("datetime64[W]").astype(np.float64)
