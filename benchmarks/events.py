"""Time an event evaluation (Carrasco et al., 2021) as a multiple of sorting its scores."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import uoms
from benchmarks.harness import print_table

_EVENTS = 30
_ROUNDS = 5


def measure(count: int, rounds: int = _ROUNDS) -> list[list[object]]:
    """Time each case on white noise, which gives the range metrics the most runs to match."""
    rng = np.random.default_rng(0)
    times = np.datetime64("2024-01-01", "us") + np.arange(count).astype("m8[s]")
    scores, order = rng.normal(size=count), rng.permutation(count)
    starts = times[np.linspace(0, count - 1, _EVENTS + 1).astype(int)[1:]]
    events = np.column_stack([starts, starts + np.timedelta64(1, "h")])
    mixed_times, mixed_scores = times[order], scores[order]

    def evaluation(**options: Any) -> Callable[[], object]:
        return partial(uoms.evaluate_events, scores, events, times=times, **options)

    def sort_rows() -> object:
        by_time = np.argsort(mixed_times)
        return mixed_times[by_time], mixed_scores[by_time]

    cases: dict[str, Callable[[], object]] = {
        "`np.sort` of the shuffled scores": partial(np.sort, mixed_scores),
        "Sorting the shuffled rows by time": sort_rows,
        "The default evaluation": evaluation(),
        "The same, given shuffled rows": partial(
            uoms.evaluate_events, mixed_scores, events, times=mixed_times
        ),
    }
    for name in ("max", "ccdf", "nab", "median"):
        cases[f"By `{name}`"] = evaluation(aggregation=name)
    least = dict.fromkeys(cases, np.inf)
    # In turns, so that a change in the machine's load touches all alike.
    for _ in range(rounds):
        for name, work in cases.items():
            started = time.process_time()
            work()
            least[name] = min(least[name], time.process_time() - started)
    scores_alone, rows = list(least.values())[:2]
    return [
        [n, each, f"{each / scores_alone:.1f}", f"{each / rows:.1f}"] for n, each in least.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.events", description=__doc__)
    parser.add_argument("--scores", type=int, default=10_000_000)
    headings = ["", "CPU seconds", "× sorting the scores", "× sorting the rows"]
    print_table(headings, measure(parser.parse_args().scores))


if __name__ == "__main__":
    main()
