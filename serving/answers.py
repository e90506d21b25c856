"""The requests that can run as jobs, and their answers. A request that waits gets the same."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

import pyarrow as pa

from uoms.analyses.events import requests as events
from uoms.analyses.patterns.model import SavedPatterns, read_model
from uoms.analyses.patterns.options import (
    ApplyOptions,
    FindOptions,
    PatternOptions,
    parse_pattern_options,
)
from uoms.core.atomic import link_or_copy
from uoms.report import patterns
from uoms.selection.results.row_scores import RowScoreCache
from uoms.serving import calls, members
from uoms.serving.body_formats import NativeFormat, ScoreColumns, ScoredRow, native_format
from uoms.serving.page_format import page_format
from uoms.serving.spooled import SpooledResponse, read_columns
from uoms.table_io.base.size_limits import SizeLimits

JobKind = Literal["evaluation", "patterns", "scoring"]

QUESTION, DATA, MODEL = "question.json", "data", "model.uoms"
"""The names of a job's stored inputs."""

_KEPT = pa.schema({"score": pa.float64(), "flag": pa.bool_(), "time": pa.timestamp("us", "UTC")})


@dataclass(frozen=True)
class Question:
    """All that a job's answer follows from, beside its files. It is stored as JSON."""

    kind: JobKind
    fields: dict[str, Any]
    """The options, as the user gave them."""
    rendering: patterns.Rendering = "json"
    """For a scoring, `csv` adds the members of ensembles, and `page` is for the service's own."""
    body: Literal["file", "fields", "large JSON"] = "file"
    pattern_model: Any = None
    added_fields: dict[str, Any] = field(default_factory=dict)
    """A scoring's answer has these too."""
    keep_for: tuple[str, int] | None = None
    """The deployment that keeps the scores, and its version."""
    revision_folder: str | None = None
    """Of the selection that is evaluated."""

    @property
    def format(self) -> patterns.Format:
        return (
            "json" if self.rendering == "readings" or self.rendering == "page" else self.rendering
        )

    def for_patterns(self) -> tuple[PatternOptions[ApplyOptions], SavedPatterns | None]:
        model = None if self.pattern_model is None else read_model(self.pattern_model)
        return parse_pattern_options(self.fields, ApplyOptions if model else FindOptions), model

    def for_scoring(self) -> NativeFormat:
        make_format = page_format if self.rendering == "page" else native_format
        return make_format(self.fields, **self.added_fields)

    def for_events(self, data: Path | None) -> events.RawEventRequest:
        file, unread = (data if self.body == kind else None for kind in ("file", "large JSON"))
        return events.RawEventRequest(self.fields, file, unread)


class StoredQuestion(NamedTuple):
    """A question with the limits of the service that took it, which its worker must keep."""

    question: Question
    limits: SizeLimits
    seconds: float

    def to_json(self) -> str:
        return json.dumps([vars(self.question), asdict(self.limits), self.seconds])

    @classmethod
    def read(cls, file: Path) -> Self:
        question, limits, seconds = json.loads(file.read_bytes())
        return cls(Question(**question), SizeLimits(**limits), seconds)


class Inputs(NamedTuple):
    data: Path
    model: Path | None = None
    cache: RowScoreCache | None = None


class Outputs(NamedTuple):
    answer: Path
    kept_scores: Path


def write_answer(
    question: Question, inputs: Inputs, outputs: Outputs, limits: SizeLimits
) -> str | None:
    """Do a job's work. Return the answer's content security policy, if it is a page."""
    policy = None
    match question.kind:
        case "patterns":
            given = *question.for_patterns(), question.rendering, limits
            content, policy = patterns.run_and_render(inputs.data, *given)
        case "evaluation" if inputs.cache:
            content = events.evaluate_selection(
                inputs.cache, question.for_events(inputs.data), limits
            )
        case "evaluation":
            content = events.evaluate_given_scores(question.for_events(inputs.data), limits)
        case "scoring":
            _score(question, inputs, outputs, limits)
            return None
    outputs.answer.write_bytes(content)
    return policy


def _score(question: Question, inputs: Inputs, outputs: Outputs, limits: SizeLimits) -> None:
    assert inputs.model is not None
    # The response to a large file is written beside it, which must not be among stored files.
    link_or_copy(inputs.data, data := outputs.answer.with_name(DATA))
    given = inputs.model, data, question.for_scoring(), limits
    if question.rendering == "csv":
        members.score_file(*given, outputs.answer)
    elif isinstance(response := calls.score_file(*given), SpooledResponse):
        with response.path.rename(outputs.answer).open("r+b") as file:
            if question.keep_for:
                _write_kept_scores(read_columns(file, response.json_bytes), outputs)
            file.truncate(response.json_bytes)
    else:
        outputs.answer.write_bytes(response.content)
        if question.keep_for:
            _write_kept_scores([response.columns], outputs)


def _write_kept_scores(pieces: Iterable[ScoreColumns], outputs: Outputs) -> None:
    with pa.ipc.new_file(str(outputs.kept_scores), _KEPT) as file:
        for rows in filter(None, (each.scored_rows() for each in pieces)):
            file.write_table(pa.table(list(zip(*rows, strict=True)), schema=_KEPT))


def read_kept_scores(outputs: Outputs, start: int, size: int) -> Iterator[list[ScoredRow]]:
    """Yield the scores to be kept from row `start` on, in batches."""
    with pa.memory_map(str(outputs.kept_scores)) as file:
        for batch in pa.ipc.open_file(file).read_all().slice(start).to_batches(size):
            yield list(zip(*(column.to_pylist() for column in batch.columns), strict=True))
