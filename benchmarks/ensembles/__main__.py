"""Run the 18 methods of Iliopoulos (2023) on SKAB, or only those given by --methods NAME ..."""

import argparse
import sys
from functools import partial

from benchmarks.ensembles.report import PUBLISHED, print_report
from benchmarks.ensembles.running import can_teach, run
from benchmarks.harness import Harness
from uoms.detectors.catalogue.presets import CATALOGUE


def main() -> None:
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--methods", nargs="+", choices=PUBLISHED, default=list(PUBLISHED))
    given, sys.argv[1:] = parser.parse_known_args()
    harness = Harness.from_arguments("ensembles", __doc__, folder="series/skab")
    frames = {name: harness.read(name) for name in harness.tables}
    if any(CATALOGUE[method].needs.labels for method in given.methods):
        # Files that cannot teach are dropped for every method, so that all see the same rows.
        frames = {name: frame for name, frame in frames.items() if can_teach(frame)}
    if not frames:
        parser.error("no file has both anomalies and normal rows to teach the regression")
    found = harness.cached_side_by_side(
        {
            f"{method}/{name}": partial(run, frame, method)
            for method in given.methods
            for name, frame in frames.items()
        }
    )
    runs = {method: [found[f"{method}/{name}"] for name in frames] for method in given.methods}
    print(f"{len(frames)} files: {', '.join(frames)}\n")
    print_report([frame["label"].to_numpy() == 1 for frame in frames.values()], runs)


if __name__ == "__main__":
    main()
