"""The candidates of a two-stage grid: pipelines first, then the best one's training settings."""

import math
import random
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from uoms.core.errors import InputError
from uoms.detectors.catalogue.candidate import Candidate, find_candidate
from uoms.detectors.catalogue.registry import find_family
from uoms.detectors.pipeline.steps import PipelineSteps

MAX_COMBINATIONS = 2500

Axes = dict[str, Annotated[list[Any], Field(min_length=1, max_length=100)]]

STEPS: Axes = {
    "drop_constants": [True, False],
    "smoothing": ["none", *(f"savgol:{n}:{order}" for n in (5, 6, 7) for order in (2, 3, 4))],
    "detrend": ["none", "hp:1600", "hp:14400", "hp:129600"],
    "scaler": ["none", "standard", "robust", "minmax"],
    "correlation": ["none", "low", "med", "high"],
}
TRAINING: Axes = {
    "learning_rate": [1e-3, 1e-4],
    "weight_decay": [0, 1e-5, 1e-4],
    "optimiser": ["adam", "sgd"],
    "loss": ["mse", "mae"],
    "scheduler": ["none", "plateau", "cosine"],
    "batch": [512, 1024, 2048],
}
WINDOWS = [10, 25, 50, 100]

_CHANGES_NOTHING = "savgol:5:4"
_LONGEST_LABEL = 100


class GridSearch(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    model: str = Field(description="The catalogue's name of the candidate to tune.")
    steps: Axes | None = Field(
        default=None, description="The values to try of a pipeline's settings; all by default."
    )
    training: Axes | None = Field(
        default=None, description="The values to try of the model's settings; {} tries none."
    )

    def first_stage(self, seed: int, *, any_constant: bool = True) -> list[Candidate]:
        """List the pipelines to try. Combinations that would read the same rows are tried once."""
        base, found = find_candidate(self.model), {}
        for changes in _combinations(STEPS if self.steps is None else self.steps):
            steps = PipelineSteps.read(changes)
            if steps.smoothing == _CHANGES_NOTHING:
                steps = steps.model_copy(update={"smoothing": "none"})
            if not any_constant:
                steps = steps.model_copy(update={"drop_constants": True})
            found[steps] = base.with_pipeline(steps)
        usual = found.pop(PipelineSteps(), None)
        return [*filter(None, [usual]), *_shuffled(list(found.values()), seed)]

    def second_stage(self, seed: int) -> list[Candidate]:
        """List the settings to try, behind the usual pipeline until the first stage finds one."""
        base, axes = find_candidate(self.model), self.training
        if axes is None and base.params.get("epochs"):
            windowed = find_family(base.family).needs.series_only
            axes = TRAINING | ({"window": WINDOWS} if windowed else {})
        found = {}
        for changes in _combinations(axes or {}):
            tuned = base.with_params(changes)
            if tuned != base:
                found[str(tuned.params)] = tuned.with_pipeline(PipelineSteps()), _label(changes)
        named = [
            each.model_copy(update={"name": f"{base.name}-tuned-{number}-{label}"})
            for number, (each, label) in enumerate(found.values(), 1)
        ]
        return _shuffled(named, seed)


def _combinations(axes: Mapping[str, Sequence[Any]]) -> Iterator[dict[str, Any]]:
    if (count := math.prod(map(len, axes.values()))) > MAX_COMBINATIONS:
        raise InputError(
            f"A stage of the grid has {count:,} combinations, and the most is "
            f"{MAX_COMBINATIONS:,}. Give fewer values."
        )
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))


def _label(changes: Mapping[str, Any]) -> str:
    words = "-".join(map(str, changes.values())).lower()
    return re.sub(r"[^a-z0-9.]+", "-", words)[:_LONGEST_LABEL].strip("-")


def _shuffled(candidates: list[Candidate], seed: int) -> list[Candidate]:
    """Shuffle, so that a budget cuts off a random part of the grid, and not one corner."""
    return random.Random(seed).sample(candidates, len(candidates))
