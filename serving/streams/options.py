"""When flagged rows are an incident: the same in JSON, as keywords and as flags."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainValidator, WithJsonSchema

from uoms.analyses.events.options import Zone
from uoms.analyses.events.time_axis import SECOND, parse_length
from uoms.core.errors import InputError
from uoms.core.option_fields import option
from uoms.core.validation import require_known, validate_fields
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.timeline.durations import MINUTE, Duration, in_seconds

NEVER = "never"
_QUIET, _FEWEST_QUIET, _MOST_QUIET = 15 * MINUTE * SECOND, 5, 30
_LONGEST = 1e9


def _length(given: object) -> str | int:
    """Keep a length as it was written, with a bare number as an integer."""
    length = parse_length(given)
    if not 0 < in_seconds(length) <= _LONGEST or (length.unit is None and length.size % 1):
        raise ValueError("Give a time above 0, such as 10min, or a whole number of rows")
    if length.unit is None:
        return int(length.size)
    return f"{length.size:f}s" if isinstance(given, timedelta | np.timedelta64) else str(given)


def _silence(given: object) -> str | int:
    return NEVER if isinstance(given, str) and given == NEVER else _length(given)


_SCHEMA = WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "integer"}]})
Length = Annotated[str | int, PlainValidator(_length), _SCHEMA]
Silence = Annotated[str | int, PlainValidator(_silence), _SCHEMA]
_alarms = partial(option, panel="Alarms")
_failures = partial(option, panel="Known failures")


class AlarmOptions(BaseModel):
    """Each is a time such as 10min, or a number of rows. One that is unset has its default."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    min_duration: Length | None = _alarms(
        "How long flags must last to open an incident: 10min, or rows. One row if unset."
    )
    close_after: Length | None = _alarms(
        "How long it must be quiet to close one: 1h, or rows. If unset, 15min within 5 to 30 rows."
    )
    silent_after: Silence | None = _alarms(
        f"How long without a reading is an incident: 1h, steps or {NEVER}. About 10 steps if unset."
    )

    def given(self) -> dict[str, str | int]:
        return {name: value for name, value in self if value is not None}

    def durations(self, step: float | None) -> tuple[Duration, Duration]:
        """Give `min_duration` and `close_after`. `step` is in microseconds, if there are dates."""
        usual = min(max(round(_QUIET / step), _FEWEST_QUIET), _MOST_QUIET) if step else _MOST_QUIET
        return parse_length(self.min_duration or 1), parse_length(self.close_after or usual)

    def require_dates(self, *, dated: bool) -> None:
        """Refuse a time where the rows have no dates. A silence is measured by the clock."""
        for name in ("min_duration", "close_after"):
            if not dated and isinstance(getattr(self, name), str):
                raise InputError(f"The model's rows have no dates, so give {name} in rows.")


class ReplayOptions(AlarmOptions):
    window: Length | None = _failures(
        "How long before a failure an incident counts as its warning. If unset, 6h or 30 rows, "
        "whichever is longer."
    )
    start_column: str | None = _failures("The events' column of start times.")
    end_column: str | None = _failures("The events' column of end times.")
    events_timezone: Zone | None = _failures("The zone of event times that name none.")
    scores_timezone: Zone | None = _failures("The zone of the log's times, if they name none.")

    @property
    def alarms(self) -> AlarmOptions:
        return AlarmOptions(**{name: getattr(self, name) for name in AlarmOptions.model_fields})


def parse_replay_options(given: Mapping[str, Any]) -> tuple[ReplayOptions, ReadOptions]:
    """Check a replay's options, and those for reading its log."""
    require_known(given, [*ReplayOptions.model_fields, *ReadOptions.model_fields], ["events"])
    own = {name: given[name] for name in given if name in ReplayOptions.model_fields}
    rest = {name: given[name] for name in given if name not in own}
    return validate_fields(ReplayOptions, own), validate_fields(ReadOptions, rest)


def parse_mute(given: object) -> float:
    """Give the seconds of a time with its unit."""
    with suppress(ValueError):
        if (length := parse_length(given)).unit and 0 < in_seconds(length) <= _LONGEST:
            return in_seconds(length)
    raise InputError(
        f"A stream cannot be muted for {given!r:.80}. Give a time such as 30min or 2h."
    )


def parse_alarm_options(given: Mapping[str, Any]) -> AlarmOptions:
    require_known(given, [*AlarmOptions.model_fields])
    return validate_fields(AlarmOptions, given)
