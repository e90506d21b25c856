"""What a service asks of a child process about the ensembles in a model."""

from pathlib import Path

from uoms.detectors.model.ensemble_members import (
    Ensemble,
    describe_ensembles,
    require_ensembles,
    score_members,
    with_members,
)
from uoms.detectors.model.model_file import unpack
from uoms.selection.results.score_formats import to_csv
from uoms.selection.workspace.folder import Outcome, Workspace
from uoms.serving.answers import BodyFormat
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.read import read_table


def describe_file(model: Path) -> list[Ensemble]:
    return describe_ensembles(unpack(model.read_bytes()))


def score_file(model: Path, file: Path, dialect: BodyFormat, ceilings: SizeLimits) -> bytes:
    loaded = unpack(model.read_bytes())
    source, _ = dialect.read(file.read_bytes(), loaded, ceilings)
    table = read_table(source, dialect.options, loaded.expected, ceilings)
    return to_csv(score_members(loaded, table, ceilings).frame)


def score_uploaded(workspace: Workspace, outcome: Outcome, ceilings: SizeLimits) -> bytes:
    require_ensembles(model := unpack(outcome.model.read_bytes()))
    return to_csv(with_members(model, workspace.table.read(), outcome.scores.read(), ceilings))


def uploaded_inputs(workspace: Workspace, outcome: Outcome) -> list[Path]:
    return [workspace.table.path, outcome.model, outcome.scores.path]
