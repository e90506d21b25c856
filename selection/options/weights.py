"""The weights of the surrogates."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, model_validator

_Weight = Annotated[float, Field(ge=0, le=1e6, allow_inf_nan=False)]


class Weights(BaseModel):
    """How much each surrogate counts in the aggregations."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    centrality: _Weight = 1.0
    injection: _Weight = 1.0
    cohesion: _Weight = 1.0

    @model_validator(mode="after")
    def _one_counts(self) -> "Weights":
        if not (self.centrality or self.injection or self.cohesion):
            raise ValueError("At least one weight must be above 0")
        return self

    @classmethod
    def name_in_order(cls, weights: Sequence[object]) -> dict[str, object]:
        if len(weights) != len(cls.model_fields):
            raise ValueError("Give three weights: centrality, injection and cohesion")
        return dict(zip(cls.model_fields, weights, strict=True))


SERIES_WEIGHTS = Weights(centrality=2, injection=1, cohesion=0)
"""Cohesion looks at single rows, and so favours the candidates that are as blind to time."""
