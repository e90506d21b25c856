"""Requests about patterns on the wire."""

from typing import Any

from pydantic import BaseModel, Field

from uoms.analyses.patterns.options import ApplyOptions, FindOptions
from uoms.app.requests.bodies import Body
from uoms.report.patterns import Format, Rendering


class ModelField(BaseModel):
    model: str = Field(description="A pattern model's JSON (curl: -F 'model=<patterns.json').")


class OutputOptions(Body):
    format: Format = Field(
        default="json", description="json, csv for the frames, or html for the charts."
    )
    readings: bool = Field(default=False, description="Add the readings to JSON, for a chart.")

    @property
    def rendering(self) -> Rendering:
        return "readings" if self.readings and self.format == "json" else self.format


class _DatasetFields(OutputOptions):
    dataset_id: str = Field(description="Its options for reading the file are the defaults.")


class FindRequest(_DatasetFields, FindOptions):
    """A stored dataset, with any options beside it."""


class ApplyRequest(_DatasetFields, ApplyOptions):
    """A stored dataset and a pattern model, with any options beside them."""

    model: dict[str, Any]


class EditRequest(Body):
    models: list[dict[str, Any]] = Field(
        min_length=1, max_length=100, description="Pattern models. Several are merged."
    )
    remove: list[str | int] = Field(
        default=[], description="Patterns, or their numbers from 0 in the merged model."
    )
    add: list[str] = Field(default=[], description="Words to take as usual, such as a frame's.")
    threshold: float | None = Field(default=None, description="By default the first model's.")
