"""Numbers for people: few digits, but never so few that different numbers look alike.

`brief` and `percent` in report/static/dom.js follow the same rules on the pages.
"""

import math
from collections.abc import Iterable
from itertools import pairwise

_MOST_DIGITS = 15
_ROUNDING_ERROR = 1e-14


def significant_digits(value: float, beside: Iterable[float] = (), least: int = 4) -> int:
    """Count the digits that keep a whole part, and tell apart the value and those `beside` it."""
    if not (math.isfinite(value) and value):
        return least
    whole = math.floor(math.log10(abs(value))) + 1
    needed = [least, whole if whole <= _MOST_DIGITS else 0]
    for low, high in pairwise(sorted(filter(math.isfinite, [value, *beside]))):
        if _ROUNDING_ERROR * abs(high) < (half := high / 2 - low / 2):
            needed.append(whole - math.floor(math.log10(half)))
    return min(max(needed), _MOST_DIGITS)


def brief(value: float, beside: Iterable[float] = (), least: int = 4) -> str:
    return f"{value:.{significant_digits(value, beside, least)}g}"


def percent(share: float, decimals: int = 0) -> str:
    """Write a share, which is 0% or 100% only if it is exactly that."""
    step = 10.0 ** -(decimals + 2)
    if 0 < share < step:
        return f"<{step:.{decimals}%}"
    return f">{1 - step:.{decimals}%}" if 1 - step < share < 1 else f"{share:.{decimals}%}"
