"""Who sits in an ensemble."""

from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
)

from uoms.detectors.base.detector import Params
from uoms.detectors.base.series_detector import SeriesParams

FIVE_NETWORKS = ("ae-deep", "conv-ae", "lstm-deep", "lstm-ae", "lstm-vae")
MAX_MEMBERS = 200


class Spelled(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    family: str
    params: dict[str, Any] = {}


def _can_be_a_member(member: str | Spelled, info: ValidationInfo) -> str | Spelled:
    """Only the catalogue knows the candidates, so it passes its check as the context."""
    if info.context is not None:
        info.context(member)
    return member


def _is_a_name_or_spelled(member: Any) -> Any:
    try:
        return member if isinstance(member, str) else Spelled.model_validate(member)
    except ValidationError:
        raise ValueError('give a name, or {"family": "KNN", "params": {...}}') from None


Member = Annotated[
    str | Spelled, BeforeValidator(_is_a_name_or_spelled), AfterValidator(_can_be_a_member)
]


class CommitteeParams(SeriesParams):
    """`smooth` and `causal` go to every member."""

    quantile: float = Field(
        0.99,
        gt=0,
        le=1,
        description="A member with no threshold of its own flags above this quantile of its "
        "training scores.",
    )
    drop_extremes: bool = Field(
        True, description="Train without the most extreme rows, which would raise each threshold."
    )

    @property
    def named(self) -> tuple[str | Spelled, ...]:
        raise NotImplementedError

    @property
    def copies(self) -> int:
        """Of each that is `named`."""
        return 1


class MixedParams(CommitteeParams):
    members: tuple[Member, ...] = Field(
        FIVE_NETWORKS, min_length=1, max_length=50, description="Names, or {family, params}."
    )

    @property
    def named(self) -> tuple[str | Spelled, ...]:
        return self.members


class VoteParams(CommitteeParams):
    combination: Literal["vote", "mean"] = Field(
        "vote",
        description="The share of members that flag a row, or the `mean` of their scores in "
        "units of their thresholds, which has no ties.",
    )


class RotationParams(Params):
    groups: int = Field(2, ge=1, le=128, description="Groups of columns, each rotated on its own.")
    fraction: float = Field(0.75, gt=0, le=1, description="Of the rows, for each group's PCA.")


class RegressionParams(MixedParams):
    probability: float = Field(0.5, gt=0, lt=1, description="Its own threshold: flag from here.")
    C: float = Field(1.0, ge=1e-6, le=1e6, description="The inverse of the L2 penalty.")
