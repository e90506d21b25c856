"""The settings that the neural families share."""

from copy import copy
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from uoms.detectors.arrays import Floats, Scores, State
from uoms.detectors.base.detector import OWN_THRESHOLD, Params

LEAK = 0.1
"""The slope of every hidden layer's leaky ReLU below zero."""

Activation = Literal["leaky", "relu", "elu", "sigmoid", "linear"]
Widths = Annotated[
    tuple[Annotated[int, Field(ge=1, le=2048)], ...], Field(min_length=1, max_length=8)
]
Steps = Annotated[int, Field(ge=1, le=1_000_000)] | None
Epochs = Annotated[int, Field(ge=1, le=10_000)] | None
Patience = Annotated[int, Field(ge=1, le=10_000)] | None
Quantile = Annotated[float, Field(gt=0, le=1)] | None
Loss = Literal["mse", "mae"]
OptimiserName = Literal["adam", "sgd", "rmsprop"]
Standardise = Literal["plain", "guarded", "off"]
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
    steps: Steps = Field(
        300, description="Batches to train on. With `epochs` it is only a limit, and may be null."
    )
    learning_rate: float = Field(3e-3, gt=0, le=1, description="The optimiser's step size.")
    epochs: Epochs = Field(
        None, description="The most passes over the data. Without it, batches are drawn at random."
    )
    batch: int = Field(256, ge=1, le=65_536, description="Rows or windows in a batch.")
    shuffle: bool = Field(True, description="If not, each epoch takes its batches in time order.")
    optimiser: OptimiserName = Field("adam", description="SGD has no momentum.")
    weight_decay: float = Field(1e-5, ge=0, le=1, description="The L2 penalty on the weights.")
    loss: Loss = Field("mse", description="What training lowers.")
    scheduler: Literal["none", "plateau", "cosine"] = Field(
        "none",
        description="`plateau` cuts the rate to a tenth after 5 epochs with no better validation "
        "loss; `cosine` lowers it to 0 over the epochs.",
    )
    validation: float = Field(
        0.0, ge=0, le=0.5, description="The share at the end that is kept out of the epochs."
    )
    patience: Patience = Field(
        None, description="Stop after this many epochs with no better validation loss."
    )
    restore_best: bool = Field(False, description="Keep the weights of the best epoch.")
    standardise: Standardise = Field(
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


class ErrorParams(TrainingParams):
    error: Error = Field(
        "distance",
        description="Over the columns: `distance` is Euclidean, `absolute` a sum and `squared` a "
        "mean. A window's is the mean of its rows'.",
    )
    quantile: Quantile = Field(
        None, description="Its own threshold is `margin` times this quantile of training errors."
    )
    margin: float = Field(1.5, gt=0, le=1000, description="See `quantile`.")

    def own_threshold(self, training_errors: Scores) -> State:
        assert self.quantile is not None
        return {OWN_THRESHOLD: np.array(self.margin * np.quantile(training_errors, self.quantile))}


OMITTED_AT_DEFAULT = frozenset(ErrorParams.model_fields) - {"steps", "learning_rate"}
"""A candidate's `params` omit these settings while they have their defaults."""


def with_default(setting: str, default: Any, of: type[Params] = ErrorParams) -> Any:
    """Copy an inherited setting with another default."""
    field = of.model_fields[setting]
    changed = Field(default, description=field.description)
    changed.metadata = copy(field.metadata)
    return changed


def reduce_errors(errors: Floats, error: Error) -> Floats:
    """Reduce each vector of errors, along the last axis, to one value."""
    if error == "absolute":
        return np.asarray(np.abs(errors).sum(axis=-1))
    squares: Floats = np.einsum("...i,...i->...", errors, errors)
    return np.sqrt(squares) if error == "distance" else squares / errors.shape[-1]
