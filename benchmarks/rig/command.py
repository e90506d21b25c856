"""One whole `uoms select` process, timed and weighed from outside."""

import contextlib
import json
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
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
        weights, ended = [0], threading.Event()
        weigher = threading.Thread(target=_weigh, args=(process, weights, ended))
        weigher.start()
        said = process.communicate()[1]
        seconds = time.perf_counter() - started
        ended.set()
        weigher.join()
        if process.returncode:
            raise RuntimeError(said.decode())
        scored = int(pd.read_csv(out / "scores.csv")["score"].count())
        return Selected(
            seconds, max(weights), json.loads((out / "ranking.json").read_text()), scored
        )


def _weigh(process: psutil.Process, weights: list[int], ended: threading.Event) -> None:
    while not ended.wait(_WEIGH_EVERY_SECONDS):
        with contextlib.suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            weights.append(sum(member.memory_info().rss for member in family))


def in_turns(turns: int, *runs: Callable[[], Selected]) -> list[float]:
    """Give each run's median seconds. They alternate, since the machine's speed drifts."""
    every = [[run().seconds for run in runs] for _ in range(turns)]
    return list(map(statistics.median, zip(*every, strict=True)))
