"""The result of a selection on this machine."""

import os
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any

import pandas as pd

from detectors.model_file import unpack
from selection.anomalies import as_frame, list_anomalies
from selection.atomic import write_whole
from selection.export import export_candidate
from selection.ranking import Ranked
from selection.score_formats import to_csv
from selection.workspace import Workspace
from uoms._library.model import Model, indexed_like

OUTPUT_FILES = ("ranking.json", "scores.csv", "anomalies.csv", "model.uoms")
WORST = 100


class Scratch:
    """A temporary folder, which goes when the last result that reads from it does."""

    def __init__(self) -> None:
        self.root = Path(tempfile.mkdtemp(prefix="uoms-"))
        self.remove = weakref.finalize(self, shutil.rmtree, self.root, ignore_errors=True)


class Selection:
    """What `uoms.select` found.

    Attributes:
        ranking: One line per ranked candidate, best first.
        scores: The recommended model's scores of the given rows.
        model: The recommended model.
        details: All that the ranking's JSON holds: `skipped`, `warnings`, `contamination` and more.
    """

    def __init__(self, workspace: Workspace, data: object, scratch: Scratch) -> None:
        ranking, model = workspace.ranking.read(), unpack(workspace.model)
        self.ranking: pd.DataFrame = pd.DataFrame(map(_flatten, ranking.ranking))
        self.scores: pd.DataFrame = indexed_like(data, workspace.scores.read(), model)
        self.model = Model(model)
        self.details: dict[str, Any] = ranking.model_dump(mode="json")
        self._workspace, self._scratch = workspace, scratch

    def anomalies(self, limit: int | None = WORST) -> pd.DataFrame:
        """The flagged rows, or a series' spans, worst first, with the columns that drove each."""
        found, _ = list_anomalies(self._workspace, 0, limit and max(limit, 0))
        return as_frame(found, series=self.details["series"] is not None)

    def export(self, candidate: str) -> Model:
        """Any ranked candidate as a model. Nothing is trained again."""
        return Model(export_candidate(self._workspace, candidate))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `ranking.json`, `scores.csv`, `anomalies.csv` and `model.uoms`."""
        ranking, scores, anomalies, model = (Path(folder).expanduser() / n for n in OUTPUT_FILES)
        self.model.save(model)
        write_whole(scores, to_csv(self._workspace.scores.read()))
        write_whole(ranking, self._workspace.ranking.path.read_bytes())
        write_whole(anomalies, to_csv(self.anomalies()))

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
        **entry.model_dump(include={"look_back", "look_ahead"}),
        **(entry.evaluation.model_dump() if entry.evaluation else {}),
    }
