"""Symbolic patterns."""

from typing import Any

from detectors.contract import Detector
from detectors.families.sequence.symbolic import SymbolicPatterns
from detectors.series.contract import SeriesDetector

GROUPS: dict[str, tuple[type[Detector[Any]] | type[SeriesDetector[Any]], ...]] = {
    "subsequence": (SymbolicPatterns,)
}

# Each names the smallest preset that holds it, or None if it must be asked for by name.
ENTRIES: list[tuple[str | None, str, str, dict[str, Any]]] = [
    ("thorough", "sax", "SymbolicPatterns", {}),
    ("thorough", "sax-distant", "SymbolicPatterns", {"keep_distant": True}),
    ("thorough", "sax-p7", "SymbolicPatterns", {"periods": 7, "word_length": 168, "alphabet": 8}),
]
