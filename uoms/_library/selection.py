"""The result of a selection on this machine."""

import copy
import os
import tempfile
from collections.abc import Iterable, Mapping
from functools import cached_property
from operator import index
from pathlib import Path
from typing import Any, Protocol, Self

import pandas as pd

from uoms._library import saved_copy
from uoms._library.events import EventEvaluation, evaluate_selection
from uoms._library.model import Model, indexed_like
from uoms.core.atomic import open_atomic, write_atomic
from uoms.core.errors import InputError
from uoms.core.paths import expanded
from uoms.core.scratch import ScratchFolder
from uoms.detectors.model.model_file import unpack
from uoms.report.notebook import selection_html
from uoms.report.overview import ANOMALIES_LISTED, build_overview
from uoms.report.selection import write_report
from uoms.report.summary import WORST
from uoms.selection.results.all_scores import score_frames
from uoms.selection.results.anomalies import anomalies_frame, anomaly_frames
from uoms.selection.results.row_scores import RowScoreCache
from uoms.selection.results.score_formats import write_csv
from uoms.selection.results.top_rows import parse_top
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.ranking import Ranked, Ranking
from uoms.selection.workspace.verdicts import MAX_QUESTIONS, parse_verdicts

OUTPUT_FILES = ("ranking.json", "scores.csv", "anomalies.csv", "model.uoms", "report.html")


class Selection:
    """The result of `uoms.select`: a ranking of the candidates, and the recommended model.

    Attributes:
        ranking: A data frame of the candidates, best first, with their surrogates and timings.
        model: The recommended `Model`.
        details: The ranking's JSON as a dict. Read its `warnings` and `skipped`.
        revision: 1, and one more for each call of `feedback`.
    """

    def __init__(self, workspace: Workspace, data: object, scratch: ScratchFolder) -> None:
        self._workspace, self._scratch = workspace, scratch
        self._load(saved_copy.latest_revision(workspace), data)

    def _load(self, revision: int, data: object = None) -> None:
        """Load a revision. The scores take the index of `data`, and keep it in later revisions."""
        self._files = files = saved_copy.revision_files(self._workspace, revision)
        ranking = files.ranking.read()
        self.revision = revision
        self._saved_anomalies: pd.DataFrame | None = None
        self.ranking: pd.DataFrame = ranking_frame(ranking)
        model = unpack(files.model)
        earlier = vars(self).pop("scores", None)
        if not self._workspace.request.read().is_sampled:
            scores = files.scores.read()
            scores = scores if earlier is None else scores.set_axis(earlier.index)
            self.scores = indexed_like(data, scores, model)
        self.model = Model(model)
        self.details: dict[str, Any] = ranking.model_dump(mode="json")

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The recommended model's scores of the given rows, as `Model.score` gives them.

        Those of a large file are read only now.
        """
        return pd.concat(score_frames(self._workspace, self._files), ignore_index=True)

    @property
    def verdicts(self) -> list[dict[str, Any]]:
        """All the verdicts that led to this revision, oldest first."""
        return [each.as_given() for each in self._files.read_verdicts()]

    def anomalies(
        self, limit: int | None = ANOMALIES_LISTED, *, top: int | None = None
    ) -> pd.DataFrame:
        """List the flagged rows, or a series' spans, worst first, with their IDs and `reasons`.

        With `limit=None` it lists them all. With `top` it lists that many of the oddest rows,
        flagged or not.
        """
        top = parse_top(top)
        count = top or (limit and max(limit, 0))
        if top is None and self._saved_anomalies is not None:
            return self._saved_anomalies.iloc[:count].copy()
        return anomalies_frame(self._workspace, self._files, count, top)

    def export(self, candidate: str) -> Model:
        """Return any ranked candidate as a `Model`, by its name. Nothing is trained again."""
        return Model(self._score_cache.export(candidate))

    @property
    def _score_cache(self) -> RowScoreCache:
        return RowScoreCache(self._workspace, self._files)

    def evaluate_events(self, events: object, **options: Any) -> EventEvaluation:
        """Find which candidates warned before known failures; see `uoms.evaluate_events`.

        The first call scores every row with every candidate, and `save` keeps those scores. The
        ranking and the recommended model stay as they are.
        """
        return evaluate_selection(self._score_cache, events, options, copy.copy(self).export)

    def review(self, n: int = 5) -> list[dict[str, Any]]:
        """List the `n` rows most worth a verdict, with `row`, `ids`, `reasons` and `values`.

        Each has its `score` and `drivers` too, and in a series is a span with `start` and `end`.
        `row` counts from 0, as in `scores["row"]`; it is not a label of a data frame's index.
        """
        from uoms.selection.review.questions import list_questions

        if not 1 <= index(n) <= MAX_QUESTIONS:
            raise InputError(f"Ask for 1 to {MAX_QUESTIONS} rows, not {n}.")
        return [each.model_dump() for each in list_questions(self._workspace, self._files, n)]

    def feedback(self, verdicts: Iterable[Mapping[str, Any]] | Mapping[Any, Any]) -> Self:
        """Learn from verdicts, and become the next revision. Models taken before stay as they are.

        Each is `{"row": 17, "is_anomaly": True}`, or has `"ids": {"invoice": "A-204"}` in place of
        the row, or `start` and `end` for a span; or give `{17: True, 4: False}`. A later verdict
        corrects an earlier one, and None takes it back.
        """
        from uoms.selection.steps.revision import revise

        given, workspace = parse_verdicts(verdicts), self._workspace
        if (latest := saved_copy.latest_revision(workspace)) != self.revision:
            raise InputError(
                f"This is revision {self.revision}. Give verdicts to revision {latest}."
            )
        with tempfile.TemporaryDirectory(dir=self._scratch.root) as folder:
            draft = Path(folder) / "revision"
            revise(workspace, self._files, given, draft)
            target = saved_copy.revision_files(workspace, latest + 1).root
            target.parent.mkdir(exist_ok=True)
            draft.rename(target)
        self._load(latest + 1)
        return self

    def at(self, revision: int) -> "Selection":
        """Return an earlier revision, to read. This selection stays as it is."""
        latest = saved_copy.latest_revision(self._workspace)
        if not 1 <= index(revision) <= latest:
            raise InputError(f"There is no revision {revision}: they are 1 to {latest}.")
        earlier = copy.copy(self)
        earlier._load(revision)
        return earlier

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `ranking.json`, `scores.csv`, `anomalies.csv`, `model.uoms` and `report.html`.

        The hidden folder `.selection` beside them holds the data, the fitted candidates and the
        verdicts, for `uoms.reopen` and `uoms review`.
        """
        root = expanded(folder)
        ranking, scores, anomalies, model, report = (root / name for name in OUTPUT_FILES)
        saved_copy.store(self._workspace, root)
        self._score_cache.copy_to(Workspace(root / saved_copy.FOLDER))
        self.model.save(model)
        with open_atomic(scores) as file:
            write_csv(score_frames(self._workspace, self._files), file)
        write_atomic(ranking, self._files.ranking.path.read_bytes())
        overview = build_overview(self._workspace, self._files)
        frames = anomaly_frames(self._workspace, self._files)
        if not self._workspace.request.read().is_sampled:
            # Kept for the command's summary, which would otherwise prepare all the rows once more.
            self._saved_anomalies = next(frames)
            frames = iter([self._saved_anomalies])
        with open_atomic(anomalies) as file:
            write_csv(frames, file)
        write_atomic(report, write_report(self._workspace, self._files, overview)[0])

    def __repr__(self) -> str:
        return (
            f"<uoms.Selection of {len(self.ranking)} candidates, {self.ranking['name'][0]} first>"
        )

    def _repr_html_(self) -> str:
        return describe(self)


class FinishedSelection(Protocol):
    """A finished selection, here or on a service."""

    @property
    def details(self) -> dict[str, Any]: ...

    def anomalies(self, limit: int | None, *, top: int | None = None) -> pd.DataFrame: ...

    def save(self, folder: str | os.PathLike[str]) -> None: ...


def describe(result: FinishedSelection) -> str:
    ranking = Ranking.model_validate(result.details)
    top = None if ranking.recommended.flagged else WORST
    return selection_html(ranking, result.anomalies(WORST, top=top))


def reopen(folder: str | os.PathLike[str]) -> Selection:
    """Open a selection that `save` or `uoms select` wrote, at its latest revision.

    The folder is only read. Save to it again to keep new verdicts.
    """
    scratch = ScratchFolder()
    return Selection(saved_copy.fetch(expanded(folder), scratch.root / "own"), None, scratch)


def ranking_frame(ranking: Ranking) -> pd.DataFrame:
    return pd.DataFrame(map(_flatten, ranking.ranking))


def _flatten(entry: Ranked) -> dict[str, Any]:
    return {
        **entry.model_dump(include={"rank", "name", "family", "params"}),
        **entry.metrics,
        **{f"rank_{name}": rank for name, rank in entry.ranks.items()},
        **entry.model_dump(include={"fit_seconds", "score_seconds", "device", "notes"}),
        **entry.model_dump(include={"look_back", "look_ahead"}),
        **(entry.evaluation.model_dump() if entry.evaluation else {}),
    }
