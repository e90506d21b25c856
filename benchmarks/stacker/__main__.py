"""Train the stacker's networks on the open families of a corpus, and store them in the source."""

import argparse
import shutil
from pathlib import Path

from benchmarks.choosing.cases import list_cases
from benchmarks.stacker.weights import trained_weights
from uoms.detectors.families.stacker.network import WEIGHTS_FILE


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.stacker", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, required=True, help="a folder whose manifest.csv lists the tables")
    stale = "delete its stacker folder after changing the code"
    add("--cache", type=Path, default=Path(".benchmark-cache"), help=stale)
    given = parser.parse_args()
    shutil.copyfile(trained_weights(list(list_cases(given.data)), given.cache), WEIGHTS_FILE)


if __name__ == "__main__":
    main()
