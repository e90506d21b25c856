"""The detectors of the event study."""

from typing import Any

from detectors.contract import Detector
from detectors.families.ensembles.xgbod import XGBOD
from detectors.series.contract import SeriesDetector

GROUPS: dict[str, tuple[type[Detector[Any]] | type[SeriesDetector[Any]], ...]] = {
    "ensembles": (XGBOD,)
}

# Each names the smallest preset that holds it, or None if it must be asked for by name.
ENTRIES: list[tuple[str | None, str, str, dict[str, Any]]] = [
    ("thorough", "hbos-b100", "HBOS", {"n_bins": 100}),
    ("thorough", "hbos-b100-dynamic", "HBOS", {"n_bins": 100, "binning": "dynamic"}),
    ("thorough", "loda-b100", "LODA", {"n_bins": 100}),
]
