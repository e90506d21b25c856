"""Time an exported model's scoring beside the same PyOD detector's, on many rows and on one."""

import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import uoms
from benchmarks import stock
from benchmarks.harness import Harness, Result, print_table
from uoms.detectors.arrays import Rows
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.catalogue.presets import CATALOGUE

# Each family has one candidate here, the nearest to PyOD's defaults.
_NAMES = """
    ecod copod abod-k10 sos-p4.5 kde-b1 sampling-s20 gmm-c2 pca-all kpca-c16 mcd ocsvm-rbf lmdd-aad
    lof-k20 cof-k20 cblof-c8 hbos-b10 knn-k5 sod-k20 rod iforest inne-s8 bagging-k20 loda-b10 ae-z8
    vae-z2 deepsvdd-h64 alad anogan lunar-k10 so-gaal
"""
CANDIDATES = [CATALOGUE[name] for name in _NAMES.split()]
UPLOADED_ROWS = 3000
MANY_ROWS = 100_000
LIMIT_SECONDS = 10
TURNS_SECONDS = 0.5
FAILS, NOT_TRIED = "fails", "not tried"
# The time to score does not depend on how long a network has trained.
_BRIEF_TRAINING = {"AnoGAN": {"epochs": 1, "epochs_query": 1}, "DeepSVDD": {"epochs": 1}}
_BRIEF_TRAINING |= {"LUNAR": {"n_epochs": 1}, "SO-GAAL": {"stop_epochs": 1}}
_BRIEF_TRAINING |= {"VAE": {"epoch_num": 1}, "AutoEncoder": {"epoch_num": 1}}
_QUADRATIC = ("SOS", "COF", "SOD")
"""PyOD compares each pair of the many rows: in 80 GB, or for SOD in a call that no signal stops."""


def seconds(score: Callable[[Rows], Any], rows: Rows) -> float | str:
    """Return the median time of several turns, or the limit if one is stopped there."""
    turns: list[float] = []
    try:
        while sum(turns) < TURNS_SECONDS or (len(turns) < 3 and sum(turns) < 3):
            with stock.stopped_after(LIMIT_SECONDS):
                started = time.perf_counter()
                score(rows)
                turns.append(time.perf_counter() - started)
    except stock.OverdueError:
        return LIMIT_SECONDS
    except Exception:
        return FAILS
    return statistics.median(turns)


def run(result: uoms.Selection, same: stock.SameRows, raw: Rows, candidate: Candidate) -> Result:
    """Time both sides. Ours takes raw rows, and PyOD gets them already scaled."""
    family, scaled = candidate.family, same.preprocessing.join(raw, ())
    ours = result.export(candidate.name).decision_function
    settings = stock.all_settings(candidate, same.training) | _BRIEF_TRAINING.get(family, {})
    with stock.quietly():
        theirs = stock.fitted(family, settings, same.training).decision_function
        tried = family not in _QUADRATIC
        return {
            "many": [seconds(ours, raw), seconds(theirs, scaled) if tried else NOT_TRIED],
            "one": [seconds(ours, raw[:1]), seconds(theirs, scaled[:1])],
        }


def report(runs: dict[str, Result]) -> None:
    def cells(pair: list[Any], unit: float) -> list[str]:
        ours, theirs = pair
        if isinstance(theirs, str):
            return [f"{ours / unit:,.0f}", theirs, ""]
        over = "over " * (theirs == LIMIT_SECONDS)
        return [f"{ours / unit:,.0f}", f"{over}{theirs / unit:,.0f}", f"{over}{theirs / ours:.1f}"]

    def median(size: str) -> str:
        pairs = [run[size] for run in runs.values() if run[size][1] not in (FAILS, NOT_TRIED)]
        return f"{statistics.median(theirs / ours for ours, theirs in pairs):.1f}"

    lines = [[n, *cells(r["many"], 1e-3), *cells(r["one"], 1e-6)] for n, r in runs.items()]
    headings = [f"{MANY_ROWS:,} rows, ms", "PyOD", "Ratio", "One row, µs", "PyOD", "Ratio"]
    print_table(
        ["Candidate", *headings],
        [*lines, ["Median", "", "", median("many"), "", "", median("one")]],
    )


def main() -> None:
    harness = Harness.from_arguments("scoring", __doc__, ["cover"])
    for table in harness.tables:
        frame = harness.read(table).drop(columns="label").sample(frac=1, random_state=0)
        uploaded, candidates = frame[:UPLOADED_ROWS], CANDIDATES
        new = np.resize(frame[UPLOADED_ROWS:].to_numpy(np.float64), (MANY_ROWS, frame.shape[1]))
        result = uoms.select(uploaded, candidates=[candidate.name for candidate in candidates])
        measure = partial(run, result, stock.same_rows(uploaded), new)
        report(
            {c.name: harness.cached(f"{table}-{c.name}", partial(measure, c)) for c in candidates}
        )


if __name__ == "__main__":
    main()
