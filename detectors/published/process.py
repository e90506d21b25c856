"""The baselines of the process pipeline. Its networks are with those of the deep ensembles."""

from typing import Any

from detectors.contract import Detector
from detectors.families.sequence.varima import VARIMA
from detectors.series.contract import SeriesDetector

GROUPS: dict[str, tuple[type[Detector[Any]] | type[SeriesDetector[Any]], ...]] = {
    "forecasting": (VARIMA,)
}

ENTRIES: list[tuple[str | None, str, str, dict[str, Any]]] = [
    (None, "pca-process", "PCA", {"components": "residual", "variance": 0.95}),
    ("thorough", "varima", "VARIMA", {}),
]
