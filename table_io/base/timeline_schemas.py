"""How raw rows become steps in time. It is learned once, and travels in the model file."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

Combine = Literal["mean", "min", "max"]
QualityCodes = Literal["words", "opc_da", "opc_ua", "zero_is_good", "zero_is_bad"]
Fill = Literal["linear", "quadratic", "cubic"]

SPLINE_ORDERS: dict[Fill, int] = {"quadratic": 2, "cubic": 3}


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class TimeStep(_Frozen):
    """The usual distance from one row to the next."""

    size: float = Field(gt=0)
    unit: Literal["seconds", "months", "units", "rows"] = Field(
        description="`units` are those of a numeric time column; `rows` means that there is none."
    )
    origin: float = Field(default=0, description="Where a step begins: Unix time, for seconds.")
    slack: float = Field(
        default=0, ge=0, lt=1, description="A reading this share of a step early belongs to it."
    )

    @property
    def dated(self) -> bool:
        """Whether the time axis holds dates."""
        return self.unit in ("seconds", "months")


class TimeGrid(_Frozen):
    """Readings are combined into one line per step."""

    sensor_column: str | None = Field(description="Set for a long table, which is pivoted.")
    value_column: str | None
    quality_column: str | None = Field(description='A reading that it marks "bad" is missing.')
    quality_codes: QualityCodes = Field(default="words", description="How that column marks one.")
    constant_columns: tuple[str, ...] = Field(description="New rows must not mix their values.")
    combine: dict[str, Combine] = Field(description="For each sensor that holds numbers.")


class Timeline(_Frozen):
    time_column: str | None
    step: TimeStep
    period: int | None = Field(ge=2, description="The main period in steps, if there is one.")
    max_gap: int = Field(ge=0, description="The most steps that a gap may lack and be bridged.")
    even: bool = Field(description="Whether rows come each step, so that an absent one is a gap.")
    repeats: bool = Field(default=False, description="Whether a sensor's times repeat.")
    causal: bool
    fill: Fill = Field(default="linear", description="A spline also cuts out any longer gap.")
    grid: TimeGrid | None
    sensors: tuple[str, ...] = Field(min_length=1, description="The features.")
    slow: tuple[str, ...] = Field(default=(), description="Their silence makes no step idle.")
    timezone: str | None = Field(default=None, description="The local clock, for times in UTC.")
    offsets: tuple[tuple[float, float], ...] = Field(
        default=(), description="Or else: from each Unix time on, its seconds ahead of UTC."
    )
    closed: tuple[str, ...] = Field(default=(), description="Dates that get no score.")


class SeriesProfile(Timeline):
    """A timeline, and what it makes of the uploaded rows."""

    steps: int = Field(description="The lines of the scores: rows, or steps of the grid.")
    stretches: int = Field(description="The parts between long gaps.")
    idle: int = Field(description="Lines that get no score, as most sensors are silent.")
    filled: int = Field(description="Missing cells in the other lines.")
    dropped: tuple[str, ...] = Field(description="Sensors with too little data.")

    def timeline(self) -> Timeline:
        return Timeline.model_validate(self.model_dump())
