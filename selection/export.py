"""A fitted candidate as a model, with its threshold set on all the uploaded rows."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from detectors.contract import Fitting, UnsuitableError, require_finite
from detectors.manifest import Manifest, Member, library_versions
from detectors.model import Model
from detectors.model_file import unpack
from selection.flags import threshold
from selection.workspace import Workspace
from table_io.errors import InputError


def build_model(
    workspace: Workspace,
    name: str,
    *,
    refit: bool = False,
    on_batch: Callable[[], None] = lambda: None,
) -> tuple[Model, pd.DataFrame]:
    """The model, and its scores of the uploaded rows."""
    request, frame = workspace.request.read(), workspace.table.read()
    options, preprocessing = request.options, workspace.preprocessing.read()
    candidate = next(candidate for candidate in request.candidates if candidate.name == name)
    detector = candidate.detector(workspace.arrays(name, "state").read())
    rows = preprocessing.apply(frame)
    if refit:
        shuffled = np.random.default_rng(options.seed).permutation(rows)
        detector.fit(shuffled, Fitting(candidate.seed(options.seed), options.device))
    scores = require_finite(detector.score(rows, on_batch=on_batch))
    share = workspace.calibration.read().contamination.value
    manifest = Manifest(
        columns={column.name: column.type for column in request.profile.columns},
        time_column=request.profile.time_column,
        reading=request.profile.reading,
        preprocessing=preprocessing,
        members=(Member(**candidate.model_dump()),),
        threshold=threshold(scores, share),
        contamination=share,
        holds_training_rows=detector.needs.holds_rows,
        dataset_sha256=request.dataset_sha256,
        options=options.model_dump(mode="json"),
        libraries=library_versions(),
    )
    model = Model(manifest, (detector,))
    return model, model.tabulate(scores, frame)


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
