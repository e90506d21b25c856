"""The options of a selection: the same in JSON, form fields, Python keywords and flags."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from uoms.core.errors import InputError
from uoms.core.option_fields import option
from uoms.core.validation import require_known, require_storable, validate_fields
from uoms.detectors.base.detector import Device
from uoms.detectors.catalogue.candidate import Candidate, find_candidate
from uoms.detectors.catalogue.presets import CATALOGUE, CONTEXT, PRESETS, in_preset
from uoms.detectors.catalogue.pyod.objects import with_plain_candidates
from uoms.detectors.catalogue.registry import Preset
from uoms.detectors.pipeline.steps import TIME_AWARE_ROWS, PipelineSteps
from uoms.detectors.preprocessing.cells import Direction
from uoms.detectors.preprocessing.preparation import SensorPlan
from uoms.selection.options.baseline import SHAPES, check_words, shapes_named, usual_shapes
from uoms.selection.options.grid import GridSearch
from uoms.selection.options.threshold import RATE_ADVICE, AlarmRate
from uoms.selection.options.weights import SERIES_WEIGHTS, TABLE_WEIGHTS, Weights
from uoms.selection.surrogates.centrality import Centrality
from uoms.selection.surrogates.injection import Injection
from uoms.table_io.base.options import ReadOptions, words_by_column
from uoms.table_io.timeline.date_ranges import split_entries
from uoms.table_io.timeline.durations import Duration
from uoms.table_io.timeline.options import SERIES_PANEL, LayoutOptions

Aggregation = Literal["borda", "robust_borda", "avg", "kemeny"]
Order = Literal[Aggregation, "auto", "validation"]
Estimator = Literal["gamma_gmm", "iqr", "zscore"]
ThresholdMethod = Literal["elbow", "own", "legacy"]
"""Thresholds that come from the model's scores, and not from a share."""

MAX_CANDIDATES = 300
KNOWN_GOOD_ALARM_RATE = 0.01


class CustomCandidate(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    family: str
    params: dict[str, Any] = {}

    def resolve(self) -> Candidate:
        custom = Candidate.of(self.family, self.params)
        same = (
            c for c in CATALOGUE.values() if (c.family, c.params) == (custom.family, custom.params)
        )
        return next(same, custom)


def _from_text(value: Any) -> Any:
    """Parse the text of a form field or flag, which is JSON or a list with commas."""
    if not isinstance(value, str):
        return value
    if not value.lstrip().startswith(("[", "{")):
        return [part.strip() for part in value.split(",") if part.strip()]
    try:
        return json.loads(value)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"This is not valid JSON ({error})") from None


def _is_on(value: object) -> bool:
    return str(value).lower() in ("true", "1", "yes", "on")


_PIPELINE_DEFAULTS = {"kind": "series", "fill": "cubic", "max_gap": "5", "min_coverage": 0.5}

_clean_period = partial(option, panel="Learning from a clean period")


class Options(ReadOptions, LayoutOptions):
    method: Literal["auto", "classic"] = option("Our best method, or the published one.", "auto")
    preset: Preset = option("Which candidates to try.", "balanced")
    candidates: tuple[str | CustomCandidate, ...] | None = option(
        "In place of a preset: names of candidates or presets, with commas, or JSON.",
        min_length=1,
        max_length=MAX_CANDIDATES,
    )
    aggregation: Order = option("The order that leads the ranking.", "auto")
    centrality: Centrality = option("How agreement among candidates is measured.", "round_robin")
    injection: Injection = option("Which synthetic anomalies are injected.", "mix")
    weights: Weights | None = option(f"Weights, in order: {', '.join(Weights.model_fields)}.")
    robust_borda_k: int | None = option("The places that earn points; the top half if unset.", ge=1)
    device: Device = option("Where the networks train.", "auto")
    refit: bool = option("Train the recommended model again on all rows.", False)
    contamination: (
        Annotated[float, Field(ge=0, le=0.5)] | Estimator | Literal["auto", ThresholdMethod]
    ) = option("The share of rows to flag, from 0 to 0.5, or how to set the threshold.", "auto")
    alarm_rate: AlarmRate | None = option(
        "In place of contamination, the false alarms to allow: a share such as 0.001, or 1/week."
    )
    known_good: bool = option(
        "Every row is normal: trim nothing, and set the threshold on rows held out of training.",
        False,
    )
    direction: dict[str, Direction] = option(
        "The only side of a column that matters, such as amount=high or pressure=low.", {}
    )
    context: bool = option(
        "With auto, also judge a table's rows by their groups, dates, relations and duplicates.",
        True,
    )
    baseline: Annotated[tuple[str, ...], AfterValidator(check_words)] = option(
        f"The shapes that are normal: all, none, or of {', '.join(SHAPES)}; no-trend drops one.",
        (),
        panel=SERIES_PANEL,
    )
    sensor_checks: bool = option(
        "With auto, flag a sensor that is stuck, pinned or missing.", True, panel=SERIES_PANEL
    )
    percentile: float = _clean_period(
        "With elbow, the least threshold, as a percentile of the training scores.",
        95,
        ge=50,
        le=100,
    )
    pipeline: str | dict[str, Any] | None = _clean_period(
        "Preprocessing for every candidate: row-wise, time-aware, auto, or settings as JSON."
    )
    grid: GridSearch | None = _clean_period("A candidate to tune, or {model, steps, training}.")
    train_rows: int | None = option("Learn from this many leading rows, and judge the rest.", ge=10)
    budget_seconds: float | None = option(
        "Finish in about this time, and rank what has been fitted.", gt=0, allow_inf_nan=False
    )
    seed: int = option("The same seed gives the same result.", 0, ge=0, lt=2**32)

    @model_validator(mode="before")
    @classmethod
    def _apply_pipeline_defaults(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not (given.get("pipeline") or given.get("grid")):
            return given
        calibrates = "alarm_rate" in given or _is_on(given.get("known_good"))
        threshold = {} if calibrates else {"contamination": "elbow"}
        if given.get("kind") == "table":
            return threshold | given
        defaults = _PIPELINE_DEFAULTS | ({"fill": "linear"} if _is_on(given.get("causal")) else {})
        return defaults | threshold | given | {"kind": "series"}

    @model_validator(mode="after")
    def _require_one_threshold(self) -> Self:
        if self.alarm_rate is not None and self.contamination != "auto":
            raise ValueError("Give alarm_rate or contamination, not both: each sets the threshold")
        return self

    @field_validator("direction", mode="before")
    @classmethod
    def _read_directions(cls, value: object) -> object:
        return words_by_column(value, "direction", get_args(Direction), "amount=high")

    @field_validator("baseline", mode="before")
    @classmethod
    def _read_baseline(cls, value: object) -> list[str]:
        return [word.lower() for word in split_entries("none" if value is False else value)]

    @field_validator("pipeline", mode="before")
    @classmethod
    def _read_settings(cls, value: Any) -> Any:
        if isinstance(value, str) and value.lstrip().startswith("{"):
            return _from_text(value)
        return None if value == "" else value

    @field_validator("grid", mode="before")
    @classmethod
    def _read_grid(cls, value: Any) -> Any:
        value = cls._read_settings(value)
        return {"model": value} if isinstance(value, str) else value

    @field_validator("candidates", mode="before")
    @classmethod
    def _read_candidates(cls, value: Any) -> Any:
        if value is None:
            return None
        entries: list[Any] = []
        for item in value if isinstance(value, list | tuple) else [value]:
            parsed = _from_text(item)
            entries += parsed if isinstance(parsed, list) else [parsed]
        for entry in entries:
            if not isinstance(entry, str):
                try:
                    CustomCandidate.model_validate(entry)
                except ValidationError:
                    raise ValueError(
                        f'Give a name, or {{"family": "KNN", "params": {{...}}}}, or in Python a '
                        f"PyOD detector, not {entry!r:.80}"
                    ) from None
        return entries

    @field_validator("weights", mode="before")
    @classmethod
    def _read_weights(cls, value: Any) -> Any:
        value = _from_text(value)
        return Weights.name_in_order(value) if isinstance(value, list | tuple) else value

    @property
    def leading_aggregation(self) -> Order:
        if self.aggregation != "auto":
            return self.aggregation
        if self.validates:
            return "validation"
        if self.method == "classic":
            return "borda" if self.grid else "kemeny"
        return "auto"

    @property
    def validates(self) -> bool:
        """Whether `training_labels` rank a grid."""
        return self.grid is not None and self.training_labels is not None

    def false_alarm_rate(self, *, series: bool) -> float | str | None:
        """The rate that held-out rows are to set the threshold by, if any."""
        by_default = self._calibrates and not series
        return self.alarm_rate or (KNOWN_GOOD_ALARM_RATE if by_default else None)

    @property
    def _calibrates(self) -> bool:
        return self.alarm_rate is not None or (self.known_good and self.contamination == "auto")

    @property
    def reads_threshold_from_scores(self) -> bool:
        """Whether the scores set the threshold, and the contamination serves only surrogates."""
        return self.contamination == "auto" and (self.method == "auto" or self.known_good)

    @property
    def refits(self) -> bool:
        """A model that trained on all the rows would have none left to keep an alarm rate by."""
        return self.refit and not self._calibrates

    @property
    def contamination_rule(self) -> float | Estimator:
        match self.contamination:
            case "auto":
                return "gamma_gmm" if self.method == "classic" else "iqr"
            case "elbow" | "own" | "legacy":
                return "iqr"
            case given:
                return given

    def resolve_weights(self, *, series: bool = False) -> Weights:
        auto = SERIES_WEIGHTS if series else TABLE_WEIGHTS
        return self.weights or (auto if self.method == "auto" else Weights())

    def sensor_plan(self, candidates: Sequence[Candidate]) -> SensorPlan:
        """Unasked, the published methods and their pipelines get the readings as they are."""
        ours = self.method == "auto" and not any(each.steps for each in candidates)
        cycles = self.period is None or Duration.parse(self.period).size > 0
        shapes = usual_shapes(candidates, cycles=cycles) if ours else set()
        shapes = shapes_named(self.baseline) if self.baseline else shapes
        return SensorPlan(shapes, ours and self.sensor_checks, self.train_rows, self.known_good)

    def steps_for(self, *, time_aware: bool) -> PipelineSteps | None:
        if self.pipeline == "auto":
            return PipelineSteps.read("time-aware" if time_aware else "row-wise")
        return None if self.pipeline is None else PipelineSteps.read(self.pipeline)

    @property
    def adds_context(self) -> bool:
        """Whether a preset gains the detectors of context."""
        return self.context and self.method == "auto" and not (self.pipeline or self.grid)

    def resolve_candidates(
        self, *, series: bool = False, rows: int = 0, context: Sequence[Candidate] = ()
    ) -> list[Candidate]:
        """List the candidates for this many training `rows`. A grid gives its model alone.

        A preset gains those of `context`, which suit the table's columns.
        """
        if self.grid:
            return [find_candidate(self.grid.model)]
        found, auto = [], self.method == "auto"
        for entry in self.candidates or [self.preset]:
            if entry in PRESETS:
                found += [*in_preset(entry, series=series, causal=self.causal, auto=auto), *context]
            else:
                found.append(find_candidate(entry) if isinstance(entry, str) else entry.resolve())
        for index, each in enumerate(found):
            if steps := self.steps_for(time_aware=each.series_only and rows >= TIME_AWARE_ROWS):
                found[index] = each.with_pipeline(steps)
        return list({candidate.name: candidate for candidate in found}.values())


_ADVICE = {
    "contamination": "Give a share from 0 to 0.5, or "
    f"{', '.join(get_args(Estimator) + get_args(ThresholdMethod))} or auto",
    "alarm_rate": RATE_ADVICE,
    "pipeline": 'Give row-wise, time-aware, auto, or settings such as {"detrend": "hp:1600"}',
    "grid": 'Give a candidate\'s name, or {"model": NAME, "steps": {…}, "training": {…}} with a '
    "list of values for each setting",
    "aggregation": f"Give {', '.join(get_args(Aggregation))} or auto",
}


def parse_options(given: Mapping[str, Any], *models: type[BaseModel]) -> Options:
    """Check options as users give them; None is unset. With `models`, allow only their fields."""
    require_known(given, [name for model in models or (Options,) for name in model.model_fields])
    given = with_plain_candidates(given)
    options = require_storable(validate_fields(Options, given, advice=_ADVICE, nested=["weights"]))
    if options.candidates or options.pipeline or options.grid:
        options.resolve_candidates()
    _check_grid(options)
    _check_context(options)
    return options


def _check_context(options: Options) -> None:
    if not options.peers and options.context:
        return
    every = options.resolve_candidates(context=CONTEXT if options.adds_context else ())
    named = [each.name for each in every if each.reads_context]
    if named and not options.context:
        raise InputError(f'context is off, and "{named[0]}" is a detector of context. Drop one.')
    if options.peers and not named:
        raise InputError(
            "peers are for the detectors of context, and none is among the candidates. Leave "
            "context on, with method auto and a preset, or name peer-groups in candidates."
        )


def _check_grid(options: Options) -> None:
    if options.aggregation == "validation" and not options.validates:
        raise InputError("The order by validation needs a grid, and training_labels.")
    if options.grid is None:
        return
    if options.candidates or options.pipeline:
        raise InputError("A grid makes its own candidates and pipelines. Give those in the grid.")
    if options.kind == "table" or options.causal:
        raise InputError("A grid smooths over time, so it takes neither kind=table nor causal.")
