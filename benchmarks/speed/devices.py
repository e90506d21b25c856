"""Selections on a GPU beside the CPU: their time, and whether each network scores alike.

Both devices start from the same weights and take the same batches, but they round differently,
and training magnifies that. So a network passes if it orders the rows nearly as on the CPU, or
at least as nearly as the CPU does with another seed.
"""

import tempfile
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import uoms
from benchmarks.harness import print_table
from benchmarks.rig.command import in_turns, select
from benchmarks.scale import sensor_log
from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.selection.execution.cuda import has_cuda

TURNS = 3
ALIKE = 0.99
_DEEP = "ae-deep,conv-ae,lstm-deep,lstm-ae,lstm-vae,gru-process,cae-process,rotated-ae-deep"


class Check(NamedTuple):
    name: str
    ran_on: str
    agreement: float
    """Spearman's correlation with the CPU's scores."""
    between_seeds: float

    def passes(self, device: str) -> bool:
        return self.ran_on == device and self.agreement >= min(ALIKE, self.between_seeds)


def _cases() -> dict[str, tuple[pd.DataFrame, dict[str, str]]]:
    rng = np.random.default_rng(0)
    rows = rng.standard_t(5, size=(10_000, 10)) @ rng.normal(size=(10, 10))
    return {
        "A table, 10,000 × 10": (pd.DataFrame(rows).add_prefix("x"), {}),
        "A series of 10,000 rows": (sensor_log(10_000), {}),
        "Deep networks on 3,000 rows": (sensor_log(3000), {"candidates": _DEEP}),
    }


def check_networks(frame: pd.DataFrame, options: dict[str, Any], device: str) -> Iterator[Check]:
    settings: Sequence[dict[str, Any]] = (
        {"device": "cpu"},
        {"device": device},
        {"device": "cpu", "seed": 1},
    )
    results = [uoms.select(frame, **options, **own) for own in settings]
    ran_on = [{e["name"]: e["device"] for e in each.details["ranking"]} for each in results]
    for name in (name for name in ran_on[0] if CATALOGUE[name].needs.neural):
        if name not in ran_on[1]:
            yield Check(name, "skipped", np.nan, np.nan)
            continue
        scores = {
            index: result.export(name).score(frame)["score"]
            for index, result in enumerate(results)
            if name in ran_on[index]
        }
        with_cpu = pd.DataFrame(scores).corr("spearman")[0]
        yield Check(name, ran_on[1][name], with_cpu[1], with_cpu.get(2, ALIKE))


def report(device: str) -> str | None:
    """Print the tables, and return what failed, if anything did."""
    if device == "cuda" and not has_cuda():
        return "There is no CUDA device that this build of torch can use."
    times, checks = [], list[Check]()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for title, (frame, options) in _cases().items():
            frame.to_csv(file := Path(folder, "rows.csv"), index=False)
            flags = [f"--{name}={value}" for name, value in options.items()]
            runs = (partial(select, file, *flags, f"--device={each}") for each in ("cpu", device))
            cpu, gpu = in_turns(TURNS, *runs)
            times.append([title, *(f"{x:.2f}" for x in (cpu, gpu, cpu / gpu))])
            checks += check_networks(frame, options, device)
    print_table(["Selection", "CPU, s", f"{device}, s", "Ratio"], times)
    print_table(
        ["Network", "Ran on", "Spearman with the CPU", "The CPU's, with another seed", "Passes"],
        [[*check, "yes" if check.passes(device) else "NO"] for check in checks],
    )
    failed = [check.name for check in checks if not check.passes(device)]
    return f"These did not score on {device} as on the CPU: {', '.join(failed)}" if failed else None
