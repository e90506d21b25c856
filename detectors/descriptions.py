"""The catalogue and fitted models, as users read about them."""

import inspect
from dataclasses import asdict
from typing import Any

from pydantic import BaseModel, Field

from detectors.catalogue import CATALOGUE, PRESETS, Preset, in_preset
from detectors.manifest import Member
from detectors.model import Model
from detectors.registry import GROUPS
from table_io.table import ColumnType


class CandidateDescription(BaseModel):
    name: str
    params: dict[str, Any]
    presets: list[Preset]


class FamilyDescription(BaseModel):
    family: str
    group: str
    description: str
    needs: dict[str, Any]
    parameters: dict[str, Any] = Field(description="A JSON Schema for each setting.")
    candidates: list[CandidateDescription]


def describe_families() -> list[FamilyDescription]:
    presets = {preset: in_preset(preset) for preset in PRESETS}
    return [
        FamilyDescription(
            family=family.family,
            group=group,
            description=inspect.getdoc(family) or "",
            needs=asdict(family.needs),
            parameters=family.params_type.model_json_schema()["properties"],
            candidates=[
                CandidateDescription(
                    name=candidate.name,
                    params=candidate.params,
                    presets=[name for name, held in presets.items() if candidate in held],
                )
                for candidate in CATALOGUE.values()
                if candidate.family == family.family
            ],
        )
        for group, families in GROUPS.items()
        for family in families
    ]


class ModelSummary(BaseModel):
    format_version: int
    members: list[Member]
    columns: dict[str, ColumnType] = Field(description="The columns that scoring needs.")
    threshold: float
    holds_training_rows: bool
    dataset_sha256: str


def summarise_model(model: Model) -> ModelSummary:
    manifest = model.manifest
    return ModelSummary(
        format_version=manifest.format_version,
        members=list(manifest.members),
        columns={name: manifest.columns[name] for name in model.expected.required},
        threshold=manifest.threshold,
        holds_training_rows=manifest.holds_training_rows,
        dataset_sha256=manifest.dataset_sha256,
    )
