import subprocess
import sys
import time
from itertools import groupby

import pytest

from uoms.detectors.catalogue.presets import in_preset
from uoms.selection.budget import Budget
from uoms.selection.execution.workflow import must_stop_fitting, plan_steps

FIRST, SECOND = in_preset("fast")[:4], in_preset("fast")[4:]


def phases(first, second):
    return [
        (kind, {name for step in steps for name in step.candidates})
        for kind, steps in groupby(plan_steps(first, second, has_budget=False), lambda s: s.kind)
    ]


def test_a_grid_is_narrowed_between_its_two_stages_and_other_selections_are_not():
    start = [("prepare", set()), ("calibrate", set()), ("fit", {each.name for each in FIRST})]
    second = [("narrow", set()), ("fit", {each.name for each in SECOND})]
    assert phases(FIRST, []) == [*start, ("conclude", set())]
    assert phases(FIRST, SECOND) == [*start, *second, ("conclude", set())]


@pytest.mark.parametrize(
    ("seconds", "any_fitted", "stops"),
    [(100, True, True), (100, False, False), (1000, True, False), (None, True, False)],
)
def test_fitting_stops_only_when_late_and_something_is_fitted(seconds, any_fitted, stops):
    budget = Budget.of(seconds, time.time() - 90)
    assert must_stop_fitting(budget, lambda: any_fitted) is stops


WHOLE_SELECTION = """
import pathlib, sys
from tests.support.tables import plant_table
from uoms.selection.execution.run_step import run_step
from uoms.selection.execution.workflow import plan_steps
from uoms.selection.options.schema import parse_options
from uoms.selection.steps.intake import accept
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.selection.workspace.folder import Workspace
from uoms.table_io.read import read_table
options, workspace = parse_options({"device": "cpu"}), Workspace(pathlib.Path(sys.argv[1]))
accept(read_table(plant_table(), options), options, workspace, None)
for step in plan_steps(*workspace.request.read().stages, has_budget=False, gpu=False):
    assert not step.neural
    run_step(step, workspace, FailureGuard(workspace, lambda name: None))
assert len(workspace.ranking.read().ranking) > 85
assert not {"torch", "sklearn", "scipy.stats"} & sys.modules.keys()
"""


def test_a_default_selection_on_a_table_imports_none_of_the_slow_libraries(tmp_path):
    subprocess.run([sys.executable, "-c", WHOLE_SELECTION, tmp_path], check=True)
