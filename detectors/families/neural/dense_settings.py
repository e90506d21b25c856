"""The dense autoencoder's settings."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from uoms.detectors.base.detector import with_defaults
from uoms.detectors.families.neural.settings import (
    OMITTED_AT_DEFAULT,
    Activation,
    ErrorParams,
    Widths,
)


@with_defaults(drop_extremes=True)
class AutoEncoderParams(ErrorParams):
    omitted_at_default: ClassVar[frozenset[str]] = OMITTED_AT_DEFAULT | {
        *("activation", "first_activation", "code_activation", "batch_norm"),
        *("noise", "noise_level", "sparsity", "sparsity_target"),
    }

    hidden: Widths | Literal["columns"] = Field(
        (64, 32),
        description="The widths of the hidden layers. `columns` is one as wide as the table, "
        "and at least 8.",
    )
    latent_dim: Annotated[int, Field(ge=1, le=512)] | Literal["quarter"] = Field(
        4,
        description="The size of the code, or a `quarter` of the columns. A large one can express "
        "anomalies.",
    )
    activation: Activation = Field("leaky", description="Of the hidden layers.")
    first_activation: Activation | None = Field(None, description="If the first has another.")
    code_activation: Activation | None = Field(None, description="If the code has another.")
    batch_norm: bool = Field(False, description="Normalise each hidden layer but the code.")
    noise: Literal["none", "gaussian", "salt_and_pepper", "poisson"] = Field(
        "gaussian", description="What corrupts the training rows, which it must rebuild clean."
    )
    noise_level: float = Field(
        0.2,
        ge=0,
        le=10,
        description="The Gaussian's deviation, the share of cells set to 0 or 1, or the factor "
        "from a cell's size to the Poisson mean.",
    )
    sparsity: float = Field(
        0.0, ge=0, le=1000, description="The weight of the penalty on a sigmoid code's activity."
    )
    sparsity_target: float = Field(0.05, gt=0, lt=1, description="The mean activity it asks for.")

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if self.sparsity and (self.code_activation or self.activation) != "sigmoid":
            raise ValueError('sparsity needs the code_activation "sigmoid"')
        if self.noise == "salt_and_pepper" and self.noise_level > 1:
            raise ValueError("the noise_level of salt_and_pepper is a share, so at most 1")
        return self

    @property
    def is_plain(self) -> bool:
        """Whether it is an `MLP` that trains by steps of Adam, which needs no torch."""
        training = self.epochs, self.optimiser, self.loss, self.batch_norm
        return (
            training == (None, "adam", "mse", False)
            and set(self.activations) == {"leaky"}
            and self.noise in ("none", "gaussian")
        )

    @property
    def activations(self) -> list[Activation]:
        depth = 1 if self.hidden == "columns" else len(self.hidden)
        every = [self.activation] * (2 * depth + 1)
        every[0] = self.first_activation or self.activation
        every[depth] = self.code_activation or self.activation
        return every
