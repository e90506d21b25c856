"""A selection on this machine, from data to result."""

import hashlib
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from detectors.model_file import unpack
from selection.atomic import write_whole
from selection.execution.cuda import has_cuda
from selection.execution.driver import Driver, Progress
from selection.execution.limits import Limits
from selection.execution.pool import Pool
from selection.export import export_candidate
from selection.intake import accept
from selection.options import Options, parse_options
from selection.plan import plan_units
from selection.ranking import Ranked
from selection.score_formats import to_csv
from selection.workspace import Workspace
from table_io.errors import InputError
from table_io.read import read_table
from uoms._library.model import Model, indexed_like

OUTPUT_FILES = ("ranking.json", "scores.csv", "model.uoms")


class Selection:
    """What `uoms.select` found.

    Attributes:
        ranking: One line per ranked candidate, best first.
        scores: The recommended model's scores of the given rows.
        model: The recommended model.
        details: All that the ranking's JSON holds: `skipped`, `warnings`, `contamination` and more.
    """

    def __init__(self, workspace: Workspace, data: object) -> None:
        ranking = workspace.ranking.read()
        self.ranking: pd.DataFrame = pd.DataFrame(map(_flatten, ranking.ranking))
        self.scores: pd.DataFrame = indexed_like(data, workspace.scores.read())
        self.model = Model(unpack(workspace.model))
        self.details: dict[str, Any] = ranking.model_dump(mode="json")
        self._workspace = workspace
        weakref.finalize(self, shutil.rmtree, workspace.root, ignore_errors=True)

    def export(self, candidate: str) -> Model:
        """Any ranked candidate as a model. Nothing is trained again."""
        return Model(export_candidate(self._workspace, candidate))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `ranking.json`, `scores.csv` and `model.uoms`, as `uoms select` does."""
        ranking, scores, model = (Path(folder).expanduser() / name for name in OUTPUT_FILES)
        self.model.save(model)
        write_whole(scores, to_csv(self._workspace.scores.read()))
        write_whole(ranking, self._workspace.ranking.path.read_bytes())

    def __repr__(self) -> str:
        return (
            f"<uoms.Selection of {len(self.ranking)} candidates, {self.ranking['name'][0]} first>"
        )


def _flatten(entry: Ranked) -> dict[str, Any]:
    return {
        **entry.model_dump(include={"rank", "name", "family", "params"}),
        **entry.metrics,
        **{f"rank_{name}": rank for name, rank in entry.ranks.items()},
        **entry.model_dump(include={"fit_seconds", "score_seconds", "device", "notes"}),
        **(entry.evaluation.model_dump() if entry.evaluation else {}),
    }


def select(data: object, **options: Any) -> Selection:
    """Rank anomaly detectors on `data`, without labels, and recommend one.

    `data` is a path, a data frame, an array or a list of dicts. docs/options.md lists the
    options. Raises `uoms.InputError`, a ValueError, if the data or an option cannot be used.
    """
    return run(data, parse_options(options))


def run(
    data: object, options: Options, on_progress: Callable[[Progress], None] = lambda progress: None
) -> Selection:
    limits = Limits.from_environment()
    if options.device == "cuda" and not has_cuda():
        raise InputError('device is "cuda", but there is no CUDA device. Use "auto" or "cpu".')
    workspace = Workspace(Path(tempfile.mkdtemp(prefix="uoms-")))
    try:
        request = accept(read_table(data, options), options, workspace, _file_hash(data))
        workers = min(limits.workers, len(plan_units(request.candidates)))
        with Pool(limits.model_copy(update={"workers": workers})) as pool:
            Driver(workspace, pool, on_progress).run()
        return Selection(workspace, data)
    except BaseException:
        shutil.rmtree(workspace.root, ignore_errors=True)
        raise


def _file_hash(data: object) -> str | None:
    if isinstance(data, bytes):
        return hashlib.sha256(data).hexdigest()
    if isinstance(data, str | os.PathLike) and (path := Path(data).expanduser()).is_file():
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return None
