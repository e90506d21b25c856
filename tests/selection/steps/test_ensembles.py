"""Ensembles as selections, and what stops one at submission."""

import numpy as np
import pytest

import uoms
from tests.support.ensembles import STACK, rig
from tests.support.running import lay_out
from uoms.core.errors import InputError
from uoms.detectors.model.model_file import pack
from uoms.selection.export.builder import export_candidate
from uoms.selection.options.schema import parse_options
from uoms.selection.steps import labels as label_step
from uoms.selection.steps.ensemble_checks import voting_as_published

TAUGHT = {"train_rows": 200, "training_labels": "known", "label_column": "label"}
BAG = {"family": "RotatedBagging", "params": {"member": "knn-k10", "n_estimators": 3}}


def stack_of(workspace):
    name = next(e.name for e in workspace.ranking.read().ranking if e.family == "Stacking")
    return name, uoms.load(pack(export_candidate(workspace, name)))


@pytest.fixture(scope="module")
def taught(select):
    return select(rig(), candidates=[STACK, BAG], **TAUGHT)


def test_the_ranking_marks_the_candidate_that_used_labels(taught):
    entries = {entry.family: entry for entry in taught.ranking.read().ranking}
    assert (entries["Stacking"].needs_labels, entries["RotatedBagging"].needs_labels) == (
        True,
        False,
    )
    assert "learned from the labels of 100 rows, 20 of them anomalies" in entries["Stacking"].notes


def require_members_give_the_scores(name, model, frame):
    (ensemble,), scores = model.ensembles(), model.ensemble_scores(frame)
    odds = ensemble["intercept"]
    for member in ensemble["members"]:
        own, flags = (scores[f"{name}/{member['name']}/{part}"] for part in ("score", "is_anomaly"))
        assert (flags == (own > member["threshold"])).all()
        assert set(member["features"]) < set("abcd")
        assert np.shape(member["rotation"]) == (len(member["features"]),) * 2
        odds += member["weight"] * (own - member["floor"]) / (member["threshold"] - member["floor"])
    np.testing.assert_allclose(scores["score"], 1 / (1 + np.exp(-odds)))
    return scores


def test_what_a_model_shows_of_its_members_gives_its_scores(taught):
    scores = require_members_give_the_scores(*stack_of(taught), rig())
    assert ((scores["score"] >= 0.5) == rig()["label"])[300:].mean() > 0.95


def test_members_behind_a_pipeline_read_the_columns_that_it_keeps_and_cleans(select):
    frame = rig()
    frame.insert(2, "twin", 2 * frame["a"])
    workspace = select(frame, candidates=[STACK], pipeline="row-wise", **TAUGHT)
    assert "dropped as redundant" in " ".join(workspace.ranking.read().ranking[0].notes)
    require_members_give_the_scores(*stack_of(workspace), frame)


def test_only_training_labels_after_the_training_part_reach_a_combiner(taught, select):
    frame = rig().assign(label=lambda f: 1 - f["label"])
    frame.loc[:50, "known"] = 1
    other = select(frame, candidates=[STACK], **TAUGHT)
    assert stack_of(other)[1].ensembles() == stack_of(taught)[1].ensembles()


def test_a_series_in_another_order_gives_the_same_labels_and_many_are_thinned(select, monkeypatch):
    workspace = select(rig()[::-1], candidates=[STACK], **TAUGHT)
    stored = workspace.labelled.read(), workspace.read_split()
    found = label_step.sample_labelled(*stored)
    assert found.positions.tolist() == list(range(200, 300))
    assert found.positions[found.anomalous].tolist() == list(range(250, 270))
    monkeypatch.setattr(label_step, "MAX_LABELLED", 30)
    few = label_step.sample_labelled(*stored)
    assert (len(few.positions), few.anomalous.sum(), few.sample_of) == (25, 5, 100)


def test_a_table_with_a_category_teaches_a_combiner_too(select):
    frame = rig().drop(columns="time").assign(site=["north", "south"] * 200)
    (ensemble,) = stack_of(select(frame, candidates=[STACK], kind="table", **TAUGHT))[1].ensembles()
    assert "site=north" in {name for each in ensemble["members"] for name in each["features"]}


@pytest.mark.parametrize("pipeline", [None, "row-wise"])
def test_a_vote_that_flags_nothing_is_still_a_model(select, pipeline):
    calm = rig().iloc[:240, :5]
    calm.iloc[120:, 1:] *= 0.1
    member = {"family": "AutoEncoder", "params": {"steps": 3, "quantile": 1, "margin": 3}}
    params = {"members": [member], "pipeline": pipeline}
    workspace = select(
        calm, candidates=[{"family": "Voting", "params": params}], contamination="own"
    )
    assert not workspace.scores.read()[["score", "is_anomaly"]].any().any()


def test_ensembles_on_their_own_flag_by_majority_unless_a_share_is_given(select):
    frame = rig().iloc[:, :5]
    workspace = select(frame, candidates=[BAG])
    assert workspace.ranking.read().recommended.threshold == 0.5
    assert workspace.scores.read()["is_anomaly"][rig()["label"] == 1].all()
    for given in ({"candidates": [BAG, "ecod"]}, {"candidates": [BAG], "contamination": 0.1}):
        options = parse_options(given)
        assert voting_as_published(options) == options


def test_a_model_without_an_ensemble_says_so(select):
    model = uoms.load(select(rig().iloc[:, :5], candidates="ecod").model)
    assert model.ensembles() == []
    with pytest.raises(InputError, match="ecod, holds no voting"):
        model.ensemble_scores(rig())


def with_cell(value):
    frame = rig().iloc[:, :5]
    frame.loc[7, "b"] = value
    return frame


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (with_cell(np.inf), {"candidates": "voting"}, "finite values, and 1 in b"),
        (with_cell(np.nan), {"candidates": "conv-ae,ae-deep"}, "set max_gap"),
        (with_cell(0), {"candidates": "conv-ae", "train_rows": 119}, "two windows of 60 rows"),
        (
            with_cell(0)[:238],
            {"candidates": "ecod,voting"},
            "two windows of 60 rows, and it has 119",
        ),
        (rig().iloc[:, :2], {"candidates": "rotated-ae-deep"}, "at least 2, and there is 1"),
        (with_cell(0), {"candidates": "voting", "kind": "table"}, "needs a series"),
        (rig(), {"candidates": "stacking", "label_column": "label"}, "label_column only judges"),
        (rig(), {"candidates": "stacking", "training_labels": "known"}, "needs train_rows"),
        (rig(), {"candidates": "regression", **TAUGHT, "train_rows": 270}, "all 30 are normal"),
        (rig(), {"candidates": "regression", **TAUGHT, "train_rows": 300}, "there are none"),
        (rig(), {"candidates": "regression", **TAUGHT, "refit": True}, "cannot be refitted"),
        (rig(), {"candidates": "stacking", "pipeline": "row-wise"}, "needs labels"),
        (rig(), {"candidates": "voting", "pipeline": "row-wise", "train_rows": 119}, "two windows"),
    ],
)
def test_what_cannot_run_is_refused_at_submission(tmp_path, frame, options, message):
    with pytest.raises(InputError, match=message):
        lay_out(tmp_path, frame, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"candidates": "conv-ae", "train_rows": 120, "max_gap": 3},
        {"candidates": "voting,ecod"},
        {"candidates": "thorough", "train_rows": 50},
    ],
)
def test_gaps_are_filled_when_asked_or_among_others_and_a_preset_is_not_refused(tmp_path, options):
    assert lay_out(tmp_path, with_cell(np.nan), **options).request.exists()
