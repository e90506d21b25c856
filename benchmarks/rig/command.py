"""One whole `uoms select` process, timed and weighed from outside."""

import contextlib
import json
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import psutil

from benchmarks.rig.installation import UOMS, Json

_WEIGH_EVERY_SECONDS = 0.1


@dataclass(frozen=True)
class Selected:
    seconds: float
    peak_bytes: int
    """Resident memory summed over all its processes, so shared pages count several times."""
    ranking: Json
    scored_rows: int


def select(file: Path, *flags: str, command: str = UOMS) -> Selected:
    with tempfile.TemporaryDirectory() as folder:
        out, started = Path(folder), time.perf_counter()
        arguments = [command, "select", str(file), "--out", folder, *flags]
        process = psutil.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        with weighed(process) as weights:
            said = process.communicate()[1]
            seconds = time.perf_counter() - started
        if process.returncode:
            raise RuntimeError(said.decode())
        scored = count_scores(out / "scores.csv")
        return Selected(
            seconds, max(weights), json.loads((out / "ranking.json").read_text()), scored
        )


def count_scores(file: Path) -> int:
    pieces = pd.read_csv(file, usecols=["score"], chunksize=1 << 20)
    return sum(int(piece["score"].count()) for piece in pieces)


@contextlib.contextmanager
def weighed(process: psutil.Process) -> Iterator[list[int]]:
    """Keep adding to a list the resident memory of a process and all its children."""
    weights, ended = [0], threading.Event()
    weigher = threading.Thread(target=_weigh, args=(process, weights, ended))
    weigher.start()
    try:
        yield weights
    finally:
        ended.set()
        weigher.join()


def _weigh(process: psutil.Process, weights: list[int], ended: threading.Event) -> None:
    while not ended.wait(_WEIGH_EVERY_SECONDS):
        with contextlib.suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            weights.append(sum(member.memory_info().rss for member in family))


def in_turns(turns: int, *runs: Callable[[], Selected]) -> list[float]:
    """Give each run's median seconds. They alternate, since the machine's speed drifts."""
    every = [[run().seconds for run in runs] for _ in range(turns)]
    return list(map(statistics.median, zip(*every, strict=True)))
