"""What a user can say about a series and its layout, in place of our guesses."""

from functools import partial
from numbers import Real
from typing import Annotated, Any

from pydantic import AfterValidator, field_validator

from uoms.core.option_fields import option
from uoms.table_io.base.options import RoleOptions, column_option, parse_pairs
from uoms.table_io.base.timeline_schemas import Combine, Fill
from uoms.table_io.timeline.date_ranges import read_closed
from uoms.table_io.timeline.durations import Duration
from uoms.table_io.types.zones import zone_name

EVERY_SENSOR = "*"

SERIES_PANEL = "Series and plant data"

_series = partial(option, panel=SERIES_PANEL)


class LayoutOptions(RoleOptions):
    group_by: str | None = column_option("Run one selection for each value of this column.")
    sensor_column: str | None = _series("In a long table, the column that names the sensor.")
    value_column: str | None = _series("In a long table, the column of readings.")
    step: str | None = _series("Put the readings on a time grid of this step, such as 10min.")
    combine: dict[str, Combine] = _series(
        "How a step's readings become one: mean (default), min, max, or SENSOR=max.", {}
    )
    max_gap: str | None = _series("Shorter gaps are bridged, longer ones cut out: 8h, or steps.")
    fill: Fill = _series(
        "The curve that bridges short gaps. A spline also cuts out one sensor's long gaps.",
        "linear",
    )
    min_coverage: float = _series(
        "Drop a sensor that reports for less than this share of the others' time.", 0.25, ge=0, le=1
    )
    period: str | None = _series("The main period: a time such as 1d, steps, or 0 for none.")
    causal: bool = _series("Allow only candidates and gap filling that never look ahead.", False)
    timezone: Annotated[str, AfterValidator(zone_name)] | None = _series(
        "For times in UTC, the zone whose clock the cycles follow, such as Europe/Rome."
    )
    closed: tuple[str, ...] = _series(
        "Holidays and maintenance, neither learned from nor flagged: 2025-12-24..2026-01-06.", ()
    )

    @field_validator("closed", mode="before")
    @classmethod
    def _read_closed(cls, value: object) -> list[str]:
        return read_closed(value)

    @field_validator("group_by", "sensor_column", "value_column", "timezone", mode="before")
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
        return {name or EVERY_SENSOR: str(how).strip().lower() for name, how in parse_pairs(value)}
