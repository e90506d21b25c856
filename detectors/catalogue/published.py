"""The candidates that reproduce published systems. A name never changes its meaning."""

from typing import Any

from uoms.detectors.catalogue.candidate import Preset
from uoms.detectors.families.committees.settings import FIVE_NETWORKS
from uoms.detectors.families.sequence.autoencoders import STEP_LIMIT

# Iliopoulos (2023). The autoencoders of windows have his settings as their defaults.
_DEEP = {
    "steps": STEP_LIMIT,
    "batch": 32,
    "weight_decay": 0,
    "loss": "mae",
    "validation": 0.2,
    "standardise": "plain",
    "drop_extremes": False,
    "error": "absolute",
    "quantile": 0.99,
}
_DEEP_AE = _DEEP | {
    "hidden": [5, 4],
    "latent_dim": 2,
    "activation": "relu",
    "first_activation": "elu",
    "code_activation": "linear",
    "batch_norm": True,
    "noise": "none",
    "learning_rate": 5e-3,
    "epochs": 40,
    "patience": 3,
}
_DEEP_LSTM = _DEEP | {
    "window": 5,
    "hidden": [100, 100],
    "activation": "relu",
    "learning_rate": 1e-3,
    "epochs": 25,
    "shuffle": False,
    "scheduler": "plateau",
    "patience": 10,
    "restore_best": True,
}

# Monco (2025): his advice for data without labels.
_PROCESS = {
    "steps": 2000,
    "learning_rate": 1e-3,
    "epochs": 100,
    "batch": 512,
    "shuffle": True,
    "weight_decay": 1e-5,
    "loss": "mse",
    "scheduler": "plateau",
    "validation": 0.1,
    "patience": 10,
    "restore_best": True,
    "standardise": "plain",
    "drop_extremes": False,
    "error": "squared",
    "quantile": None,
}
_PROCESS_AE = _PROCESS | {
    "steps": None,
    "hidden": "columns",
    "latent_dim": "quarter",
    "activation": "relu",
    "noise": "none",
}
# With more steps, one core would not finish within the usual limit for a candidate.
_PROCESS_CELLS = _PROCESS | {"steps": 600, "window": 50, "hidden": [64]}

# Each names the smallest preset that holds it, or None if it must be asked for by name.
ENTRIES: list[tuple[Preset | None, str, str, dict[str, Any]]] = [
    # Carbone (2014)
    ("thorough", "sax", "SymbolicPatterns", {}),
    ("thorough", "sax-distant", "SymbolicPatterns", {"keep_distant": True}),
    ("thorough", "sax-p7", "SymbolicPatterns", {"periods": 7, "word_length": 168, "alphabet": 8}),
    # Carrasco et al. (2021)
    ("thorough", "hbos-b100", "HBOS", {"n_bins": 100}),
    ("thorough", "hbos-b100-dynamic", "HBOS", {"n_bins": 100, "binning": "dynamic"}),
    ("thorough", "loda-b100", "LODA", {"n_bins": 100}),
    # Iliopoulos (2023), then Monco (2025)
    ("thorough", "ae-deep", "AutoEncoder", _DEEP_AE),
    ("thorough", "conv-ae", "ConvAE", {}),
    ("thorough", "lstm-deep", "LSTM", _DEEP_LSTM),
    ("thorough", "lstm-ae", "LSTM-AE", {}),
    ("thorough", "lstm-vae", "LSTM-VAE", {}),
    (None, "voting", "Voting", {}),
    *(
        ("thorough" if name == "ae-deep" else None, f"{prefix}-{name}", family, {"member": name})
        for prefix, family in (("bagged", "Bagging"), ("rotated", "RotatedBagging"))
        for name in FIVE_NETWORKS
    ),
    (None, "regression", "Regression", {}),
    (None, "stacking", "Stacking", {}),
    (None, "ae-process", "AutoEncoder", _PROCESS_AE),
    (None, "dae-process", "AutoEncoder", _PROCESS_AE | {"noise": "gaussian", "noise_level": 0.1}),
    (
        None,
        "sae-process",
        "AutoEncoder",
        _PROCESS_AE | {"code_activation": "sigmoid", "sparsity": 0.01},
    ),
    (None, "cae-process", "FeatureConvAE", _PROCESS),
    (None, "lstm-process", "LSTM", _PROCESS_CELLS),
    (None, "gru-process", "GRU", _PROCESS_CELLS),
    (
        None,
        "lstm-ae-process",
        "LSTM-AE",
        _PROCESS_CELLS | {"steps": 400, "activation": "tanh", "placement": "last"},
    ),
    (None, "pca-process", "PCA", {"components": "residual", "variance": 0.95}),
    ("thorough", "varima", "VARIMA", {}),
]
