"""How many units a second PostgreSQL can hand out, and what limits 1,000 workers."""

import argparse
import os
import statistics
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.harness import Result, print_table
from benchmarks.rig.environments import PROJECT
from benchmarks.rig.servers import Postgres, Redis
from benchmarks.scheduling import fleet, throughput
from benchmarks.scheduling.backlog import Backlog
from benchmarks.scheduling.throughput import Scenario

SCENARIOS = (
    Scenario("Scheduling alone"),
    Scenario("And storing each result", stores_results=True),
    Scenario("1 ms to PostgreSQL", delay=0.001),
    Scenario("2,000 more queued", behind=2000),
    Scenario("50 owners", owners=50),
)
FLEETS = ((1000, None, 20), (1000, 30, 60), (200, 2, 20))
"""The number of workers, the mean seconds of their units, and the seconds of a lease."""


def _medians(runs: Sequence[Result]) -> Result:
    return {name: statistics.median(run[name] for run in runs) for name in runs[0]}


def compare(
    versions: Sequence[Backlog], redis: Redis, scenario: Scenario, rounds: int
) -> list[object]:
    """Alternate between the versions, so that a slow minute of the machine's falls on both."""
    print(f"running {scenario.name}", file=sys.stderr, flush=True)
    runs = [[throughput.measure(each, redis, scenario) for each in versions] for _ in range(rounds)]
    ours, theirs = map(_medians, zip(*runs, strict=True))
    cells = [
        f"{scale * ours[name]:.1f} ({scale * theirs[name]:.1f})"
        for name, scale in (("rate", 1), ("workers", 1000), ("postgres", 1000), ("waiting", 1))
    ]
    return [scenario.name, ours["rate"] / theirs["rate"], *cells]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.scheduling", description=__doc__)
    parser.add_argument("--against", type=Path, help="a folder with another version's source")
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    for name in [name for name in os.environ if name.startswith("UOMS_")]:
        del os.environ[name]
    with tempfile.TemporaryDirectory() as folder, Postgres() as postgres, Redis() as redis:
        ours = Backlog.prepare(Path(folder, "ours"), PROJECT, postgres, redis)
        if given.against:
            theirs = Backlog.prepare(
                Path(folder, "theirs"), given.against.resolve(), postgres, redis
            )
            costs = ["Workers' CPU a unit, ms", "PostgreSQL's, ms", "Waiting for a lock"]
            print_table(
                ["Scenario", "Ratio", "Units a second (the other's)", *costs],
                [compare([ours, theirs], redis, each, given.rounds) for each in SCENARIOS],
            )
        runs = {each: fleet.measure(ours, redis, *each) for each in FLEETS}
    columns = {
        "busy": "Busy",
        "units": "Units a second",
        "messages": "Messages a second",
        "workers": "Workers' cores",
        "postgres": "PostgreSQL's",
        "redis": "Redis's",
        "waiting": "Waiting for a lock",
        "lost": "Claims lost",
    }
    print_table(
        ["Workers", "A unit, s", "Lease, s", *columns.values()],
        [[*each, *(run[name] for name in columns)] for each, run in runs.items()],
    )


if __name__ == "__main__":
    main()
