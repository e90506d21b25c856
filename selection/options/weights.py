"""The weights of the surrogates."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, create_model, model_validator

from uoms.selection.surrogates.registry import SURROGATES

_NAMES = [each.name for each in SURROGATES]
_CLASSIC = _NAMES[:3]
"""Giraudo (2022) has these. Any other counts 0 unless named, so old weights keep their meaning."""

_Weight = Annotated[float, Field(ge=0, le=1e6, allow_inf_nan=False)]
_FIELDS: dict[str, Any] = {name: (_Weight, float(name in _CLASSIC)) for name in _NAMES}


class Weights(create_model("PerSurrogate", **_FIELDS), BaseModel):  # type: ignore[misc]
    """How much each surrogate counts in the aggregations."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="after")
    def _require_one_above_zero(self) -> Self:
        if not any(self.model_dump().values()):
            raise ValueError("At least one weight must be above 0")
        return self

    @classmethod
    def name_in_order(cls, weights: Sequence[object]) -> dict[str, object]:
        if not len(_CLASSIC) <= len(weights) <= len(_NAMES):
            later = "".join(f", then optionally {name}" for name in _NAMES[len(_CLASSIC) :])
            raise ValueError("Give three weights: {}, {} and {}".format(*_CLASSIC) + later)
        return dict(zip(_NAMES, weights, strict=False))


TABLE_WEIGHTS = Weights(**{each.name: each.table_weight for each in SURROGATES})
SERIES_WEIGHTS = Weights(**{each.name: each.series_weight for each in SURROGATES})
