"""The catalogue and fitted models, as users read about them."""

import inspect
import logging
from dataclasses import asdict
from typing import Any

from pydantic import BaseModel, Field

from uoms.core.errors import InputError
from uoms.detectors.catalogue.candidate import Candidate, find_candidate, settings_of
from uoms.detectors.catalogue.plugins import installed
from uoms.detectors.catalogue.presets import CATALOGUE, CONTEXT, PRESETS, in_preset
from uoms.detectors.catalogue.pyod.classes import ACCEPTED
from uoms.detectors.catalogue.registry import GROUPS, Preset, find_family
from uoms.detectors.model.fitted import FittedModel
from uoms.detectors.model.manifest import Axis, ModelMember
from uoms.table_io.base.schemas import ColumnType, Group, IdType
from uoms.table_io.base.timeline_schemas import Timeline


class CandidateDescription(BaseModel):
    name: str
    params: dict[str, Any]
    presets: list[Preset] = Field(description="Those that hold it for a table.")
    auto_only: bool = Field(description="Whether `classic` leaves it out of those.")
    series_presets: list[Preset] = Field(
        description="And for a series; with `causal` if it says so."
    )


class FamilyDescription(BaseModel):
    family: str
    group: str
    description: str
    needs: dict[str, Any]
    parameters: dict[str, Any] = Field(description="A JSON Schema for each setting.")
    candidates: list[CandidateDescription]


def _plugin_candidates() -> list[Candidate]:
    """List the plug-ins' candidates. A broken one is logged, and does not hide the rest."""
    found = []
    for name in installed():
        try:
            found.append(find_candidate(name))
        except InputError as error:
            logging.getLogger(__name__).warning("%s", error)
    return found


def describe_families() -> list[FamilyDescription]:
    def names(preset: Preset, **kind: bool) -> set[str]:
        return {candidate.name for candidate in in_preset(preset, **kind)}

    plugins = _plugin_candidates()
    wrapped = [name for name in ACCEPTED if name not in installed()]
    groups = GROUPS | {
        "pyod": list(map(find_family, wrapped)),
        "plug-ins": [find_family(each.family) for each in plugins],
    }
    # LSCP is no candidate until it is given its detectors.
    plugins += [find_candidate(name) for name in wrapped if name != "pyod.LSCP"]
    tables = {
        preset: names(preset, auto=True) | {each.name for each in CONTEXT} for preset in PRESETS
    }
    auto_only = tables[PRESETS[-1]] - names(PRESETS[-1])
    series = {p: names(p, series=True) | names(p, series=True, causal=True) for p in PRESETS}
    return [
        FamilyDescription(
            family=family.family,
            group=group,
            description=inspect.getdoc(family) or "",
            needs=asdict(family.needs),
            parameters={
                name: schema
                for shape in settings_of(family)
                for name, schema in shape.model_json_schema()["properties"].items()
            },
            candidates=[
                CandidateDescription(
                    name=candidate.name,
                    params=candidate.params,
                    presets=[preset for preset in PRESETS if candidate.name in tables[preset]],
                    auto_only=candidate.name in auto_only,
                    series_presets=[p for p in PRESETS if candidate.name in series[p]],
                )
                for candidate in (*CATALOGUE.values(), *plugins)
                if candidate.family == family.family
            ],
        )
        for group, families in groups.items()
        for family in families
    ]


class ModelSummary(BaseModel):
    format_version: int
    members: list[ModelMember]
    columns: dict[str, ColumnType] = Field(description="The columns that scoring needs.")
    optional_columns: dict[str, ColumnType] = Field(
        default={}, description="Dates and IDs that it reads if they are there."
    )
    id_columns: dict[str, IdType] = Field(
        default={}, description="Those that the scores repeat, and the types that they had."
    )
    threshold: float
    threshold_source: str | None = Field(default=None, description="The rule that set it.")
    contamination: float | None = Field(
        default=None, description="The share of its own rows that it flags."
    )
    holds_training_rows: bool
    dataset_sha256: str
    look_back: int = Field(
        default=0, description="Earlier rows, or grid steps, that a score reads."
    )
    look_ahead: int = Field(default=0, description="And later ones.")
    batch_only: bool = Field(default=False, description="Whether a score reads the whole batch.")
    time_axis: Axis | None = Field(default=None, description="What its time column holds.")
    timeline: Timeline | None = Field(default=None, description="For a series.")
    group: Group | None = Field(default=None, description="Whose rows it scores.")


def summarise_model(model: FittedModel) -> ModelSummary:
    manifest, id_types = model.manifest, model.manifest.reading.id_types or {}
    columns = {
        "columns": {name: manifest.columns[name] for name in model.expected.required},
        "optional_columns": {name: manifest.columns[name] for name in model.optional_columns},
        "id_columns": {name: id_types.get(name, "text") for name in manifest.id_columns},
    }
    return ModelSummary.model_validate(dict(manifest) | columns | {"time_axis": manifest.time_axis})
