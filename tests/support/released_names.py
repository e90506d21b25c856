"""The candidates that have been released, whose names must keep their meaning."""

import json
from pathlib import Path

from uoms.detectors.catalogue.presets import CATALOGUE

FILE = Path(__file__).parents[1] / "detectors" / "catalogue" / "catalogue.jsonl"


def read(file=FILE):
    return {entry["name"]: entry for entry in map(json.loads, file.read_text().splitlines())}


def record(file=FILE):
    """Append the candidates that the file lacks. No line is ever edited or removed."""
    released = read(file)
    with file.open("a") as lines:
        for name, candidate in CATALOGUE.items():
            if name not in released:
                print(candidate.model_dump_json(), file=lines)
