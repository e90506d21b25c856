"""What verdicts taught a model is still known after a refit."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import f1_score

import uoms
from tests.releases.write import STORED
from tests.support import business
from tests.support.running import score
from tests.support.tables import QUICK, as_csv, make_log, plant_table, two_groups
from uoms.detectors.model.model_file import unpack
from uoms.selection.execution.run_step import run_step
from uoms.selection.execution.workflow import plan_steps
from uoms.selection.steps.revision import revise
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.verdicts import parse_verdicts
from uoms.serving.refit import accept_refit, refit_options
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import LOCAL_LIMITS
from uoms.table_io.read import read_table

TABLE, TRUTH = two_groups()
PLANT_VERDICTS = {row: row in (7, 90) for row in (7, 90, 151, 222, 1, 2)}


@pytest.fixture(scope="module")
def tell(tmp_path_factory):
    def tell(workspace, verdicts):
        folder = tmp_path_factory.mktemp("revision")
        return revise(workspace, workspace, parse_verdicts(verdicts), folder)

    return tell


@pytest.fixture
def refit(tmp_path_factory):
    def refit(model_file, data):
        folder = tmp_path_factory.mktemp("refit")
        (file := folder / "new.csv").write_bytes(as_csv(data))
        options, draft = refit_options(model_file, ReadOptions()), Workspace(folder / "refit")
        [entry] = accept_refit(model_file, file, "0", None, options, LOCAL_LIMITS, draft).entries
        for step in plan_steps(entry.candidates, [], has_budget=False):
            run_step(step, draft, FailureGuard(draft))
        return draft

    return refit


@pytest.fixture(scope="module")
def reviewed(select, tell):
    rows = [*range(0, 250, 25), *range(12, 250, 25)]
    return tell(select(TABLE, candidates=QUICK), {row: TRUTH[row] for row in rows})


def likeness(model_file, data):
    """The scores of the verdicts' member alone."""
    model = unpack(model_file)
    assert model.manifest.members[-1].name == "verdicts"
    table = read_table(data, expected=model.expected)
    return model.detectors[-1].score(model.prepare(table.frame, table).series)


def weights(outcome):
    return {member.name: member.weight for member in unpack(outcome.model).manifest.members}


def test_rows_like_those_called_normal_stay_unflagged_through_refits(reviewed, refit):
    later, truth = two_groups(seed=9)
    latest = reviewed
    for seed, stray in [(1, 30), (2, -8)]:
        new = two_groups(seed=seed)[0]
        new.loc[3, ["a", "b"]] = stray
        latest = refit(latest.model, new)
        assert weights(latest) == weights(reviewed)
        assert likeness(latest.model, later) == pytest.approx(
            likeness(reviewed.model, later), abs=1e-4
        )
        flags = score(unpack(latest.model), later)["is_anomaly"]
        assert not flags[12::25].any()
        assert f1_score(truth, flags) > 0.8


def test_a_refit_on_the_same_records_scores_them_much_as_before(select, tell, refit):
    orders = business.orders()
    before = tell(select(orders, preset="fast"), {3: True, 9: False})
    was, now = (each.scores.read()["score"] for each in (before, refit(before.model, orders)))
    assert abs(now.median() - was.median()) < (was.quantile(0.99) - was.median()) / 4


def test_a_threshold_that_was_given_as_a_score_stays(reviewed, refit, tmp_path):
    uoms.load(reviewed.model).with_threshold(threshold=0.7).save(tmp_path / "moved.uoms")
    assert unpack(refit(tmp_path / "moved.uoms", TABLE).model).manifest.threshold == 0.7


def test_categories_are_matched_by_name(select, tell, refit):
    table = plant_table()
    before = tell(select(table, candidates=QUICK), PLANT_VERDICTS)
    new = plant_table(seed=1)
    new.loc[:180, "site"], new.loc[181:200, "site"] = "Zürich", "east"
    rows = pd.concat([table.dropna(), new[181:201]], ignore_index=True)
    after = refit(before.model, new)
    assert likeness(after.model, rows) == pytest.approx(likeness(before.model, rows), abs=1e-4)
    assert not any("verdicts" in each for each in after.ranking.read().warnings)

    gone = refit(before.model, new.replace({"site": {table["site"][7]: "west"}}))
    assert likeness(gone.model, table)[7] > 0.8 * likeness(before.model, table)[7] > 0

    many = refit(before.model, new.assign(site=[f"site {row % 20}" for row in range(300)]))
    assert any("differently in site" in each for each in many.ranking.read().warnings)


@pytest.mark.parametrize("swing", [0, 3])
def test_a_series_keeps_them_whether_or_not_a_sensor_gains_a_cycle(select, tell, refit, swing):
    log = make_log()
    log.loc[500:507, "heat"] += 1
    done = select(log, candidates=["pca-all", "pca-all-mshort"], baseline="daily")
    before = tell(done, [{"start": 500, "end": 507, "is_anomaly": False}])
    cycle = swing * np.sin(2 * np.pi * np.arange(1000) / 24)
    after = refit(before.model, make_log().assign(heat=lambda frame: frame["heat"] + cycle))
    baselines = unpack(after.model).manifest.preprocessing.baselines
    assert ("heat" in [each.sensor for each in baselines]) == bool(swing)
    was, now = likeness(before.model, log), likeness(after.model, log.assign(heat=log.heat + cycle))
    assert was[503] < 0
    assert now[503] == pytest.approx(was[503], rel=0.2)


def test_a_review_of_the_refit_says_that_it_starts_without_them(reviewed, refit, tell):
    again = tell(refit(reviewed.model, TABLE), {0: True})
    assert any("its own verdicts alone" in each for each in again.ranking.read().warnings)


def test_a_model_that_the_first_release_reviewed_keeps_them(refit, tmp_path):
    with zipfile.ZipFile(STORED / "0.1.0" / "files.zip") as stored:
        old = tmp_path / stored.extract("table-result/model.uoms", tmp_path)
    after, rows = refit(old, plant_table(seed=1)), plant_table().dropna()
    assert likeness(after.model, rows) == pytest.approx(likeness(old, rows), abs=1e-4)
