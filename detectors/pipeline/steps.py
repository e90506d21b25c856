"""The settings of a pipeline. docs/how-to/clean-period.md gives the order of its steps."""

import re
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, field_validator

from uoms.core.errors import InputError
from uoms.core.validation import first_problem
from uoms.detectors.base.detector import Params

Scaler = Literal["none", "standard", "robust", "minmax"]
Strictness = Literal["none", "low", "med", "high"]

_SMOOTHINGS = re.compile(r"none|savgol:\d{1,3}:\d|median:\d{1,3}|lowpass:0?\.\d{1,6}", re.ASCII)
_DETRENDINGS = re.compile(r"none|difference|hp:[1-9]\d{0,8}", re.ASCII)
_LONGEST, _LEAST_ALPHA = 201, 0.01

PRESETS: dict[str, dict[str, Any]] = {"row-wise": {}, "time-aware": {"detrend": "hp:129600"}}
TIME_AWARE_ROWS = 500_000
"""From this many training rows, `auto` detrends for the models that read time."""


class PipelineSteps(Params):
    """The preprocessing steps of a pipeline. The defaults are the preset `row-wise`."""

    drop_constants: bool = Field(True, description="Drop columns that never move in training.")
    smoothing: str = Field(
        "savgol:7:2", description="none, savgol:LENGTH:ORDER, median:LENGTH or lowpass:ALPHA."
    )
    detrend: str = Field("none", description="none, difference, or hp:LAMBDA for Hodrick-Prescott.")
    scaler: Scaler = Field("standard", description="With none, the model reads the file's units.")
    correlation: Strictness = Field(
        "high", description="How high a correlation makes the later column redundant."
    )
    greedy: bool | None = Field(
        None,
        description="Also drop a column that only a dropped one makes redundant. By default, if "
        "there are over 50 columns.",
    )

    @field_validator("smoothing")
    @classmethod
    def _check_smoothing(cls, text: str) -> str:
        if not _SMOOTHINGS.fullmatch(text):
            raise ValueError("Give none, or a filter such as savgol:7:2, median:5 or lowpass:0.3")
        kind, numbers = parts_of(text)
        if kind in ("savgol", "median") and not 2 <= numbers[0] <= _LONGEST:
            raise ValueError(f"A filter's length is from 2 to {_LONGEST}")
        if kind == "savgol" and numbers[1] >= numbers[0]:
            raise ValueError("The order of savgol:LENGTH:ORDER must be below its length")
        if kind == "lowpass" and numbers[0] < _LEAST_ALPHA:
            raise ValueError(f"The share of lowpass:ALPHA is at least {_LEAST_ALPHA}")
        return text

    @field_validator("detrend")
    @classmethod
    def _check_detrend(cls, text: str) -> str:
        if not _DETRENDINGS.fullmatch(text):
            raise ValueError("Give none, difference, or hp with a whole λ below 10⁹, as in hp:1600")
        return text

    @classmethod
    def read(cls, given: object) -> Self:
        """Read the steps from a preset's name, or from a mapping of settings."""
        if isinstance(given, str) and given in PRESETS:
            given = PRESETS[given]
        if not isinstance(given, Mapping):
            raise InputError(
                f'A pipeline is {" or ".join(PRESETS)}, or settings such as {{"detrend": '
                f'"hp:1600"}}, not {given!r:.80}.'
            )
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            problem = first_problem(error)
            raise InputError(
                f'Setting "{problem.field}" of the pipeline: {problem.message}. Its settings are: '
                f"{', '.join(cls.model_fields)}."
            ) from None

    @property
    def label(self) -> str:
        """The suffix that these steps add to a candidate's name."""
        if preset := next((name for name in PRESETS if self == self.read(name)), None):
            return preset
        words = [self.smoothing, self.detrend, self.scaler, self.correlation]
        words += ["constants"] * (not self.drop_constants)
        words += [] if self.greedy is None else ["greedy" if self.greedy else "iterative"]
        return "-".join(word.replace(":", "", 1).replace(":", ".") for word in words)

    @property
    def needs_order(self) -> bool:
        return (self.smoothing, self.detrend) != ("none", "none")


def parts_of(setting: str) -> tuple[str, list[float]]:
    kind, *numbers = setting.split(":")
    return kind, list(map(float, numbers))
