"""What the detectors of context gain or lose on labelled tables that were not made for them.

Each table is selected on with `context` on and off. Only the stacker and the detectors of context
are fitted, since no other candidate can enter the recommended model.
"""

import argparse
from functools import partial
from pathlib import Path
from unittest import mock

import pandas as pd

from benchmarks.choosing.cases import Case, list_cases
from benchmarks.choosing.fitting import fitted, keep_to_one_core, precision
from benchmarks.harness import Harness, Result, print_table
from uoms.core.errors import InputError
from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.detectors.model.model_file import unpack
from uoms.detectors.preprocessing.cells import holds_records
from uoms.selection.auto.roles import STACKER
from uoms.selection.execution.run_step import run_step
from uoms.selection.options import schema
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.selection.workspace.step import Step
from uoms.table_io.read import read_table


def run(case: Case) -> Result:
    """Return nothing for a table that uoms refuses."""
    keep_to_one_core()
    upload, found = case.upload(), Result()
    for name, context in (("off", False), ("on", True)):
        try:
            with (
                mock.patch.object(schema, "in_preset", return_value=[CATALOGUE[STACKER]]),
                fitted(upload, kind="table", context=context) as workspace,
            ):
                run_step(Step(kind="conclude"), workspace, FailureGuard(workspace))
                model, flags = unpack(workspace.model), workspace.scores.read()["is_anomaly"]
                skipped = len(workspace.ranking.read().skipped)
        except InputError:
            return {}
        scores = model.score(read_table(upload.unseen, None, model.expected)).frame["score"]
        found |= {f"{name} AP": precision(upload.truth, scores.to_numpy()), "skipped": skipped}
        found |= {
            f"{name} flagged": int(flags.sum()),
            f"{name} found": int(flags[upload.labels].sum()),
        }
    cells = model.manifest.preprocessing.cells
    return found | {"changed": bool(cells), "records": bool(cells) and holds_records(cells)}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.context", description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="a folder with corpus/ in it")
    parser.add_argument("--cache", type=Path, default=Path(".benchmark-cache"))
    parser.add_argument("--unseal", action="store_true", help="run the sealed families too")
    given, lines = parser.parse_args(), []
    harness = Harness(given.data, given.cache / "context", [])
    corpus = [case for case in list_cases(given.data / "corpus") if case.seed == 0]
    sets = {
        "ADBench": list(list_cases(given.data)),
        "The corpus, open": [case for case in corpus if not case.sealed],
        "The corpus, sealed": [case for case in corpus if case.sealed and given.unseal],
    }
    for title, cases in sets.items():
        tables = {case.key: case for case in cases if case.kind == "table"}
        found = harness.cached_side_by_side({key: partial(run, c) for key, c in tables.items()})
        runs = pd.DataFrame(
            [each | {"table": tables[key].name} for key, each in found.items() if each]
        )
        if len(runs):
            lines.append([title, *_summary(runs.groupby("table").mean())])
    headings = ["Tables", "Changed", "Of records", "AP, off", "AP, on", "Difference"]
    print_table(["", *headings, "Precision of the flags, off", "On"], lines)


def _summary(tables: pd.DataFrame) -> list[object]:
    gain, sums = tables["on AP"] - tables["off AP"], tables.sum()
    counts = [len(tables), *(int((tables[name] > 0).sum()) for name in ("changed", "records"))]
    difference = f"{gain.mean():+.4f} ± {2 * gain.sem():.4f}"
    precisions = [sums[f"{name} found"] / sums[f"{name} flagged"] for name in ("off", "on")]
    return [*counts, tables["off AP"].mean(), tables["on AP"].mean(), difference, *precisions]


if __name__ == "__main__":
    main()
