"""Every candidate's score of every row. Each is worked out once, and kept with the selection."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy

from uoms.core.atomic import write_atomic
from uoms.core.errors import InputError
from uoms.detectors.arrays import Scores
from uoms.detectors.base.series_detector import SeriesDetector
from uoms.detectors.model.fitted import FittedModel
from uoms.detectors.model.manifest import ModelMember
from uoms.detectors.model.model_file import unpack
from uoms.detectors.preprocessing.series import Series
from uoms.selection.export.builder import export_candidate
from uoms.selection.export.bulk_scoring import score_all
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.selection.workspace.folder import RevisionFiles, TextFile, Workspace
from uoms.selection.workspace.ranking import Ranking
from uoms.table_io.base.names import listing

RECOMMENDED = "recommended"
"""The name under which the recommended model is judged beside the candidates."""
FOLDER = "row-scores"

_TRAINED_HERE = re.compile("xgbod-[0-9a-f]{10}")


def row_score_inputs(workspace: Workspace, revision: RevisionFiles) -> list[Path]:
    return [*workspace.contents, *revision.files, workspace.root / FOLDER]


@dataclass(frozen=True)
class RowScoreCache:
    """Stores scores by entry: a candidate, or a member of the recommended model that is none."""

    workspace: Workspace
    revision: RevisionFiles

    @cached_property
    def ranking(self) -> Ranking:
        ranking = self.revision.ranking.read()
        if ranking.series is None:
            raise InputError(
                "Events need a series, and this selection is of a table. If its rows are in time "
                "order, select again with kind set to series."
            )
        return ranking

    @cached_property
    def _recommended(self) -> FittedModel:
        return unpack(self.revision.model)

    def chosen(self, candidates: Sequence[str] | None) -> list[str]:
        """Check the names, and add the recommended model. None stands for all the candidates."""
        every = [RECOMMENDED, *(entry.name for entry in self.ranking.ranking)]
        if unknown := [name for name in candidates or () if name not in every]:
            raise InputError(
                f'This selection ranked no candidate "{unknown[0]:.80}". It has: {listing(every)}.'
            )
        return [n for n in every if candidates is None or n in (RECOMMENDED, *candidates)]

    def members(self, name: str) -> dict[str, ModelMember | None]:
        """The entries whose scores add up to a detector's. One with no member counts as it is."""
        if name != RECOMMENDED:
            return {name: None}
        ranking = self.ranking
        same = set() if ranking.recommended.refit else {entry.name for entry in ranking.ranking}
        return {
            each.name if each.name in same else f"{RECOMMENDED}-{ranking.revision}-{i}": each
            for i, each in enumerate(self._recommended.manifest.members)
        }

    def entries(self, candidates: Sequence[str] | None) -> list[str]:
        return list(dict.fromkeys(e for n in self.chosen(candidates) for e in self.members(n)))

    def is_settled(self, entry: str) -> bool:
        return self._path(entry).exists() or self.failure(entry).exists()

    def failure(self, entry: str) -> TextFile:
        return self.workspace.failure(_attempt(entry))

    def fill(self, entry: str, guard: FailureGuard, threads: int) -> None:
        def work() -> None:
            detector, series = self._detector(entry), self.workspace.read_split().series
            self.write(entry, score_all(detector, series, threads), detector.reach.ahead)

        if not self.is_settled(entry):
            guard.run(_attempt(entry), work, reads_files=True)

    def _detector(self, entry: str) -> SeriesDetector[Any]:
        for each in self.workspace.request.read().candidates:
            if each.name == entry:
                return self.workspace.detector(each)
        return self._recommended.detectors[list(self.members(RECOMMENDED)).index(entry)]

    def write(self, entry: str, scores: Scores, ahead: int) -> None:
        # Not its parents: the selection may have been deleted meanwhile.
        self._path(entry).parent.mkdir(exist_ok=True)
        arrays = {"scores": np.ascontiguousarray(scores), "ahead": np.array(ahead)}
        write_atomic(self._path(entry), safetensors.numpy.save(arrays))

    def scores(self, name: str, series: Series, *, hindsight: bool) -> Scores:
        """Without `hindsight`, each row has the score that it gets while it is the newest."""
        total = np.zeros(len(series))
        for entry, member in self.members(name).items():
            stored = safetensors.numpy.load_file(self._path(entry))
            scores, ahead = stored["scores"], 0 if hindsight else int(stored["ahead"])
            if ahead:
                scores = np.where(series.before >= ahead, np.roll(scores, ahead), np.nan)
            total += scores if member is None else member.contribution(scores)
        return total

    def _path(self, entry: str) -> Path:
        return self.workspace.root / FOLDER / f"{entry}.safetensors"

    def model_path(self, name: str) -> Path:
        """A model that an evaluation trained lies with the candidates, to be exported."""
        return self.workspace.root / "candidates" / f"{name}.uoms"

    def export(self, name: str) -> FittedModel:
        """Export anything that an evaluation has judged, be it a candidate or not."""
        if name == RECOMMENDED:
            return self._recommended
        if _TRAINED_HERE.fullmatch(name) and self.model_path(name).exists():
            return unpack(self.model_path(name))
        return export_candidate(self.workspace, name, self.revision)

    def copy_to(self, other: Workspace) -> None:
        """Add what a saved copy lacks, unless another selection has taken its place."""
        root = self.workspace.root
        if not other.is_copy_of(self.workspace):
            return
        for path in (*root.glob("candidates/*.uoms"), *root.glob(f"{FOLDER}/*.safetensors")):
            if not (target := other.root / path.relative_to(root)).exists():
                target.parent.mkdir(exist_ok=True)
                write_atomic(target, path.read_bytes())


def _attempt(entry: str) -> str:
    return f"{entry}.every-row"
