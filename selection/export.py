"""A fitted candidate as a model, with its threshold set on all the uploaded rows."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from detectors.arrays import Scores
from detectors.contract import UnsuitableError
from detectors.manifest import Manifest, Member, library_versions
from detectors.model import Model
from detectors.model_file import unpack
from detectors.neighbours import Searches
from detectors.preparation import prepare_lines
from detectors.series.rows import Series
from selection.bulk_scoring import score_all
from selection.flags import threshold
from selection.workspace import Workspace
from table_io.errors import InputError


def build_model(
    workspace: Workspace,
    name: str,
    *,
    refit: bool = False,
    threads: int = 1,
    on_part: Callable[[], None] = lambda: None,
) -> tuple[Model, pd.DataFrame]:
    """The model, and its scores of the uploaded rows."""
    request, lines = workspace.request.read(), workspace.table.read()
    options, preprocessing = request.options, workspace.preprocessing.read()
    candidate = next(candidate for candidate in request.candidates if candidate.name == name)
    detector = candidate.detector(workspace.arrays(name, "state").read())
    prepared = prepare_lines(lines, preprocessing, request.timeline)
    share = workspace.calibration.read().contamination.value

    def score() -> tuple[Scores, float]:
        scores = prepared.by_line(
            score_all(detector, prepared.series, threads, on_part), len(lines)
        )
        if np.isnan(scores).all():
            raise UnsuitableError("gave no row a score")
        return scores, threshold(scores[~np.isnan(scores)], share)

    series, least = prepared.series, -np.inf
    if refit:
        if request.timeline is None:
            series = Series.unordered(np.random.default_rng(options.seed).permutation(series.rows))
        else:
            # Refitted, it has seen each row's neighbours in time, and new rows will score higher.
            least = score()[1]
        detector.fit(series, request.fitting(candidate, Searches()))
    (scores, cut), reach = score(), request.reach(detector)
    manifest = Manifest(
        columns={column.name: column.type for column in request.profile.columns},
        time_column=request.profile.time_column,
        reading=request.profile.reading,
        group=request.group,
        timeline=request.timeline,
        preprocessing=preprocessing,
        look_back=reach.back,
        look_ahead=reach.ahead,
        members=(Member(**candidate.model_dump()),),
        threshold=max(cut, least),
        contamination=share,
        holds_training_rows=detector.needs.holds_rows,
        dataset_sha256=request.dataset_sha256,
        options=options.model_dump(mode="json"),
        libraries=library_versions(),
    )
    model = Model(manifest, (detector,))
    return model, model.tabulate(scores, lines)


def export_candidate(workspace: Workspace, name: str) -> Model:
    """Any ranked candidate of a finished selection."""
    ranking = workspace.ranking.read()
    if [member.name for member in ranking.recommended.members] == [name]:
        return unpack(workspace.model.read_bytes())
    for skipped in ranking.skipped:
        if skipped.name == name:
            raise InputError(f'Candidate "{name}" was skipped: {skipped.reason}.')
    if all(entry.name != name for entry in ranking.ranking):
        raise InputError(f'This selection ranked no candidate "{name}". See its ranking for names.')
    try:
        return build_model(workspace, name)[0]
    except UnsuitableError as error:
        raise InputError(f'Candidate "{name}" cannot be exported: it {error}.') from None
