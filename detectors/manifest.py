"""The JSON part of a model file. docs/model-file.md describes it for other readers."""

from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from detectors.candidate import Candidate
from detectors.preprocessing import Preprocessing
from table_io.schemas import ColumnType, Group, Reading
from table_io.timeline.schemas import Timeline

FORMAT_VERSION = 1


class Member(Candidate):
    weight: float = Field(default=1.0, allow_inf_nan=False)


class Manifest(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    format_version: int = FORMAT_VERSION
    columns: dict[str, ColumnType]
    time_column: str | None
    reading: Reading
    group: Group | None = None
    timeline: Timeline | None = None
    preprocessing: Preprocessing
    look_back: int = 0
    look_ahead: int = 0
    members: tuple[Member, ...] = Field(min_length=1)
    threshold: float
    contamination: float
    holds_training_rows: bool
    dataset_sha256: str
    options: dict[str, Any]
    libraries: dict[str, str]
    checksums: dict[str, str] = {}


@cache
def library_versions() -> dict[str, str]:
    found = {}
    for library in ("uoms", "numpy", "pandas", "scipy", "scikit-learn", "torch"):
        try:
            found[library] = version(library)
        except PackageNotFoundError:
            continue
    return found
