"""The functions that a service calls in a child process while a user waits."""

import io
import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, Literal

from uoms.core.errors import InputError, TooLargeError
from uoms.detectors.catalogue.pyod.family import MAX_LOAD_SECONDS, forget_fitted
from uoms.detectors.model.descriptions import ModelSummary, summarise_model
from uoms.detectors.model.model_file import pack, unpack, zip_files
from uoms.report.overview import build_overview
from uoms.report.preview import Preview, first_cells
from uoms.report.selection import write_report
from uoms.selection.options.schema import Options
from uoms.selection.results import score_formats
from uoms.selection.results.all_scores import score_frames
from uoms.selection.results.anomalies import Anomaly, Span, anomaly_frames
from uoms.selection.results.row_scores import RowScoreCache
from uoms.selection.steps.intake import Intake, accept_source, survey_source
from uoms.selection.workspace.folder import RevisionFiles, Workspace
from uoms.selection.workspace.verdicts import Verdict
from uoms.serving.body_formats import BodyFormat, ScoreColumns, ScoreResponse
from uoms.serving.mlflow_format import mlflow_files
from uoms.serving.spooled import SpooledResponse, spool_if_large, write_columns
from uoms.table_io.base.schemas import Profile
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.profile.profiler import require_usable

ScoreFormat = Literal["csv", "parquet", "json"]

MAX_IMPORT_SECONDS = 4 * MAX_LOAD_SECONDS


def _stored(file: Path) -> Path:
    """A stored file that is gone is the service's fault, and the reader would blame the user."""
    file.open("rb").close()
    return file


def profile_file(file: Path, options: Options, limits: SizeLimits) -> Profile:
    """Profile a file. A problem that a selection's options could put right is only a warning."""
    found = survey_source(_stored(file), options, limits).survey
    require_usable(found.profile)
    return found.with_errors_as_warnings()


def accept_file(
    file: Path,
    sha256: str,
    name: str | None,
    options: Options,
    limits: SizeLimits,
    workspace: Workspace,
) -> Intake:
    return accept_source(_stored(file), options, workspace, sha256, limits, name)


def summarise_file(model: Path, limits: SizeLimits) -> ModelSummary:
    """Try an imported model, before a process that answers requests has to load it."""
    forget_fitted()
    started = time.process_time()
    loaded = unpack(model.read_bytes(), limits)
    if (seconds := time.process_time() - started) > MAX_IMPORT_SECONDS:
        raise TooLargeError(
            f"The model takes {seconds:,.0f} s to load, and the limit is {MAX_IMPORT_SECONDS} s. "
            "Select again, with fewer of PyOD's detectors or smaller settings."
        )
    return summarise_model(loaded)


def score_file(
    model: Path, file: Path, body_format: BodyFormat, limits: SizeLimits
) -> ScoreResponse | SpooledResponse:
    loaded = unpack(model.read_bytes())
    spooled = spool_if_large(loaded, file, body_format, limits)
    return spooled or body_format.score(loaded, file.read_bytes(), limits)


def write_scores(
    workspace: Workspace, outcome: RevisionFiles, file: BinaryIO, wanted: ScoreFormat
) -> None:
    frames = score_frames(workspace, outcome)
    if wanted != "json":
        (score_formats.write_csv if wanted == "csv" else score_formats.write_parquet)(frames, file)
    elif workspace.request.read().is_sampled:
        write_columns(frames, file)
    else:
        file.write(json.dumps(ScoreColumns.of(next(frames), []).as_lists()).encode())


def write_anomalies(workspace: Workspace, outcome: RevisionFiles, file: BinaryIO) -> None:
    score_formats.write_csv(anomaly_frames(workspace, outcome), file)


def write_to(
    workspace: Workspace,
    outcome: RevisionFiles,
    out: Path | None,
    write: Callable[..., None],
    *args: object,
) -> bytes:
    """Call a function that writes a download. Without `out`, return what it wrote."""
    with io.BytesIO() if out is None else out.open("wb") as file:
        write(workspace, outcome, file, *args)
        return file.getvalue() if isinstance(file, io.BytesIO) else b""


def pack_candidate(workspace: Workspace, outcome: RevisionFiles, name: str) -> bytes:
    return pack(RowScoreCache(workspace, outcome).export(name))


def choose_questions(
    workspace: Workspace, outcome: RevisionFiles, count: int
) -> list[Span | Anomaly]:
    # This import and the next are late, as SciPy would delay every upload to a new child.
    from uoms.selection.review.questions import list_questions

    return list_questions(workspace, outcome, count)


def apply_verdicts(
    workspace: Workspace, latest: RevisionFiles, verdicts: list[Verdict], folder: Path
) -> RevisionFiles:
    from uoms.selection.steps.revision import revise

    return revise(workspace, latest, verdicts, folder)


def preview_file(file: Path, options: Options, limits: SizeLimits) -> bytes:
    table, found, head, _ = survey_source(_stored(file), options, limits)
    problem = None
    try:
        found.require_usable()
    except InputError as error:
        problem = str(error)
    profile = found.profile if problem else found.with_errors_as_warnings()
    preview = Preview(profile=profile, cells=first_cells(head, table.types), problem=problem)
    return preview.model_dump_json().encode()


def make_report(workspace: Workspace, outcome: RevisionFiles) -> tuple[bytes, str]:
    return write_report(workspace, outcome, build_overview(workspace, outcome))


def pack_for_mlflow(content: bytes) -> bytes:
    return zip_files(mlflow_files(unpack(content), content))
