"""What a service asks of a child process while a user waits."""

import json
from pathlib import Path
from typing import Literal

from detectors.descriptions import ModelSummary, summarise_model
from detectors.model import Model
from detectors.model_file import pack, unpack
from selection import score_formats
from selection.anomalies import Anomaly, Span
from selection.export import export_candidate
from selection.intake import Intake, accept, look_over
from selection.options import Options
from selection.review.verdicts import Verdict
from selection.workspace import Outcome, Workspace
from table_io.ceilings import Ceilings
from table_io.errors import InputError
from table_io.json_text import json_object
from table_io.options import ReadOptions
from table_io.profile import Profile, require_usable
from table_io.read import read_table

ScoreFormat = Literal["csv", "parquet", "json"]


def profile_file(file: Path, options: Options, ceilings: Ceilings) -> Profile:
    """What only a selection's options can put right is a warning here."""
    found = look_over(read_table(file.read_bytes(), options, ceilings=ceilings), options, ceilings)
    require_usable(found.profile)
    return found.with_errors_as_warnings()


def accept_file(
    file: Path, sha256: str, options: Options, ceilings: Ceilings, workspace: Workspace
) -> Intake:
    table = read_table(file.read_bytes(), options, ceilings=ceilings)
    return accept(table, options, workspace, sha256, ceilings)


def summarise_file(model: Path, ceilings: Ceilings) -> ModelSummary:
    return summarise_model(unpack(model.read_bytes(), ceilings))


def score_body(model: Model, body: bytes, options: Options, ceilings: Ceilings) -> bytes:
    """The JSON answer for a file, or for {"rows": […]}."""
    source: object = body
    if (request := json_object(body, ceilings)) is not None and request.keys() == {"rows"}:
        source = request["rows"]
        if not isinstance(source, list):
            raise InputError('"rows" must be a list, such as [{"flow": 1.5, "pressure": 3}].')
        if options.model_fields_set.isdisjoint(ReadOptions.model_fields):
            ceilings.check_shape(len(source), len(model.expected.required))
            if (plain := model.score_plain(source)) is not None:
                flags = (plain > model.manifest.threshold).tolist()
                answer = {"scores": plain.tolist(), "is_anomaly": flags, "warnings": []}
                return json.dumps(answer).encode()
    table = read_table(source, options, model.expected, ceilings)
    scores, warnings = model.score(table, ceilings)
    return json.dumps(score_formats.to_lists(scores) | {"warnings": warnings}).encode()


def score_file(model: Path, file: Path, options: Options, ceilings: Ceilings) -> bytes:
    return score_body(unpack(model.read_bytes()), file.read_bytes(), options, ceilings)


def format_scores(outcome: Outcome, wanted: ScoreFormat) -> bytes:
    scores = outcome.scores.read()
    if wanted == "json":
        return json.dumps(score_formats.to_lists(scores)).encode()
    return score_formats.to_csv(scores) if wanted == "csv" else score_formats.to_parquet(scores)


def pack_candidate(workspace: Workspace, outcome: Outcome, name: str) -> bytes:
    return pack(export_candidate(workspace, name, outcome))


def ask(workspace: Workspace, outcome: Outcome, count: int) -> list[Span | Anomaly]:
    # Late, as SciPy would delay every upload to a new child.
    from selection.review.questions import list_questions

    return list_questions(workspace, outcome, count)


def learn(workspace: Workspace, latest: Outcome, verdicts: list[Verdict], folder: Path) -> Outcome:
    from selection.revision import revise

    return revise(workspace, latest, verdicts, folder)
