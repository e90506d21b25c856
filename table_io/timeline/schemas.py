"""How raw rows become steps in time. It is learned once, and travels in the model file."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

Combine = Literal["mean", "min", "max"]


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Step(_Stored):
    """The usual distance from one row to the next."""

    size: float = Field(gt=0)
    unit: Literal["seconds", "months", "units", "rows"] = Field(
        description="`units` are those of a numeric time column; `rows` means that there is none."
    )
    origin: float = Field(default=0, description="Where a step begins: Unix time, for seconds.")


class Grid(_Stored):
    """Readings are combined into one line per step."""

    sensor_column: str | None = Field(description="Set for a long table, which is pivoted.")
    value_column: str | None
    combine: dict[str, Combine] = Field(description="For each sensor that holds numbers.")


class Timeline(_Stored):
    time_column: str | None
    step: Step
    period: int | None = Field(ge=2, description="The main period in steps, if there is one.")
    max_gap: int = Field(ge=0, description="The most steps that a gap may lack and be bridged.")
    causal: bool
    grid: Grid | None
    sensors: tuple[str, ...] = Field(min_length=1, description="The features.")


class SeriesProfile(Timeline):
    """A timeline, and what it makes of the uploaded rows."""

    steps: int = Field(description="The lines of the scores: rows, or steps of the grid.")
    stretches: int = Field(description="The parts between long gaps.")
    idle: int = Field(description="Lines that get no score, as most sensors are silent.")
    filled: int = Field(description="Missing cells in the other lines.")
    dropped: tuple[str, ...] = Field(description="Sensors with too little data.")

    def timeline(self) -> Timeline:
        return Timeline.model_validate(self.model_dump())
