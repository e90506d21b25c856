"""Pool all files' flags into one confusion matrix, and print it beside Iliopoulos (2023)."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from sklearn.metrics import roc_auc_score

from benchmarks.ensembles.running import LABELLED_UNTIL
from benchmarks.harness import Result, print_table
from uoms.detectors.arrays import Flags
from uoms.detectors.catalogue.presets import CATALOGUE

# Iliopoulos (2023) gives F1 and "AUC", which is balanced accuracy. The main three run first.
PUBLISHED = {
    "conv-ae": (76.22, 81.17),
    "rotated-conv-ae": (78.73, 83.15),
    "stacking": (85.00, 88.03),
    "ae-deep": (59.35, 70.50),
    "lstm-deep": (72.25, 78.67),
    "lstm-ae": (74.10, 80.21),
    "lstm-vae": (68.15, 75.70),
    "voting": (71.81, 78.23),
    "regression": (80.25, 84.71),
    "bagged-ae-deep": (59.99, 70.89),
    "rotated-ae-deep": (62.59, 72.31),
    "bagged-conv-ae": (74.51, 80.00),
    "bagged-lstm-deep": (67.23, 75.00),
    "rotated-lstm-deep": (70.74, 77.49),
    "bagged-lstm-ae": (74.65, 80.50),
    "rotated-lstm-ae": (76.41, 81.90),
    "bagged-lstm-vae": (69.78, 76.80),
    "rotated-lstm-vae": (70.14, 77.04),
}
PROTOCOLS = {"published": 0, "held-out": LABELLED_UNTIL}
"""Each protocol maps to the first row that it scores."""


class Pooled(NamedTuple):
    f1: float
    balanced_accuracy: float
    roc_auc: float
    """The ROC AUC pools each file's scores in units of that file's threshold."""
    tp: int
    fp: int
    fn: int
    tn: int


def pool(labels: Sequence[Flags], runs: Sequence[Result], first: int) -> Pooled:
    truth = np.concatenate([each[first:] for each in labels])
    scores = np.concatenate([run["scores"][first:] for run in runs])
    thresholds = np.concatenate([np.full(len(r["scores"][first:]), r["threshold"]) for r in runs])
    tn, fp, fn, tp = np.bincount(2 * truth + (scores > thresholds), minlength=4).tolist()
    balanced = (tp / (tp + fn) + tn / (tn + fp)) / 2
    ranked = roc_auc_score(truth, scores / thresholds)
    return Pooled(200 * tp / (2 * tp + fp + fn), 100 * balanced, 100 * ranked, tp, fp, fn, tn)


def flag_everything(labels: Sequence[Flags]) -> list[Result]:
    return [{"scores": np.ones(len(each)), "threshold": 0.5, "seconds": 0} for each in labels]


def print_report(labels: Sequence[Flags], runs: Mapping[str, Sequence[Result]]) -> None:
    def title(name: str) -> str:
        return f"`{name}`" + (" (labels)" if CATALOGUE[name].needs.labels else "")

    lines = [(title(name), PUBLISHED[name], own) for name, own in runs.items()]
    for protocol, first in PROTOCOLS.items():
        print(f"{protocol}: from row {first}\n")
        rows = []
        for name, published, own in [*lines, ("Flag everything", (), flag_everything(labels))]:
            found = pool(labels, own, first)
            printed = " / ".join(f"{value:.1f}" for value in published if not first)
            seconds = f"{np.mean([run['seconds'] for run in own]):.1f}"
            rows.append([name, printed, *(f"{v:.1f}" for v in found[:3]), *found[3:], seconds])
        measures = ["F1", "Balanced accuracy", "ROC AUC", "TP", "FP", "FN", "TN"]
        print_table(["Method", "Published", *measures, "CPU seconds a file"], rows)
