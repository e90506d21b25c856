"""Install uoms-skinny and uoms in new environments; compare their sizes and first scores."""

import argparse
import shutil
import statistics
import subprocess
import tempfile
import time
import warnings
from importlib.metadata import distributions
from pathlib import Path

import numpy as np
import pandas as pd

import uoms
from benchmarks.harness import print_table
from benchmarks.rig.environments import PROJECT, SKINNY_PROJECT, build_wheel, new_environment
from benchmarks.scale import sensor_log

TURNS = 7
_OF_EVERY_ENVIRONMENT = {"pip", "setuptools"}
_LARGEST = 5
_FIRST_SCORE = """
import sys, uoms
score = uoms.load(sys.argv[1]).score(sys.argv[2])["score"].dropna().iloc[-1]
print(score, flush=True)
"""


def site_packages(programs: Path) -> Path:
    (folder,) = programs.parent.glob("lib/python*/site-packages")
    return folder


def megabytes(programs: Path) -> dict[str, float]:
    """Add up the files of each distribution, with their bytecode, largest first."""
    sizes = {}
    for each in distributions(path=[str(site_packages(programs))]):
        files = {Path(file.locate()) for file in each.files or ()}
        if each.name not in _OF_EVERY_ENVIRONMENT:
            sizes[each.name] = sum(path.stat().st_size for path in files if path.exists()) / 1e6
    return dict(sorted(sizes.items(), key=lambda pair: -pair[1]))


def remove_library_tests(programs: Path) -> None:
    """Remove what the Dockerfile of docs/how-to/skinny.md does."""
    for library in ("pandas", "scipy", "pyarrow"):
        for folder in list((site_packages(programs) / library).rglob("tests")):
            shutil.rmtree(folder, ignore_errors=True)


def write_models(folder: Path) -> dict[str, tuple[Path, Path]]:
    """Select with the defaults, and return each model's file with that of its new rows."""
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(2000, 10))).add_prefix("x")
    log = sensor_log(2000)
    on_table = uoms.select(table)
    written: dict[str, tuple[Path, Path]] = {}
    for name, model, rows in (
        ("A table's blend", on_table.model, table[:1]),
        ("A network", on_table.export("ae-z1"), table[:1]),
        ("A series' blend", uoms.select(log).model, log[-1000:]),
    ):
        written[name] = folder / f"{len(written)}.uoms", folder / f"{len(written)}.csv"
        model.save(written[name][0])
        rows.to_csv(written[name][1], index=False)
    return written


def first_score(programs: Path, model: Path, rows: Path) -> tuple[float, float]:
    """Return the seconds from the start of a process until it prints a score, and that score."""
    command = [programs / "python", "-W", "ignore", "-c", _FIRST_SCORE, model, rows]
    started = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), cwd=model.parent, stdout=subprocess.PIPE) as ran:
        assert ran.stdout is not None
        score = float(ran.stdout.readline())
        return time.perf_counter() - started, score


def main() -> None:
    argparse.ArgumentParser("python -m benchmarks.installs", description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        folder = Path(name)
        installs = {
            title: new_environment(folder / f"with-{title}", build_wheel(project, folder))
            for title, project in (("uoms-skinny", SKINNY_PROJECT), ("uoms", PROJECT))
        }
        sizes = {title: megabytes(programs) for title, programs in installs.items()}
        times = []
        for model, files in write_models(folder).items():
            turns = [
                [first_score(each, *files) for each in installs.values()] for _ in range(TURNS)
            ]
            if len({score for turn in turns for _, score in turn}) > 1:
                raise RuntimeError(f"{model} scores differently under the two installs.")
            medians = (statistics.median(s for s, _ in own) for own in zip(*turns, strict=True))
            times.append([model, *(f"{seconds:.2f}" for seconds in medians)])
        remove_library_tests(skinny := installs["uoms-skinny"])
        sizes["uoms-skinny, without its libraries' tests"] = megabytes(skinny)

    lines = []
    for title, own in sizes.items():
        largest = ", ".join(f"{name} {size:.0f}" for name, size in list(own.items())[:_LARGEST])
        lines.append([title, len(own), f"{sum(own.values()):,.0f}", largest])
    print_table(["Install", "Packages", "MB", "The largest, in MB"], lines)
    print_table(["Seconds to the first score", *installs], times)


if __name__ == "__main__":
    main()
