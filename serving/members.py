"""The functions on a model's ensembles that a service calls in a child process."""

from pathlib import Path
from typing import BinaryIO

import pandas as pd

from uoms.detectors.model.ensemble_members import (
    Ensemble,
    describe_ensembles,
    require_ensembles,
    with_members,
)
from uoms.detectors.model.model_file import unpack
from uoms.selection.results.all_scores import score_frames, score_inputs
from uoms.selection.results.pieces.scoring import Wanted, score_if_large
from uoms.selection.results.score_formats import to_csv, write_csv
from uoms.selection.results.top_rows import top_lines
from uoms.selection.workspace.folder import RevisionFiles, Workspace
from uoms.serving.body_formats import NativeFormat
from uoms.table_io.base.size_limits import SizeLimits


def describe_file(model: Path) -> list[Ensemble]:
    return describe_ensembles(unpack(model.read_bytes(), to_score=False))


def score_file(
    model: Path, file: Path, body_format: NativeFormat, limits: SizeLimits, out: Path
) -> None:
    loaded, top = unpack(model.read_bytes()), body_format.top
    wanted = Wanted(top, body_format.explain, members=True)
    with (
        score_if_large(loaded, file, body_format.options, wanted, limits) as scoring,
        out.open("wb") as csv,
    ):
        if scoring is not None:
            write_csv(scoring.frames(top), csv, scoring.has_fractions)
            return
        source, request = body_format.read(file.read_bytes(), loaded, limits)
        frame, _ = body_format.score_by_reader(loaded, source, request, limits, members=True)
        csv.write(to_csv(top_lines(frame, body_format.top_of(request))))


def score_uploaded(
    workspace: Workspace, outcome: RevisionFiles, file: BinaryIO, limits: SizeLimits
) -> None:
    require_ensembles(model := unpack(outcome.model.read_bytes()))

    def with_own_members(scores: pd.DataFrame) -> pd.DataFrame:
        rows = scores["row"].to_numpy()
        lines = workspace.all_rows.take(rows) if is_sampled else workspace.table.read()
        return with_members(model, lines, scores.reset_index(drop=True), limits)

    is_sampled = workspace.request.read().is_sampled
    write_csv(map(with_own_members, score_frames(workspace, outcome)), file)


def uploaded_inputs(workspace: Workspace, outcome: RevisionFiles) -> list[Path]:
    rows = workspace.table.path, workspace.all_rows.path
    return [*rows, outcome.model, *score_inputs(workspace, outcome)]
