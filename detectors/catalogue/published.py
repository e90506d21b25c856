"""The settings of the networks that reproduce published systems."""

from typing import Any

from uoms.detectors.families.sequence.autoencoders import STEP_LIMIT

# Iliopoulos (2023). The autoencoders of windows have his settings as their defaults.
_DEEP: dict[str, Any] = {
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
DEEP_AE = _DEEP | {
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
DEEP_LSTM = _DEEP | {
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
PROCESS: dict[str, Any] = {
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
PROCESS_AE = PROCESS | {
    "steps": None,
    "hidden": "columns",
    "latent_dim": "quarter",
    "activation": "relu",
    "noise": "none",
}
PROCESS_DENOISING_AE = PROCESS_AE | {"noise": "gaussian", "noise_level": 0.1}
PROCESS_SPARSE_AE = PROCESS_AE | {"code_activation": "sigmoid", "sparsity": 0.01}
# With more steps, one core would not finish within the usual limit for a candidate.
PROCESS_RNN = PROCESS | {"steps": 600, "window": 50, "hidden": [64]}
PROCESS_LSTM_AE = PROCESS_RNN | {"steps": 400, "activation": "tanh", "placement": "last"}
