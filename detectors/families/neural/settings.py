"""The settings that the neural families share."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from uoms.detectors.arrays import Floats, Rows, Scores, State, spread, squared_norms
from uoms.detectors.base.detector import OWN_THRESHOLD, Params
from uoms.detectors.base.windows import floored_spread

LEAK = 0.1
"""The slope of every hidden layer's leaky ReLU below zero."""
BATCH_ROWS = 256
WEIGHT_DECAY = 1e-5
_INPUT_LIMIT = 10.0
"""Inputs are clipped at this many deviations, so that a wild value spoils no later forecast."""

Activation = Literal["leaky", "relu", "elu", "sigmoid", "linear"]
Widths = Annotated[
    tuple[Annotated[int, Field(ge=1, le=2048)], ...], Field(min_length=1, max_length=8)
]
OptimiserName = Literal["adam", "sgd", "rmsprop"]
Error = Literal["distance", "absolute", "squared"]


class NetworkParams(Params):
    hidden: Widths = Field((64, 32), description="The widths of the hidden layers.")
    steps: int = Field(
        300,
        ge=1,
        le=1_000_000,
        description="Batches of 256 rows to train on. Long training learns the anomalies too.",
    )
    learning_rate: float = Field(3e-3, gt=0, le=1, description="Adam's step size.")


class LatentParams(NetworkParams):
    latent_dim: int = Field(
        4, ge=1, le=512, description="The size of the code. A large one can express anomalies."
    )


class TrainingParams(Params):
    steps: Annotated[int, Field(ge=1, le=1_000_000)] | None = Field(
        300, description="Batches to train on. With `epochs` it is only a limit, and may be null."
    )
    learning_rate: float = Field(3e-3, gt=0, le=1, description="The optimiser's step size.")
    epochs: Annotated[int, Field(ge=1, le=10_000)] | None = Field(
        None, description="The most passes over the data. Without it, batches are drawn at random."
    )
    batch: int = Field(BATCH_ROWS, ge=1, le=65_536, description="Rows or windows in a batch.")
    shuffle: bool = Field(True, description="If not, each epoch takes its batches in time order.")
    optimiser: OptimiserName = Field("adam", description="SGD has no momentum.")
    weight_decay: float = Field(
        WEIGHT_DECAY, ge=0, le=1, description="The L2 penalty on the weights."
    )
    loss: Literal["mse", "mae"] = Field("mse", description="What training lowers.")
    scheduler: Literal["none", "plateau", "cosine"] = Field(
        "none",
        description="`plateau` cuts the rate to a tenth after 5 epochs with no better validation "
        "loss; `cosine` lowers it to 0 over the epochs.",
    )
    validation: float = Field(
        0.0, ge=0, le=0.5, description="The share at the end that is kept out of the epochs."
    )
    patience: Annotated[int, Field(ge=1, le=10_000)] | None = Field(
        None, description="Stop after this many epochs with no better validation loss."
    )
    restore_best: bool = Field(False, description="Keep the weights of the best epoch.")
    standardise: Literal["plain", "guarded", "off"] = Field(
        "plain",
        description="`plain` is z-scores; `guarded` also raises tiny deviations and clips inputs "
        "at 10; `off` takes the prepared rows as they are.",
    )
    drop_extremes: bool = Field(False, description="Train without the most extreme rows.")

    @model_validator(mode="before")
    @classmethod
    def _epochs_replace_steps(cls, given: Any) -> Any:
        return {"steps": None} | given if given.get("epochs") is not None else given

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if self.epochs is None and self.steps is None:
            raise ValueError("give steps or epochs")
        watches = self.patience is not None or self.restore_best or self.scheduler == "plateau"
        if self.epochs is None and (watches or self.validation or self.scheduler != "none"):
            raise ValueError("validation, patience, restore_best and scheduler need epochs")
        if watches and not self.validation:
            raise ValueError("patience, restore_best and the plateau scheduler need validation")
        return self

    def learn_standardisation(self, rows: Rows) -> State:
        if self.standardise == "off":
            return {"mean": np.zeros(rows.shape[1]), "scale": np.ones(rows.shape[1])}
        scale = floored_spread(rows) if self.standardise == "guarded" else spread(rows)
        return {"mean": rows.mean(axis=0), "scale": scale}

    def as_inputs(self, standard: Rows) -> Rows:
        guarded = self.standardise == "guarded"
        return np.clip(standard, -_INPUT_LIMIT, _INPUT_LIMIT) if guarded else standard


class ErrorParams(TrainingParams):
    error: Error = Field(
        "distance",
        description="Over the columns: `distance` is Euclidean, `absolute` a sum and `squared` a "
        "mean. A window's is the mean of its rows'.",
    )
    quantile: Annotated[float, Field(gt=0, le=1)] | None = Field(
        None, description="Its own threshold is `margin` times this quantile of training errors."
    )
    margin: float = Field(1.5, gt=0, le=1000, description="See `quantile`.")

    def own_threshold(self, training_errors: Scores) -> State:
        assert self.quantile is not None
        return {OWN_THRESHOLD: np.array(self.margin * np.quantile(training_errors, self.quantile))}


OMITTED_AT_DEFAULT = frozenset(ErrorParams.model_fields) - {"steps", "learning_rate"}
"""A candidate's `params` omit these settings while they have their defaults."""


def reduce_errors(errors: Floats, error: Error) -> Floats:
    """Reduce each vector of errors, along the last axis, to one value."""
    if error == "absolute":
        return np.asarray(np.abs(errors).sum(axis=-1))
    squares = squared_norms(errors)
    return np.sqrt(squares) if error == "distance" else squares / errors.shape[-1]
