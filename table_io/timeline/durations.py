"""Lengths of time, as people write and read them."""

import re
from typing import Literal, NamedTuple

from uoms.core.errors import InputError
from uoms.table_io.base.timeline_schemas import TimeStep

MINUTE, HOUR, DAY, WEEK = 60, 3600, 86_400, 604_800
MONTH = 365.25 / 12 * DAY

_SECONDS: dict[str, float] = {
    "week w wk": WEEK,
    "day d": DAY,
    "hour h hr": HOUR,
    "minute min m": MINUTE,
    "second s sec": 1,
    "millisecond ms": 1e-3,
    "microsecond us": 1e-6,
}
_MONTHS: dict[str, float] = {"year y yr": 12, "month mo": 1}
_WRITTEN = re.compile(r"\s*(\d{1,12}(?:\.\d{0,12})?(?:e-\d\d?)?|\.\d{1,12})?\s*([A-Za-z]*)\s*")


class Duration(NamedTuple):
    size: float
    unit: Literal["seconds", "months"] | None

    @classmethod
    def parse(cls, text: str) -> "Duration":
        # To some M is a month, and to others a minute.
        if (match := _WRITTEN.fullmatch(text)) and any(match.groups()) and match[2] != "M":
            size, word = float(match[1] or 1), match[2].lower()
            if not word:
                return cls(size, None)
            for table in (_SECONDS, _MONTHS):
                for names, factor in table.items():
                    if word in names.split() or (len(word) > 3 and word[:-1] in names.split()):
                        return cls(size * factor, "seconds" if table is _SECONDS else "months")
        raise ValueError("Give a number and a unit, such as 30s, 10min, 8h, 1d, 1w or 1month")

    def in_steps(self, step: TimeStep, option: str) -> int:
        """Convert the length to steps. A bare number counts steps already."""
        if self.unit is None:
            return round(self.size)
        if not step.dated:
            raise InputError(
                f"The time axis holds no dates, so give {option} as a number of steps."
            )
        return min(round(in_seconds(self) / in_seconds(step)), 10**12)


def in_seconds(length: Duration | TimeStep) -> float:
    return length.size * (MONTH if length.unit == "months" else 1)


def in_words(step: TimeStep, count: int = 1) -> str:
    """Put so many steps in words, such as "10 minutes"."""
    size, name = step.size * count, step.unit[:-1]
    for names, factor in {"seconds": _SECONDS, "months": _MONTHS}.get(step.unit, {}).items():
        if size >= factor and abs(size / factor - round(size / factor)) < 1e-9:
            size, name = size / factor, names.split()[0]
            break
    return f"{size:g} {name}{'' if round(size, 9) == 1 else 's'}"
