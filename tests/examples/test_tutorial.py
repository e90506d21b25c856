"""The tutorial's commands, run in order, print what it shows, apart from digits and detectors."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd

from benchmarks.rig.installation import Installation

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.S | re.M)
INTERPRETERS = {"sh": ("bash", "-e", "-c"), "python": (sys.executable, "-c")}
CUT = "…"


def shape(line, names):
    """The line with a placeholder for each number, and for each list of these names."""
    name = rf"(?<![\w-])(?:{'|'.join(map(re.escape, names))})(?![\w-])"
    line = re.sub(rf"{name}(?: [+|] {name})*", "NAMES", line)
    return " ".join(re.sub(r"-?\d+(\.\d+)?", "#", line).split())


def first_unprinted(shown, printed, names):
    """The first shown line that is not printed in order. A cut line needs only its start."""
    remaining = (shape(line, names) for line in printed.splitlines())
    for line in shown.splitlines():
        start, cut, _ = shape(line, names).partition(CUT)
        if start and not any(
            each.startswith(start.strip()) if cut else each == start for each in remaining
        ):
            return line
    return None


def test_only_digits_and_names_may_differ():
    shown, names = "rank name\n…\nBest: knn-k5 + rod, at 0.5. …", ["knn-k5", "rod", "pca"]
    assert first_unprinted(shown, "rank  name\n1 pca\nBest: pca, at -12. Done.", names) is None
    assert first_unprinted(shown, "rank name merit\nBest: pca, at 1.", names) == "rank name"
    assert first_unprinted(shown, "Best: pca, at 1.\nrank name", names).startswith("Best")


def test_the_tutorial_prints_what_it_shows_and_finds_both_faults(tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    address, printed = None, ""
    with Installation(tmp_path) as installation:
        families = json.loads(installation.run("detectors", "--json").stdout)
        names = [each["name"] for family in families for each in family["candidates"]]
        for language, code in BLOCK.findall(TUTORIAL.read_text()):
            if language == "text":
                assert first_unprinted(code, printed, [*names, "flow", "pressure"]) is None, printed
            elif code == "uoms serve\n":
                # On a free port, since 8000 may be taken.
                address = installation.serve()[0].base_url.netloc.decode()
            else:
                assert address or "localhost" not in code, "The service has not been started."
                ran = subprocess.run(
                    [*INTERPRETERS[language], code.replace("localhost:8000", address or "")],
                    cwd=tmp_path,
                    env=os.environ | {"PATH": path, "COLUMNS": "120"},
                    capture_output=True,
                    text=True,
                )
                assert ran.returncode == 0, ran.stderr
                printed = ran.stdout

    worst = pd.read_csv(tmp_path / "pump" / "anomalies.csv").iloc[0]
    assert worst["start_time"] < "2026-03-12T09:00" < worst["end_time"]
    first, last = re.findall(r"2026-\S+ \S+", printed)
    assert first < "2026-03-16 19:30" < last
