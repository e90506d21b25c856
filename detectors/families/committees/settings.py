"""The settings of the ensembles, and how they name their members."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from uoms.detectors.base.detector import Params, with_defaults
from uoms.detectors.base.series_detector import SeriesParams

FIVE_NETWORKS = ("ae-deep", "conv-ae", "lstm-deep", "lstm-ae", "lstm-vae")
MAX_MEMBERS = 200


class MemberSpec(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    family: str
    params: dict[str, Any] = {}


def _can_be_a_member(member: str | MemberSpec, info: ValidationInfo) -> str | MemberSpec:
    """Run the check that the catalogue passes as the context: only it knows the candidates."""
    if info.context is not None:
        info.context(member)
    return member


def _is_a_name_or_spec(member: Any) -> Any:
    try:
        return member if isinstance(member, str) else MemberSpec.model_validate(member)
    except ValidationError:
        raise ValueError('give a name, or {"family": "KNN", "params": {...}}') from None


MemberSetting = Annotated[
    str | MemberSpec, BeforeValidator(_is_a_name_or_spec), AfterValidator(_can_be_a_member)
]


class CommitteeParams(SeriesParams):
    """The settings that all ensembles share. `smooth` and `causal` go to every member."""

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
    def member_specs(self) -> tuple[str | MemberSpec, ...]:
        raise NotImplementedError

    @property
    def copies(self) -> int:
        """How many members are made from each candidate in `member_specs`."""
        return 1


class MixedParams(CommitteeParams):
    members: tuple[MemberSetting, ...] = Field(
        FIVE_NETWORKS, min_length=1, max_length=50, description="Names, or {family, params}."
    )

    @property
    def member_specs(self) -> tuple[str | MemberSpec, ...]:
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


class VotingParams(VoteParams, MixedParams):
    pass


class BaggingParams(VoteParams):
    member: MemberSetting = Field("conv-ae", description="A name, or {family, params}.")
    n_estimators: int = Field(17, ge=1, le=MAX_MEMBERS, description="How many of it.")

    @property
    def member_specs(self) -> tuple[str | MemberSpec, ...]:
        return (self.member,)

    @property
    def copies(self) -> int:
        return self.n_estimators


class RotatedBaggingParams(RotationParams, BaggingParams):
    pass


@with_defaults(fraction=0.8)
class StackingParams(RotationParams, RegressionParams):
    n_estimators: int = Field(12, ge=1, le=MAX_MEMBERS, description="Copies of each of `members`.")

    @property
    def copies(self) -> int:
        return self.n_estimators

    @model_validator(mode="after")
    def _is_not_too_large(self) -> Self:
        if len(self.members) * self.n_estimators > MAX_MEMBERS:
            raise ValueError(f"members times n_estimators must be at most {MAX_MEMBERS}")
        return self
