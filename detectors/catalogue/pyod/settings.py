"""The values that the settings of PyOD's classes may have: plain ones, within limits.

A request and a model file reach a constructor only through these types. Text is a fixed choice, or
a word that PyOD, scikit-learn or SciPy looks up in a table of its own.
"""

from typing import Annotated, Any, Literal, NamedTuple, Union

from pydantic import (
    Field,
    StrictBool,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)


class Kind(NamedTuple):
    """What a setting accepts. PyOD tells 1 from 1.0, so no number is converted."""

    types: tuple[Any, ...]
    words: str

    def __or__(self, other: "Kind") -> "Kind":
        return Kind(self.types + other.types, f"{self.words}, or {other.words}")

    def annotation(self) -> Any:
        def check(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
            try:
                return handler(value)
            except ValidationError:
                raise ValueError(f"give {self.words}") from None

        return Annotated[Union[(*self.types, None)], WrapValidator(check)]


def _bounded(number: type, least: float, most: float) -> Any:
    return Annotated[number, Field(ge=least, le=most, strict=True)]


def _list_of(item: Any, most: int) -> Any:
    return Annotated[list[item], Field(min_length=1, max_length=most)]


def count(most: int, least: int = 1) -> Kind:
    return Kind((_bounded(int, least, most),), f"a whole number from {least:,} to {most:,}")


def number(least: float = 0, most: float = 1e9) -> Kind:
    types = _bounded(int, int(least), int(most)), _bounded(float, least, most)
    return Kind(types, f"a number from {least:g} to {most:g}")


def widths(layers: int, most: int) -> Kind:
    words = f"a list of 1 to {layers} widths, each up to {most:,}"
    return Kind((_list_of(_bounded(int, 1, most), layers),), words)


def choice(*words: str) -> Kind:
    return Kind((Literal[words],), " or ".join(f'"{word}"' for word in words))


def _named(names: str, *values: Any) -> Kind:
    keys = tuple(names.split())
    mapping = dict[Literal[keys], Union[values]]  # type: ignore[valid-type]  # noqa: UP007
    return Kind((mapping,), f"a mapping with any of {', '.join(keys)}")


SHARE = number(0, 1)
FRACTION = Kind((Annotated[float, Field(gt=0, le=1, strict=True)],), "a share up to 1.0")
"""For a setting that takes a whole number as a count."""
FLAG = Kind((StrictBool,), "true or false")
_WORD = Kind((Annotated[str, Field(pattern=r"^\w{1,40}$")],), "one of the names that PyOD lists")
_SIGNED = number(-1e9)
_VECTOR = _list_of(Union[_SIGNED.types], 2048)  # noqa: UP007
_MATRIX = _list_of(_VECTOR, 2048)
_ARRAY = Kind((_VECTOR, _MATRIX, _list_of(_MATRIX, 64)), "lists of numbers")

_SHARED = {
    """add_disc_zz_loss add_recon_loss assume_centered batch_norm bootstrap bootstrap_features
    preprocessing remove_zero_eig sampling shrinking skip_connection spectral_normalization
    standardization use_ae use_weights weighted whiten""": FLAG,
    """activation_hidden activation_hidden_disc activation_hidden_gen algorithm criterion_name
    hidden_activation hidden_activation_name metric optimizer optimizer_name output_activation
    output_activation_name svd_solver eigen_solver""": _WORD,
    """D_layers G_layers dec_layers decoder_neuron_list disc_xx_layers disc_xz_layers disc_zz_layers
    enc_layers encoder_neuron_list hidden_neuron_list hidden_neurons""": widths(8, 2048),
    """dropout_rate l2_regularizer learning_rate learning_rate_disc learning_rate_gen
    learning_rate_query local_max_features lr lr_d lr_g momentum nu support_fraction val_size wd
    weight_decay""": SHARE,
    """alpha beta capacity epsilon lambda_recon_loss p radius reg_covar sigma threshold
    tol""": number(),
    "epoch_num epochs n_epochs stop_epochs": count(10_000),
    "leaf_size min_cluster_size min_samples n_random_cuts local_region_size": count(1000),
    "n_neighbors n_neighbours": count(500),
    "latent_dim latent_dim_G representation_dim": count(512),
    "means_init precisions_init weights_init logvar_clip": _ARRAY,
}

KINDS = {name: kind for names, kind in _SHARED.items() for name in names.split()} | {
    "bandwidth": number(0, 1e3) | choice("scott", "silverman"),
    "batch_size": count(65_536),
    "c": _SIGNED | _ARRAY,
    "coef0": _SIGNED,
    "combination": choice("average", "max", "maximization"),
    "contamination": number(0, 0.5),
    "covariance_type": choice("full", "tied", "diag", "spherical"),
    "degree": count(10, 0),
    "epochs_query": count(1000),
    "gamma": number() | choice("auto", "scale"),
    "index_D_layer_for_recon_error": count(8, 0),
    "init_params": choice("kmeans", "k-means++", "random", "random_from_data"),
    "iterated_power": count(100, 0) | choice("auto"),
    "k": count(100),
    "kernel": choice("linear", "poly", "rbf", "sigmoid", "cosine"),
    "kernel_approx_features": count(8192),
    "max_features": count(100_000) | FRACTION,
    "max_iter": count(1_000_000, -1),
    "max_samples": count(16_384) | FRACTION | choice("auto"),
    "metric_params": _named("p w V VI", *(_SIGNED | _ARRAY).types),
    "model_type": choice("WEIGHT", "SCORE"),
    "n_bins": count(1000) | choice("auto"),
    "n_clusters": count(256),
    "n_components": count(4096),
    "n_ensemble": count(100),
    "n_estimators": count(2000),
    "n_init": count(100),
    "n_selected_components": count(4096),
    "negative_sampling": choice("UNIFORM", "SUBSPACE", "MIXED"),
    "optimizer_params": _named(
        "weight_decay adam_eps sgd_momentum sgd_nesterov", *(SHARE | FLAG).types
    ),
    "proportion": number(0, 10),
    "random_state": count(2**32 - 1, 0),
    "scaler": Kind((Literal[False],), "false, or leave it out and set scale"),
    "subset_size": count(10_000) | FRACTION,
}
"""A setting has the same kind in every class, unless the class's entry says otherwise."""

IGNORED = frozenset(
    """behaviour cache_size check_detector check_estimator compile_mode copy copy_X device
    n_features n_jobs novelty store_precision use_compile validation_size verbose
    warm_start""".split()  # noqa: SIM905
)
"""Settings about how a detector runs, which are accepted and never passed on."""

NOT_PLAIN = {
    "clustering_estimator": "it would be an estimator; set n_clusters, or write a plug-in",
    "estimator_params": "give these settings in base_estimator",
    "kernel_params": "it serves only a kernel that is a function; write a plug-in for one",
    "loss_fn": "it would be a function; write a plug-in for one",
}
"""Settings that serve only objects, which no model file can hold, with what to do instead."""
