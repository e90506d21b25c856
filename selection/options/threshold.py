"""The options that move a finished model's threshold."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from uoms.core.errors import InputError
from uoms.core.option_fields import option
from uoms.core.validation import require_known, validate_fields
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.timeline_schemas import Timeline
from uoms.table_io.timeline.durations import Duration, in_seconds

RATE_ADVICE = (
    "Give a share of the normal rows, above 0 and at most 0.5, such as 0.001, or alarms per time, "
    "such as 1/week"
)

_LEAST_RATE = 1e-9
_PER_TIME = re.compile(r"\s*(\d{1,9}(?:\.\d{1,9})?|\.\d{1,9})\s*(?:/|per\b)(.{1,40})", re.I)


class SpanRate(NamedTuple):
    """So many spans of flagged rows in so many seconds."""

    spans: float
    seconds: float

    @classmethod
    def parse(cls, text: str) -> Self:
        if match := _PER_TIME.fullmatch(text):
            spans, length = float(match[1]), Duration.parse(match[2])
            if spans and length.size and length.unit:
                return cls(spans, in_seconds(length))
        raise ValueError(RATE_ADVICE)

    def per_step(self, timeline: Timeline | None) -> float:
        if timeline is None or not timeline.step.dated:
            raise InputError(
                "An alarm_rate per time needs a series with dates. Give a share of the normal "
                "rows, such as 0.001."
            )
        return self.spans * in_seconds(timeline.step) / self.seconds


def _check_span_rate(text: str) -> str:
    SpanRate.parse(text)
    return text.strip()


AlarmRate = (
    Annotated[float, Field(ge=_LEAST_RATE, le=0.5)]
    | Annotated[str, AfterValidator(_check_span_rate)]
)


class ThresholdOptions(BaseModel):
    """Exactly one of them is given."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    alarm_rate: AlarmRate | None = option(
        "The false alarms to allow: a share of normal rows such as 0.001, or such as 1/week."
    )
    contamination: float | None = option("The share of rows to flag, from 0 to 0.5.", ge=0, le=0.5)
    threshold: float | None = option("The score above which a row is flagged.")

    @model_validator(mode="after")
    def _require_one(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise ValueError("Give exactly one of alarm_rate, contamination and threshold")
        return self


def parse_threshold_options(given: Mapping[str, Any]) -> tuple[ThresholdOptions, ReadOptions]:
    """Part the options into those of the threshold, and those for reading rows to calibrate on."""
    require_known(given, [*ThresholdOptions.model_fields, *ReadOptions.model_fields])
    own = {name: given.get(name) for name in ThresholdOptions.model_fields}
    reading = {name: value for name, value in given.items() if name not in own}
    options = validate_fields(ThresholdOptions, own, advice={"alarm_rate": RATE_ADVICE})
    return options, validate_fields(ReadOptions, reading)
