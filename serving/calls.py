"""What a service asks of a child process while a user waits."""

import json
from pathlib import Path
from typing import Literal

from uoms.core.errors import InputError
from uoms.detectors.model.descriptions import ModelSummary, summarise_model
from uoms.detectors.model.model_file import pack, unpack, zip_files
from uoms.report.overview import build_overview
from uoms.report.preview import Preview, first_cells
from uoms.report.selection import write_report
from uoms.selection.options.schema import Options
from uoms.selection.results import score_formats
from uoms.selection.results.anomalies import Anomaly, Span
from uoms.selection.results.row_scores import RowScoreCache
from uoms.selection.steps.intake import Intake, accept, look_over
from uoms.selection.workspace.folder import Outcome, Workspace
from uoms.selection.workspace.verdicts import Verdict
from uoms.serving.answers import Answer, BodyFormat
from uoms.serving.mlflow_format import mlflow_files
from uoms.serving.refit import accept_refit, refit_options
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.profile.profiler import Profile, require_usable
from uoms.table_io.read import read_table

ScoreFormat = Literal["csv", "parquet", "json"]


def profile_file(file: Path, options: Options, ceilings: SizeLimits) -> Profile:
    """What only a selection's options can put right is a warning here."""
    found = look_over(read_table(file.read_bytes(), options, ceilings=ceilings), options, ceilings)
    require_usable(found.profile)
    return found.with_errors_as_warnings()


def accept_file(
    file: Path,
    sha256: str,
    name: str | None,
    options: Options,
    ceilings: SizeLimits,
    workspace: Workspace,
) -> Intake:
    table = read_table(file.read_bytes(), options, ceilings=ceilings)
    return accept(table, options, workspace, sha256, ceilings, name)


def summarise_file(model: Path, ceilings: SizeLimits) -> ModelSummary:
    return summarise_model(unpack(model.read_bytes(), ceilings))


def score_file(model: Path, file: Path, dialect: BodyFormat, ceilings: SizeLimits) -> Answer:
    return dialect.answer(unpack(model.read_bytes()), file.read_bytes(), ceilings)


def plan_refit(model: Path, reading: ReadOptions) -> Options:
    return refit_options(unpack(model.read_bytes()).manifest, reading)


def accept_for_refit(
    model: Path,
    file: Path,
    sha256: str,
    name: str | None,
    options: Options,
    ceilings: SizeLimits,
    workspace: Workspace,
) -> Intake:
    return accept_refit(
        unpack(model.read_bytes()), file.read_bytes(), sha256, name, options, ceilings, workspace
    )


def format_scores(outcome: Outcome, wanted: ScoreFormat) -> bytes:
    scores = outcome.scores.read()
    if wanted == "json":
        return json.dumps(score_formats.to_lists(scores)).encode()
    return score_formats.to_csv(scores) if wanted == "csv" else score_formats.to_parquet(scores)


def pack_candidate(workspace: Workspace, outcome: Outcome, name: str) -> bytes:
    return pack(RowScoreCache(workspace, outcome).export(name))


def ask(workspace: Workspace, outcome: Outcome, count: int) -> list[Span | Anomaly]:
    # Late, as SciPy would delay every upload to a new child.
    from uoms.selection.review.questions import list_questions

    return list_questions(workspace, outcome, count)


def learn(workspace: Workspace, latest: Outcome, verdicts: list[Verdict], folder: Path) -> Outcome:
    from uoms.selection.steps.revision import revise

    return revise(workspace, latest, verdicts, folder)


def preview_file(file: Path, options: Options, ceilings: SizeLimits) -> bytes:
    table = read_table(file.read_bytes(), options, ceilings=ceilings)
    found = look_over(table, options, ceilings)
    problem = None
    try:
        found.require_usable()
    except InputError as error:
        problem = str(error)
    profile = found.profile if problem else found.with_errors_as_warnings()
    preview = Preview(profile=profile, cells=first_cells(table), problem=problem)
    return preview.model_dump_json().encode()


def make_report(workspace: Workspace, outcome: Outcome) -> tuple[bytes, str]:
    return write_report(workspace, outcome, build_overview(workspace, outcome))


def pack_for_mlflow(content: bytes) -> bytes:
    return zip_files(mlflow_files(unpack(content), content))
