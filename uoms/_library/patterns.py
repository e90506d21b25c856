"""Unusual days or weeks of a sensor, and the models of its usual ones."""

import os
import warnings
from collections.abc import Iterable, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from uoms.analyses.patterns import detection
from uoms.analyses.patterns.model import SavedPatterns, read_model
from uoms.analyses.patterns.options import ApplyOptions, FindOptions, parse_pattern_options
from uoms.analyses.patterns.schemas import Findings, SkippedFrames
from uoms.core.atomic import write_atomic
from uoms.core.errors import InputError
from uoms.core.paths import expanded
from uoms.report import patterns
from uoms.report.notebook import frame_html
from uoms.table_io.read import opening

ModelSource: TypeAlias = "PatternModel | str | os.PathLike[str] | bytes | Mapping[str, Any]"

MODEL_FILE = "patterns.json"
OUTPUT_FILES = (MODEL_FILE, "frames.csv", "findings.json", "patterns.html")


class PatternModel:
    """A sensor's usual frames. Get one from `uoms.find_patterns` or `uoms.load_patterns`.

    It never changes: `merge` and `edit` return a new one.
    """

    def __init__(self, saved: SavedPatterns) -> None:
        self._saved = saved

    @property
    def patterns(self) -> list[str]:
        """The usual shapes, each as a word whose letters stand for levels."""
        return list(self._saved.patterns)

    @property
    def threshold(self) -> float:
        """A frame farther than this from every pattern is an anomaly."""
        return self._saved.threshold

    @property
    def distances(self) -> pd.DataFrame:
        """The distance between each two patterns, as a data frame."""
        return pd.DataFrame(self._saved.distances(), self.patterns, self.patterns)

    def apply(self, data: object, **options: Any) -> "Patterns":
        """Judge another period or sensor. Nothing is learned from it."""
        parsed = parse_pattern_options(options, ApplyOptions)
        return with_warnings(detection.apply_patterns(self._saved, data, parsed))

    def merge(self, *others: ModelSource, threshold: float | None = None) -> "PatternModel":
        """Add other models' patterns. The threshold stays this one's, unless it is given."""
        merged = self._saved.merged([load_patterns(other)._saved for other in others])
        return PatternModel(merged.edited(threshold=threshold))

    def edit(
        self,
        *,
        remove: Iterable[str | int] | str | int = (),
        add: Iterable[str] | str = (),
        threshold: float | None = None,
    ) -> "PatternModel":
        """Remove patterns, by word or by number from 0; add words; or set the threshold."""
        return PatternModel(self._saved.edited(_as_list(remove), _as_list(add), threshold))

    def to_dict(self) -> dict[str, Any]:
        """Return what the model's file holds."""
        return self._saved.model_dump(mode="json")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON, whole or not at all."""
        if (target := expanded(path)).is_dir():
            raise InputError(f'"{target}" is a folder. Give the path of a file.')
        target.parent.mkdir(parents=True, exist_ok=True)
        write_atomic(target, self._saved.to_json())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PatternModel) and self._saved == other._saved

    def __hash__(self) -> int:
        return hash(self._saved)

    def __repr__(self) -> str:
        return f"<uoms.PatternModel of {len(self.patterns)}, for {self._saved.frame} steps>"


class Patterns:
    """Each frame of a sensor, such as a day or a week, judged by a pattern model."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings

    @property
    def model(self) -> PatternModel:
        """The `PatternModel` that judged the frames."""
        return PatternModel(self._findings.model)

    @property
    def frames(self) -> pd.DataFrame:
        """One line per whole frame, in order: its `start`, `class`, `score`, `word` and more."""
        return self._findings.frame_table()

    @property
    def anomalies(self) -> pd.DataFrame:
        """The frames that are beyond the threshold, worst first."""
        frames = self.frames
        return frames[frames["is_anomaly"]].sort_values("score", ascending=False, kind="stable")

    @property
    def skipped(self) -> pd.DataFrame:
        """The frames that are cut off, or lack too many readings."""
        runs = [each.model_dump() for each in self._findings.skipped]
        return pd.DataFrame(runs, columns=list(SkippedFrames.model_fields))

    @property
    def details(self) -> dict[str, Any]:
        """The whole result as a dict, with `warnings` and the dendrogram, `grouping`."""
        return self._findings.model_dump(mode="json", exclude={"readings"})

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `frames.csv`, `patterns.json`, `findings.json` and `patterns.html`."""
        if (target := expanded(folder)).exists() and not target.is_dir():
            raise InputError(f'"{target}" is a file. Give a folder.')
        found = self._findings
        contents = (
            found.model.to_json(),
            patterns.as_csv(found),
            patterns.as_json(found),
            patterns.as_page(found)[0],
        )
        target.mkdir(parents=True, exist_ok=True)
        for name, content in zip(OUTPUT_FILES, contents, strict=True):
            write_atomic(target / name, content)

    def __repr__(self) -> str:
        return f"<uoms.Patterns: {patterns.summary(self._findings)}>"

    def _repr_html_(self) -> str:
        shown = self.anomalies[["start", "score", "word"]]
        return frame_html(repr(self)[1:-1], shown, self._findings.warnings)


def find_patterns(data: object, **options: Any) -> Patterns:
    """Find the usual shapes of one sensor's days or weeks, and the frames that are far from them.

    `data` is what `uoms.select` takes. The main options are `column`, `frame` ("day", "week", "8h"
    or a number of steps), `closed` (dates, ranges and weekdays) and `exclude` (known anomalies).
    For the others, see docs/how-to/patterns.md.
    """
    return with_warnings(detection.find_patterns(data, parse_pattern_options(options, FindOptions)))


def load_patterns(source: ModelSource) -> PatternModel:
    """Open a pattern model, from its path, its result's folder, its bytes or a dict."""
    if isinstance(source, PatternModel):
        return source
    if isinstance(source, str | os.PathLike):
        with opening(Path(source, MODEL_FILE)):
            in_folder = expanded(Path(source, MODEL_FILE)).is_file()
        with opening(path := Path(source, MODEL_FILE) if in_folder else Path(source)):
            content = expanded(path).read_bytes()
        try:
            return PatternModel(read_model(content))
        except InputError as error:
            raise InputError(f'In "{path!s:.200}": {error}') from None
    return PatternModel(read_model(source))


def with_warnings(findings: Findings, stacklevel: int = 3) -> Patterns:
    for warning in findings.warnings:
        warnings.warn(warning, stacklevel=stacklevel)
    return Patterns(findings)


def _as_list(given: Any) -> list[Any]:
    return [given] if isinstance(given, str | Integral) else list(given)
