"""The folder that holds one selection. Every write is atomic; a file that exists is whole."""

import hashlib
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import safetensors.numpy
from numpy.lib import format as npy
from numpy.typing import NDArray
from pydantic import BaseModel

from uoms.core.atomic import open_atomic, write_atomic
from uoms.detectors.arrays import State
from uoms.detectors.base.series_detector import SeriesDetector
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.preprocessing.encoding import Preprocessing
from uoms.detectors.preprocessing.series import Series
from uoms.selection.surrogates.base import Surrogate
from uoms.selection.surrogates.registry import SURROGATES
from uoms.selection.workspace.batch_file import BatchFile
from uoms.selection.workspace.ranking import FitRecord, Ranking
from uoms.selection.workspace.records import (
    Calibration,
    KeptVerdicts,
    LabelFreeChoice,
    StageResult,
    StoredRequest,
)
from uoms.selection.workspace.split import Split
from uoms.selection.workspace.step import Step
from uoms.selection.workspace.verdicts import Verdict, Verdicts
from uoms.table_io.base.frames import read_frame

R = TypeVar("R", bound=BaseModel)

REVISIONS = "revisions"

_FOLDERS = ("arrays", "candidates", "common", "failures")
_SHARED_BYTES = 1 << 17


@dataclass(frozen=True)
class _File:
    path: Path

    def exists(self) -> bool:
        return self.path.exists()


@dataclass(frozen=True)
class RecordFile(_File, Generic[R]):
    model: type[R]

    def read(self) -> R:
        return self.model.model_validate_json(self.path.read_bytes())

    def write(self, record: R) -> None:
        write_atomic(self.path, record.model_dump_json(indent=1).encode())


@dataclass(frozen=True)
class RequestFile(RecordFile[StoredRequest]):
    """The file never changes, but a grid's second stage follows from the result of its first."""

    first_stage: RecordFile[StageResult]

    def read(self) -> StoredRequest:
        request = super().read()
        settled = request.second_stage and self.first_stage.exists()
        return request.after_first_stage(self.first_stage.read()) if settled else request


class TextFile(_File):
    def read(self) -> str:
        return self.path.read_text(encoding="utf-8")

    def write(self, text: str) -> None:
        write_atomic(self.path, text.encode(errors="replace"))


class ArrayFile(_File):
    def read(self) -> NDArray[Any]:
        """Map the file, so that workers share one copy and touch only the rows they use."""
        return np.asarray(np.load(self.path, mmap_mode="r"))

    def write(self, array: NDArray[Any]) -> None:
        array = np.asarray(array, order="C")
        with open_atomic(self.path) as file:
            # np.save would report a full disk without saying that it is one.
            npy.write_array_header_1_0(file, npy.header_data_from_array_1_0(array))
            file.write(array.data)


@dataclass(frozen=True)
class ArraysFile(_File):
    """Holds named arrays. Large ones are stored by content: many candidates hold the same rows."""

    shared: Path

    def read(self) -> State:
        with safetensors.safe_open(self.path, "numpy") as file:
            large = json.loads(file.metadata()["shared"])
        small: State = safetensors.numpy.load_file(self.path)
        return small | {name: np.load(self.shared / key) for name, key in large.items()}

    def write(self, arrays: State) -> None:
        small, large = {}, {}
        for name, given in arrays.items():
            array = np.asarray(given, order="C")
            if array.nbytes < _SHARED_BYTES:
                small[name] = array
                continue
            digest = hashlib.sha256(f"{array.dtype}{array.shape}".encode())
            digest.update(array.data)
            large[name] = f"{digest.hexdigest()}.npy"
            if not (stored := ArrayFile(self.shared / large[name])).exists():
                stored.write(array)
        write_atomic(self.path, safetensors.numpy.save(small, {"shared": json.dumps(large)}))


class FrameFile(_File):
    def read(self, columns: list[str] | None = None) -> pd.DataFrame:
        with self.path.open("rb") as file:
            frame = read_frame(file, columns)
        # Or Arrow would keep as much again, for as long as the process lives.
        pa.default_memory_pool().release_unused()
        return frame

    def write(self, frame: pd.DataFrame) -> None:
        with open_atomic(self.path) as file:
            frame.to_parquet(file)


class RevisionFiles:
    """The files of one revision. They never change."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.scores = FrameFile(root / "scores.parquet")
        """Those of the workspace's table, which may be a sample."""
        self.all_scores = BatchFile(root / "all-scores.arrow")
        """Beside a sample: every row's score, and its IDs as text."""
        self.model = root / "model.uoms"
        self.ranking = RecordFile(root / "ranking.json", Ranking)
        self.verdicts = RecordFile(root / "verdicts.json", Verdicts)
        self.first_page = root / "first-page.json"

    def read_verdicts(self) -> list[Verdict]:
        """Read all the verdicts that led to this revision, oldest first."""
        return self.verdicts.read().verdicts if self.verdicts.exists() else []

    @property
    def files(self) -> list[Path]:
        records = self.ranking.path, self.verdicts.path, self.first_page
        return [self.model, self.scores.path, self.all_scores.path, *records]


class Workspace(RevisionFiles):
    """The files of a selection. Those of its first revision lie among them."""

    def __init__(self, root: Path) -> None:
        super().__init__(root)
        self.first_stage = RecordFile(root / "first-stage.json", StageResult)
        self.second_stage = RecordFile(root / "second-stage.json", StageResult)
        self.stages = self.first_stage, self.second_stage
        self.request = RequestFile(root / "request.json", StoredRequest, self.first_stage)
        self.table = FrameFile(root / "table.parquet")
        self.all_rows = BatchFile(root / "all-rows.arrow")
        self.labels = ArrayFile(root / "labels.npy")
        self.training_labels = ArrayFile(root / "training-labels.npy")
        self.kept_verdicts = RecordFile(root / "kept-verdicts.json", KeptVerdicts)

        self.rows = ArrayFile(root / "rows.npy")
        self._cells = ArrayFile(root / "cells.npy")
        self._split = ArraysFile(root / "split.safetensors", root / "common")
        self.compared_lines = ArrayFile(root / "seen-lines.npy")
        self.labelled = ArraysFile(root / "labelled.safetensors", root / "common")
        self.preprocessing = RecordFile(root / "preprocessing.json", Preprocessing)

        self.surrogate_states = {
            kind: ArraysFile(root / f"{kind.state_file}.safetensors", root / "common")
            for kind in SURROGATES
            if kind.state_file
        }
        self.calibration = RecordFile(root / "calibration.json", Calibration)

        self.choice = RecordFile(root / "choice.json", LabelFreeChoice)

    def create(self) -> None:
        for folder in _FOLDERS:
            (self.root / folder).mkdir(parents=True, exist_ok=True)

    def revision(self, key: str | None) -> RevisionFiles:
        """Find a later revision by its folder's name, or with None the first."""
        return self if key is None else RevisionFiles(self.root / REVISIONS / key)

    def is_copy_of(self, other: "Workspace") -> bool:
        """Compare the rankings, which hold timings and so differ for any two runs."""
        own = self.ranking.path
        return own.exists() and own.read_bytes() == other.ranking.path.read_bytes()

    @property
    def contents(self) -> list[Path]:
        """All the files and folders of the selection, except its later revisions."""
        held = *vars(self).values(), *self.surrogate_states.values()
        files = dict.fromkeys(each.path for each in held if isinstance(each, _File | BatchFile))
        return [self.model, *files, *(self.root / folder for folder in _FOLDERS)]

    def inputs(self, step: Step) -> list[Path]:
        """List the files and folders that a step reads, for a machine that has to fetch them."""
        rows = [self.request.path, self.preprocessing.path, self.rows.path]
        rows += [self._cells.path, self._split.path, self._split.shared, self.first_stage.path]
        for_fitting = *self.surrogate_states.values(), self.calibration, self.labelled
        files = self.revision(step.revision_folder)
        states = [self.arrays(name, "state").path for name in step.candidates]
        return {
            "prepare": [self.request.path, self.table.path, self.training_labels.path],
            "calibrate": rows,
            "fit": [*rows, *(each.path for each in for_fitting)],
            "narrow": [self.root],
            "conclude": [self.root],
            "score": [*rows, *states, self.root / "arrays", files.model, files.ranking.path],
        }[step.kind]

    def read_surrogates(self) -> list[Surrogate]:
        """Load the surrogates, but for any that is newer than the selection, and has no state."""
        files = self.surrogate_states
        usable = [kind for kind in SURROGATES if kind not in files or files[kind].exists()]
        return [kind(files[kind].read() if kind in files else {}) for kind in usable]

    def read_split(self) -> Split:
        state = self._split.read()
        series = Series(self.rows.read(), state["starts"], state.get("ticks"), state.get("prints"))
        if (cells := self._cells.read() if self._cells.exists() else None) is not None:
            series = replace(series, cells=cells[: len(series)])
        return Split(series, int(state["training_rows"]), state["judged"], cells)

    def write_split(self, split: Split) -> None:
        self.rows.write(split.series.rows)
        if split.cells is not None:
            self._cells.write(split.cells)
        parts = {"training_rows": np.array(split.training_rows), "judged": split.judged}
        self._split.write(split.series.timing() | parts)

    def is_named_by_content(self, path: Path) -> bool:
        return path.parent != self.root and path.suffix == ".npy"

    @staticmethod
    def is_record(path: Path) -> bool:
        """A record says that the files of its step or candidate are there, so it is stored last."""
        return path.suffix == ".json"

    def arrays(self, candidate: str, kind: Literal["state", "scores"]) -> ArraysFile:
        path = self.root / "candidates" / f"{candidate}.{kind}.safetensors"
        return ArraysFile(path, self.root / "arrays")

    def detector(self, candidate: Candidate) -> SeriesDetector[Any]:
        """Load a candidate's fitted detector."""
        return candidate.detector(self.arrays(candidate.name, "state").read())

    def fitted(self, candidate: str) -> RecordFile[FitRecord]:
        """A candidate is finished once this record exists, so it is written last."""
        return RecordFile(self.root / "candidates" / f"{candidate}.json", FitRecord)

    def failure(self, attempt: str) -> TextFile:
        """This file says why an attempt was given up. A candidate's attempts go by its name."""
        return TextFile(self.root / "failures" / f"{attempt}.txt")

    def is_settled(self, candidate: str) -> bool:
        return self.fitted(candidate).exists() or self.failure(candidate).exists()

    def skip(self, candidate: str, reason: str) -> None:
        """Record a candidate as failed, unless it has finished or failed already."""
        if not self.is_settled(candidate):
            self.failure(candidate).write(reason)
