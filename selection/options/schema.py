"""The options of a selection: the same in JSON, form fields, Python keywords and flags."""

import json
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from uoms.core.errors import InputError
from uoms.core.validation import require_known, storable, validated
from uoms.detectors.base.detector import Device
from uoms.detectors.catalogue.candidate import Candidate, Preset
from uoms.detectors.catalogue.presets import CATALOGUE, PRESETS, find_candidate, in_preset
from uoms.detectors.pipeline.steps import TIME_AWARE_ROWS, PipelineSteps
from uoms.selection.options.grid import GridSearch
from uoms.selection.options.weights import SERIES_WEIGHTS, Weights
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.timeline.options import LayoutOptions

Aggregation = Literal["borda", "robust_borda", "avg", "kemeny"]
Order = Literal[Aggregation, "auto", "validation"]
Centrality = Literal["round_robin", "majority_vote", "sampling", "score_correlation"]
Injection = Literal["spike", "scale", "growing", "mix"]
Estimator = Literal["gamma_gmm", "iqr", "zscore"]
Rule = Literal["elbow", "own"]
"""Thresholds that come from the training rows, and not from a share."""

MAX_CANDIDATES = 300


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
    """A form field or flag holds JSON, or a list with commas."""
    if not isinstance(value, str):
        return value
    if not value.lstrip().startswith(("[", "{")):
        return [part.strip() for part in value.split(",") if part.strip()]
    try:
        return json.loads(value)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"This is not valid JSON ({error})") from None


_OF_A_PIPELINE = {"kind": "series", "fill": "cubic", "max_gap": "5", "min_coverage": 0.5}


class Options(ReadOptions, LayoutOptions):
    method: Literal["auto", "classic"] = Field(
        default="auto", description="classic is the published method; auto is our best."
    )
    preset: Preset = Field(default="balanced", description="Which candidates to try.")
    candidates: tuple[str | CustomCandidate, ...] | None = Field(
        default=None,
        min_length=1,
        max_length=MAX_CANDIDATES,
        description="Catalogue names, presets or {family, params}, instead of one preset.",
    )
    aggregation: Order = Field(default="auto", description="Which order leads; all are computed.")
    centrality: Centrality = Field(default="round_robin", description="The variant to aggregate.")
    injection: Injection = Field(default="mix", description="The variant to aggregate.")
    weights: Weights | None = Field(
        default=None,
        description="Of centrality, injection and cohesion: 1,1,1, but 2,1,0 for a series in auto.",
    )
    robust_borda_k: int | None = Field(
        default=None, ge=1, description="Places that earn points; the top half by default."
    )
    device: Device = Field(default="auto", description="Where the neural candidates train.")
    refit: bool = Field(default=False, description="Train the recommended model on all rows.")
    contamination: Annotated[float, Field(ge=0, le=0.5)] | Estimator | Literal["auto", Rule] = (
        Field(default="auto", description="The share of anomalies, or how to set the threshold.")
    )
    percentile: float = Field(
        default=95, ge=50, le=100, description="With elbow, the least threshold."
    )
    pipeline: str | dict[str, Any] | None = Field(
        default=None,
        description="Preprocessing for every candidate: row-wise, time-aware, auto, or settings.",
    )
    grid: GridSearch | None = Field(
        default=None, description="A candidate to tune, by its name or {model, steps, training}."
    )
    train_rows: int | None = Field(
        default=None, ge=10, description="Learn from this many leading rows, and judge the rest."
    )
    budget_seconds: float | None = Field(
        default=None, gt=0, allow_inf_nan=False, description="Rank what has finished by then."
    )
    seed: int = Field(default=0, ge=0, lt=2**32, description="The same seed, the same result.")

    @model_validator(mode="before")
    @classmethod
    def _a_pipeline_has_its_own_defaults(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not (given.get("pipeline") or given.get("grid")):
            return given
        if given.get("kind") == "table":
            return {"contamination": "elbow"} | given
        causal = str(given.get("causal")).lower() in ("true", "1", "yes", "on")
        own = _OF_A_PIPELINE | ({"fill": "linear"} if causal else {}) | {"contamination": "elbow"}
        return own | given | {"kind": "series"}

    @field_validator("pipeline", "grid", mode="before")
    @classmethod
    def _read_settings(cls, value: Any, about: ValidationInfo) -> Any:
        if isinstance(value, str) and value.lstrip().startswith("{"):
            return _from_text(value)
        named = isinstance(value, str) and value and about.field_name == "grid"
        return {"model": value} if named else None if value == "" else value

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
                        f'Give a name, or {{"family": "KNN", "params": {{...}}}}, not {entry!r:.80}'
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
        if self.grid:
            return "validation" if self.validates else "borda"
        return "kemeny" if self.method == "classic" else "auto"

    @property
    def validates(self) -> bool:
        """Whether `training_labels` rank a grid."""
        return self.grid is not None and self.training_labels is not None

    @property
    def reads_threshold_from_scores(self) -> bool:
        """If so, the estimate of the contamination serves the surrogates alone."""
        return self.method == self.contamination == "auto"

    @property
    def contamination_rule(self) -> float | Estimator:
        match self.contamination:
            case "auto":
                return "gamma_gmm" if self.method == "classic" else "iqr"
            case "elbow" | "own":
                return "iqr"
            case given:
                return given

    def resolve_weights(self, *, series: bool = False) -> Weights:
        return self.weights or (SERIES_WEIGHTS if series and self.method == "auto" else Weights())

    def steps_for(self, *, time_aware: bool) -> PipelineSteps | None:
        if self.pipeline == "auto":
            return PipelineSteps.read("time-aware" if time_aware else "row-wise")
        return None if self.pipeline is None else PipelineSteps.read(self.pipeline)

    def resolve_candidates(self, *, series: bool = False, rows: int = 0) -> list[Candidate]:
        """`rows` are the training rows. A grid gives its model alone."""
        if self.grid:
            return [find_candidate(self.grid.model)]
        found, auto = [], self.method == "auto"
        for entry in self.candidates or [self.preset]:
            if entry in PRESETS:
                found += in_preset(entry, series=series, causal=self.causal, auto=auto)
            else:
                found.append(find_candidate(entry) if isinstance(entry, str) else entry.resolve())
        for index, each in enumerate(found):
            if steps := self.steps_for(time_aware=each.series_only and rows >= TIME_AWARE_ROWS):
                found[index] = each.behind(steps)
        return list({candidate.name: candidate for candidate in found}.values())


_ADVICE = {
    "contamination": "Give a share from 0 to 0.5, or "
    f"{', '.join(get_args(Estimator) + get_args(Rule))} or auto",
    "pipeline": 'Give row-wise, time-aware, auto, or settings such as {"detrend": "hp:1600"}',
    "grid": 'Give a candidate\'s name, or {"model": NAME, "steps": {…}, "training": {…}} with a '
    "list of values for each setting",
    "aggregation": f"Give {', '.join(get_args(Aggregation))} or auto",
}


def parse_options(given: Mapping[str, Any], *shapes: type[BaseModel]) -> Options:
    """Check options as users give them; None is unset. With `shapes`, allow only their fields."""
    require_known(given, [name for shape in shapes or (Options,) for name in shape.model_fields])
    options = storable(validated(Options, given, advice=_ADVICE, nested=["weights"]))
    if options.candidates or options.pipeline or options.grid:
        options.resolve_candidates()
    _check_grid(options)
    return options


def _check_grid(options: Options) -> None:
    if options.aggregation == "validation" and not options.validates:
        raise InputError("The order by validation needs a grid, and training_labels.")
    if options.grid is None:
        return
    if options.candidates or options.pipeline:
        raise InputError("A grid makes its own candidates and pipelines. Give those in the grid.")
    if options.kind == "table" or options.causal:
        raise InputError("A grid smooths over time, so it takes neither kind=table nor causal.")
