"""The options that move a finished model's threshold."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, model_validator

from uoms.core.option_fields import option
from uoms.core.validation import require_known, validate_fields
from uoms.table_io.base.options import ReadOptions

LEAST_ALARM_RATE = 1e-9
RATE_ADVICE = "Give a share of the normal rows, above 0 and at most 0.5, such as 0.001"


class ThresholdOptions(BaseModel):
    """Exactly one of them is given."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    alarm_rate: float | None = option(
        "The share of normal rows that may be flagged, such as 0.001.", ge=LEAST_ALARM_RATE, le=0.5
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
