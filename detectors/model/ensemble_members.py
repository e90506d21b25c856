"""A look inside the ensembles of a model: what each member reads, and how it scores."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from uoms.core.errors import InputError
from uoms.detectors.base.detector import OWN_THRESHOLD
from uoms.detectors.catalogue.registry import FAMILIES
from uoms.detectors.families.committees.committee import Committee
from uoms.detectors.families.committees.settings import CommitteeParams
from uoms.detectors.model.fitted import FittedModel, ScoredRows
from uoms.detectors.pipeline.detector import PipelineDetector, without_pipeline
from uoms.detectors.preprocessing.columns import Columns
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits
from uoms.table_io.base.table import Table

ENSEMBLE_FAMILIES = {name for name, family in FAMILIES.items() if issubclass(family, Committee)}


class EnsembleMember(BaseModel):
    name: str = Field(description="Its number, and the candidate that it is a copy of.")
    family: str
    features: list[str]
    rotation: list[list[float]] | None = Field(
        description="It reads its features' z-scores times this matrix: a line for each feature."
    )
    threshold: float = Field(description="It flags a score above this.")
    floor: float = Field(description="Its score counts as (score − floor) / (threshold − floor).")
    weight: float | None = Field(description="Of that ratio, in the regression.")


class Ensemble(BaseModel):
    name: str
    family: str
    threshold: float = Field(description="Its own: a majority, or the regression's probability.")
    intercept: float | None = Field(description="Of the regression.")
    members: list[EnsembleMember]


class _FoundEnsemble(NamedTuple):
    name: str
    committee: Committee[CommitteeParams]
    pipeline: PipelineDetector | None


def _find_ensembles(model: FittedModel) -> list[_FoundEnsemble]:
    found = []
    for member, detector in zip(model.manifest.members, model.detectors, strict=True):
        pipeline = detector if isinstance(detector, PipelineDetector) else None
        if isinstance(bare := without_pipeline(detector), Committee):
            found.append(_FoundEnsemble(member.name, bare, pipeline))
    return found


def require_ensembles(model: FittedModel) -> None:
    if not _find_ensembles(model):
        names = " + ".join(member.name for member in model.manifest.members)
        raise InputError(
            f"This model, {names}, holds no voting, bagging or stacking ensemble. Export such a "
            "candidate from its selection."
        )


def _names(committee: Committee[CommitteeParams]) -> list[str]:
    return [f"{number}-{each.name}" for number, each in enumerate(committee.candidates, 1)]


def describe_ensembles(model: FittedModel, *, rotations: bool = True) -> list[Ensemble]:
    """Describe each ensemble. A wide table's `rotations` are millions of numbers."""
    columns = Columns.of(model.manifest.preprocessing).names
    return [_describe(each, columns, rotations) for each in _find_ensembles(model)]


def _describe(found: _FoundEnsemble, columns: list[str], rotations: bool) -> Ensemble:
    name, committee, pipeline = found
    state = committee.state
    if pipeline is not None:
        columns = [columns[index] for index in pipeline.kept]
    if "projection" in state:
        columns = [f"random projection {i + 1}" for i in range(state["projection"].shape[1])]
    members = [
        EnsembleMember(
            name=own,
            family=committee.candidates[i].family,
            features=[columns[c] for c in state.get(f"features.{i}", range(len(columns)))],
            rotation=state[f"rotation.{i}"].tolist() if rotations and committee.rotates else None,
            threshold=state["thresholds"][i],
            floor=state["floors"][i],
            weight=state["weights"][i] if "weights" in state else None,
        )
        for i, own in enumerate(_names(committee))
    ]
    return Ensemble(
        name=name,
        family=committee.family,
        threshold=float(state[OWN_THRESHOLD]),
        intercept=float(state["intercept"]) if "intercept" in state else None,
        members=members,
    )


def score_members(
    model: FittedModel, table: Table, limits: SizeLimits = LOCAL_LIMITS
) -> ScoredRows:
    """The model's scores, then `ENSEMBLE/MEMBER/score` and `…/is_anomaly` for each member."""
    require_ensembles(model)
    (frame, warnings), lines, *_ = model.score_lines(table, limits)
    return ScoredRows(with_members(model, lines, frame, limits, table), warnings)


def with_members(
    model: FittedModel,
    lines: pd.DataFrame,
    frame: pd.DataFrame,
    limits: SizeLimits,
    table: Table | None = None,
) -> pd.DataFrame:
    """Add the members' columns to `frame`, which has the model's own scores of the lines."""
    ensembles = _find_ensembles(model)
    limits.check_shape(len(frame), sum(2 * len(each.committee.candidates) for each in ensembles))
    prepared, columns = model.prepare(lines, table), {}
    for name, committee, pipeline in ensembles:
        series = prepared.series if pipeline is None else pipeline.process(prepared.series)
        every = committee.member_scores(series, committee.window_scores(series))
        thresholds = committee.state["thresholds"]
        for member, own, threshold in zip(_names(committee), every.T, thresholds, strict=True):
            by_line = pd.Series(prepared.by_line(own, len(lines)), lines.index)
            scores = np.asarray(by_line.reindex(frame["row"]))
            columns[f"{name}/{member}/score"] = scores
            columns[f"{name}/{member}/is_anomaly"] = scores > threshold
    return pd.concat([frame, pd.DataFrame(columns)], axis=1)
