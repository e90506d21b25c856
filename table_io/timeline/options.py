"""What a user can say about a series and its layout, in place of our guesses."""

from numbers import Real
from typing import Any

from pydantic import Field, field_validator

from uoms.table_io.base.options import RoleOptions, named_words
from uoms.table_io.base.timeline_schemas import Combine, Fill
from uoms.table_io.timeline.durations import Duration

EVERY_SENSOR = "*"


class LayoutOptions(RoleOptions):
    group_by: str | None = Field(
        default=None, description="Run one selection for each value of this column."
    )
    sensor_column: str | None = Field(
        default=None, description="In a long table, the column that names each reading's sensor."
    )
    value_column: str | None = Field(
        default=None, description="In a long table, the column that holds the readings."
    )
    step: str | None = Field(
        default=None, description="Put the readings on a time grid of this step, such as 10min."
    )
    combine: dict[str, Combine] = Field(
        default={},
        description="A step's readings become their mean, min or max: for all sensors, or by "
        'sensor, as in {"vibration": "max"}.',
    )
    max_gap: str | None = Field(
        default=None,
        description="Shorter gaps are bridged, longer ones cut out: a time such as 8h, or steps.",
    )
    fill: Fill = Field(
        default="linear",
        description="How short gaps are bridged. With a quadratic or cubic spline, a longer gap in "
        "any one sensor is cut out.",
    )
    min_coverage: float = Field(
        default=0.25,
        ge=0,
        le=1,
        description="Drop a sensor that reports for less than this share of the others' time.",
    )
    period: str | None = Field(
        default=None, description="The main period: a time such as 1d, steps, or 0 for none."
    )
    causal: bool = Field(
        default=False, description="Allow only candidates and gap filling that never look ahead."
    )

    @field_validator("group_by", "sensor_column", "value_column", mode="before")
    @classmethod
    def _read_name(cls, value: object) -> object:
        return str(value) if type(value) is int else None if value == "" else value

    @field_validator("step", "max_gap", "period", mode="before")
    @classmethod
    def _read_duration(cls, value: Any) -> object:
        if hasattr(value, "total_seconds"):
            value = f"{value.total_seconds():f}s"
        elif isinstance(value, Real) and not isinstance(value, bool):
            value = str(value)
        if isinstance(value, str) and value:
            Duration.parse(value)
        return None if value == "" else value

    @field_validator("combine", mode="before")
    @classmethod
    def _read_combine(cls, value: Any) -> object:
        """A flag or form field holds `max`, `flow=max` or JSON, and may be repeated."""
        return {name or EVERY_SENSOR: str(how).strip().lower() for name, how in named_words(value)}
