"""A surrogate that is added to the table, in a process of its own so that the table is restored."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.running import lay_out
from tests.support.tables import QUICK, plant_table
from uoms._cli.display import show_ranking
from uoms.selection.steps.calibrate import calibrate
from uoms.selection.steps.conclude import conclude
from uoms.selection.steps.fit import fit_unit
from uoms.selection.steps.prepare import prepare
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.selection.workspace.folder import Workspace

OPTIONS = {"candidates": QUICK, "aggregation": "borda", "contamination": 0.05}

WITH_A_FOURTH = """
import sys

import numpy as np

from uoms.selection.surrogates import registry
from uoms.selection.surrogates.base import Surrogate


class Peak(Surrogate):
    name, description, state_file = "peak", "Its top score", "peak"

    @classmethod
    def prepare(cls, judged):
        return {"rows": np.array([len(judged.rows)])}

    def precompute(self, scores, share):
        return {"top": scores.max() / self.state["rows"]}

    def measure(self, inputs, variant):
        return inputs.arrays["top"][:, 0]


registry.SURROGATES += (Peak,)

from tests.selection.surrogates.test_registry import resume_and_select

resume_and_select(*sys.argv[1:])
"""


def resume_and_select(folder, older):
    workspaces = [Workspace(Path(older))]
    workspaces[0].ranking.path.unlink()
    workspaces[0].fitted(QUICK[0]).path.unlink()
    for name, weights in {"three": [2, 1, 0], "four": [0, 0, 0, 1]}.items():
        workspaces.append(lay_out(Path(folder) / name, plant_table(), weights=weights, **OPTIONS))
    for workspace in workspaces:
        prepare(workspace)
        calibrate(workspace, FailureGuard(workspace))
        fit_unit(workspace, QUICK, FailureGuard(workspace))
        conclude(workspace, FailureGuard(workspace))
    show_ranking(workspaces[-1].ranking.read())


@pytest.fixture(scope="module")
def run(select, tmp_path_factory):
    folder = tmp_path_factory.mktemp("surrogates")
    older = select(plant_table(), weights=[2, 1, 0], **OPTIONS)
    before = json.loads(older.ranking.path.read_text())
    command = [sys.executable, "-c", WITH_A_FOURTH, folder, older.root]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    roots = {"resumed": older.root, "three": folder / "three", "four": folder / "four"}
    rankings = {
        name: json.loads((root / "ranking.json").read_text()) for name, root in roots.items()
    }
    return rankings | {"before": before, "printed": printed}


def ranks(ranking):
    return {entry["name"]: entry["ranks"] for entry in ranking["ranking"]}


def test_a_new_surrogate_is_measured_weighted_compared_and_shown(run):
    ranking = run["four"]
    peaks = [entry["metrics"]["peak"] for entry in ranking["ranking"]]
    assert peaks == sorted(set(peaks), reverse=True)
    assert ranking["weights"] == {"centrality": 0, "injection": 0, "cohesion": 0, "peak": 1}
    assert "cohesion_peak" in ranking["stability"]["agreement"]
    assert "peak" in run["printed"]
    assert "with weights 0,0,0,1" in run["printed"]


def test_three_weights_mean_what_they_do_without_it(run):
    assert run["three"]["weights"] == run["before"]["weights"] | {"peak": 0}
    assert ranks(run["three"]) == ranks(run["before"])


def test_a_selection_that_was_started_without_it_is_finished_without_it(run):
    assert ranks(run["resumed"]) == ranks(run["before"])
    assert "peak" not in run["resumed"]["ranking"][0]["metrics"]
