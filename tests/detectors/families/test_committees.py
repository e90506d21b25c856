"""Voting, bagging, rotation and the regressions."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression

from uoms.core.errors import InputError
from uoms.detectors.base.detector import FitContext, LabelledRows, UnsuitableError
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.catalogue.presets import CATALOGUE, PRESETS, in_preset
from uoms.detectors.catalogue.registry import FAMILIES
from uoms.detectors.families.committees.subspaces import draw_features, draw_rotation
from uoms.detectors.families.neural import training_loop
from uoms.detectors.neighbours.search import SearchCache
from uoms.detectors.preprocessing.series import Series

_rng = np.random.default_rng(0)
ROWS = np.sin(np.arange(400)[:, None] / 3 + np.arange(8)) / 8 + _rng.normal(0.5, 0.02, (400, 8))
FAULT = np.isin(np.arange(400), np.r_[250:270, 350:370])
ROWS[FAULT, :5] += 0.5
SERIES = Series.unbroken(ROWS)
TRAINING = SERIES.head(200)
LABELLED = LabelledRows(SERIES, np.arange(200, 300), FAULT[200:300])
MIXED = ["knn-k10", "ar-wshort", {"family": "LSTM-VAE", "params": {"steps": 3}}, "pca-all-wshort"]
QUICK = {
    "Voting": {"members": MIXED},
    "Bagging": {"member": "knn-k10", "n_estimators": 4},
    "RotatedBagging": {"member": "knn-k10", "n_estimators": 4},
    "Regression": {"members": MIXED},
    "Stacking": {"members": MIXED, "n_estimators": 2},
}
every_family = pytest.mark.parametrize("family", QUICK)


def fit(family, series=TRAINING, labelled=LABELLED, **params):
    detector = Candidate.of(family, QUICK[family] | params).detector()
    detector.fit(series, fitting := FitContext(1, labelled=labelled))
    return detector, fitting


def member_scores(detector):
    return detector.member_scores(SERIES, detector.window_scores(SERIES))


@pytest.mark.parametrize(("columns", "sizes"), [(2, {1}), (3, {1, 2}), (8, {4, 5, 6, 7})])
def test_a_member_reads_from_half_the_columns_to_all_but_one(columns, sizes):
    drawn = [draw_features(columns, np.random.default_rng(seed)) for seed in range(60)]
    assert {len(set(each)) for each in drawn} == {len(each) for each in drawn} == sizes
    assert set(np.concatenate(drawn)) == set(range(columns))


@settings(max_examples=40)
@given(st.integers(1, 12), st.integers(1, 6), st.integers(0, 99))
def test_a_rotation_is_orthogonal_and_mixes_columns_only_within_even_groups(width, groups, seed):
    rng = np.random.default_rng(seed)
    rotation = draw_rotation(rng.normal(size=(40, width)), groups, 0.75, rng)
    np.testing.assert_allclose(rotation.T @ rotation, np.eye(width), atol=1e-12)
    sizes = np.bincount(connected_components(rotation != 0)[1])
    assert len(sizes) == max(1, min(groups, width // 2))
    assert np.ptp(sizes) <= 1


def test_a_group_turns_onto_all_its_principal_axes_from_a_share_of_the_rows():
    rows, rng = _rng.normal(size=(99, 4)) @ _rng.normal(size=(4, 4)), np.random.default_rng(0)
    whole = draw_rotation(rows, 1, 1.0, rng)
    np.testing.assert_allclose(whole, PCA().fit(rows).components_.T, atol=1e-9)
    assert not np.allclose(draw_rotation(rows, 1, 0.75, rng), whole)


def test_a_rotated_network_learns_and_scores_the_z_scores_times_its_rotation():
    member = {"family": "LSTM-VAE", "params": {"steps": 3}}
    detector = fit("RotatedBagging", member=member, n_estimators=2)[0]
    standard = (ROWS - TRAINING.rows.mean(axis=0)) / TRAINING.rows.std(axis=0)
    rotated = standard[:, detector.state["features.1"]] @ detector.state["rotation.1"]
    assert (detector.state["member.1.scale"] == 1).all()
    expected = detector.members[1].score(Series.unbroken(rotated))
    np.testing.assert_allclose(member_scores(detector)[:, 1], expected)


def test_the_published_ensembles_have_the_published_sizes():
    names = [name for name, each in CATALOGUE.items() if each.family in QUICK]
    sizes = {n: len(CATALOGUE[n].detector().candidates) for n in names if not n.endswith("-causal")}
    assert (sizes["voting"], sizes["rotated-conv-ae"], sizes["stacking"]) == (5, 17, 60)
    # The regression of Iliopoulos (2023) shares the vote's networks.
    assert sum(sizes.values()) - sizes["regression"] == 235
    rotating = [CATALOGUE[name].params for name in ("rotated-conv-ae", "stacking")]
    assert [(p["groups"], p["fraction"]) for p in rotating] == [(2, 0.75), (2, 0.8)]


@pytest.mark.parametrize(("count", "needed"), [(5, 3), (4, 3), (17, 9)])
def test_a_majority_flags_and_a_tie_is_normal(count, needed):
    detector = fit("Bagging", member="ecod", n_estimators=count)[0]
    flagging = np.tri(count + 1, count, -1)
    shares = detector._combine(detector.state["thresholds"] + flagging)
    np.testing.assert_allclose(shares, np.arange(count + 1) / count)
    assert (shares > detector.state["own_threshold"]).argmax() == needed


def test_a_vote_is_the_share_of_members_above_their_thresholds():
    detector = fit("Voting")[0]
    each, thresholds = member_scores(detector), detector.state["thresholds"]
    assert thresholds[2] == detector.members[2].state["own_threshold"]
    assert thresholds[0] == pytest.approx(np.quantile(each[:200, 0], 0.99))
    scores, warm_up = detector.score(SERIES), detector.reach.warm_up
    np.testing.assert_array_equal(scores[warm_up:], (each > thresholds).mean(axis=1)[warm_up:])
    assert (scores[FAULT] > 0.5).mean() > 0.9


def test_the_mean_has_no_ties():
    scores = fit("Bagging", combination="mean")[0].score(SERIES)
    assert len(set(scores)) == 400
    assert scores[FAULT].min() > 1 > np.quantile(scores[~FAULT], 0.9)


def test_the_regression_is_scikit_learns_on_scores_over_thresholds():
    members = [{"family": "LSTM-VAE", "params": {"steps": 3, "window": w}} for w in (2, 5)]
    detector, fitting = fit("Regression", members=members)
    ratios = member_scores(detector) / detector.state["thresholds"]
    expected = LogisticRegression(C=1).fit(ratios[200:300], FAULT[200:300]).predict_proba(ratios)
    np.testing.assert_allclose(detector.score(SERIES), expected[:, 1], atol=1e-9)
    assert 0.5 - 1e-12 < detector.state["own_threshold"] < 0.5
    assert "learned from the labels of 100 rows, 20 of them anomalies" in fitting.notes


def test_stacking_finds_a_later_fault_and_its_members_never_see_the_labels():
    detector = fit("Stacking")[0]
    assert ((detector.score(SERIES)[300:] >= 0.5) == FAULT[300:]).mean() > 0.93
    flipped = fit("Stacking", labelled=LABELLED._replace(anomalous=~LABELLED.anomalous))[0]
    np.testing.assert_array_equal(member_scores(flipped), member_scores(detector))


@pytest.mark.parametrize(
    ("labelled", "message"),
    [
        (None, "needs labels"),
        (LabelledRows(SERIES, np.arange(200, 240), FAULT[200:240]), "all 40 are normal"),
        (LabelledRows(SERIES, np.arange(0), FAULT[:0]), "there are none"),
    ],
)
def test_a_regression_needs_labels_of_both_kinds(labelled, message):
    with pytest.raises(UnsuitableError, match=message):
        fit("Regression", labelled=labelled)


def test_no_preset_holds_a_candidate_that_needs_labels():
    assert {name for name, each in FAMILIES.items() if each.needs.labels} >= {
        "Regression",
        "Stacking",
    }
    for kind in ({"auto": True}, {"series": True}, {"series": True, "causal": True}):
        assert not any(each.needs.labels for each in in_preset(PRESETS[-1], **kind))


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        # Adam would magnify the rounding in the gradients that a batch normalisation cancels.
        ("ae-deep", {"epochs": 9, "learning_rate": 0.05, "optimiser": "sgd", "loss": "mse"}),
        ("sae-process", {"epochs": 14, "optimiser": "rmsprop", "learning_rate": 0.05}),
        ("lstm-deep", {"hidden": [5, 4], "epochs": 2, "loss": "mse"}),
        ("lstm-ae", {"hidden": [5], "epochs": 2, "activation": "tanh", "loss": "mse"}),
    ],
)
def test_members_trained_as_one_learn_what_each_would_alone(name, changes, monkeypatch):
    member = {"family": CATALOGUE[name].family, "params": CATALOGUE[name].params | changes}
    sizes, stack = [], training_loop.Stack
    monkeypatch.setattr(training_loop, "Stack", lambda each: sizes.append(len(each)) or stack(each))
    together = fit("Bagging", member=member)[0]
    assert max(sizes) > 1
    assert len({len(together.state[f"features.{i}"]) for i in range(4)}) > 1
    monkeypatch.setattr(training_loop, "_STACKED_CELLS", 1)
    alone = fit("Bagging", member=member)[0]
    np.testing.assert_allclose(member_scores(together), member_scores(alone), rtol=0.02, atol=1e-3)


def test_each_member_of_a_stack_slows_down_and_stops_on_its_own(monkeypatch):
    def scripted(self, tail):
        """A member's loss falls for as many epochs as it has columns."""
        self.epoch = getattr(self, "epoch", 0) + 1
        widths = (self._rows != 0).any(dim=-2).sum(dim=-1).reshape(-1).tolist()
        return [-min(self.epoch, width) for width in widths]

    monkeypatch.setattr(training_loop._StackedTraining, "_validate", scripted)
    changes = {"latent_dim": 2, "learning_rate": 0.02, "restore_best": False}
    member = {"family": "AutoEncoder", "params": CATALOGUE["ae-process"].params | changes}
    together = member_scores(fit("Bagging", member=member)[0])
    monkeypatch.setattr(training_loop, "_STACKED_CELLS", 1)
    np.testing.assert_allclose(together, member_scores(fit("Bagging", member=member)[0]), 1e-3)


@every_family
def test_altered_rows_are_rescored_as_in_a_whole_new_series(family):
    detector, altered = fit(family)[0], np.array([30, 220, 221])
    changed = replace(SERIES, rows=ROWS.copy())
    changed.rows[altered] = 0.9
    before = detector.window_scores(SERIES)
    again = detector.rescore(SERIES, before, altered, changed.rows[altered], SearchCache())
    np.testing.assert_allclose(again, detector.window_scores(changed))


@every_family
def test_a_second_fit_leaves_nothing_of_the_first(family):
    detector = fit(family, SERIES.take(np.arange(100, 240)))[0]
    detector.score(SERIES)
    detector.fit(TRAINING, FitContext(1, labelled=LABELLED))
    np.testing.assert_array_equal(detector.score(SERIES), fit(family)[0].score(SERIES))


@every_family
def test_with_members_for_tables_it_is_a_candidate_for_tables(family):
    members = {"members": ["knn-k10", "iforest", "gmm-c4"]} if "members" in QUICK[family] else {}
    candidate, table = Candidate.of(family, QUICK[family] | members), Series.unordered(ROWS)
    assert not candidate.series_only
    assert (candidate.needs.holds_rows, candidate.needs.neural) == (True, False)
    assert Candidate.of(family, candidate.params | {"smooth": 4}).series_only
    detector = fit(family, table.head(200), LABELLED._replace(series=table), **members)[0]
    scores = detector.score(table)
    assert scores[FAULT].min() > np.quantile(scores[~FAULT], 0.95)
    assert detector.score(table.take(np.array([255]))) == pytest.approx(scores[255])
    assert detector.score(table.head(0)).shape == (0,)


@pytest.mark.parametrize("series", [SERIES, Series.unordered(ROWS)])
def test_stated_caps_are_kept_and_reported(series, monkeypatch):
    family = FAMILIES["RotatedBagging"]
    monkeypatch.setattr(family, "needs", replace(family.needs, max_rows=60, max_columns=4))
    detector, fitting = fit("RotatedBagging", series.head(200))
    assert (fitting.training_rows, fitting.reduced) == (60, True)
    assert "60 rows" in fitting.notes[0]
    assert fitting.notes[1] == "trained on a random projection to 4 columns"
    assert detector.score(series)[FAULT].mean() > 0.5


def test_an_extreme_training_row_does_not_raise_the_thresholds():
    wild = replace(TRAINING, rows=TRAINING.rows + 9 * np.isin(range(200), range(90, 95))[:, None])
    kept, dropped = (fit("Bagging", wild, drop_extremes=each)[0] for each in (False, True))
    assert not kept.score(SERIES).any()
    assert dropped.score(SERIES)[FAULT].min() > 0.5


def test_data_that_does_not_suit_is_named():
    with pytest.raises(UnsuitableError, match="at least 2 columns"):
        fit("Bagging", Series.unbroken(ROWS[:, :1]))
    with pytest.raises(UnsuitableError, match="has a member, seasonal, that"):
        fit("Bagging", member="seasonal")


def test_out_of_gpu_memory_all_members_train_again_on_the_cpu(monkeypatch):
    import torch

    def place(values, dtype, device, as_tensor=torch.as_tensor):
        if device == "cuda":
            raise RuntimeError("CUDA out of memory")
        return as_tensor(values, dtype=dtype, device=device)

    expected = fit("Voting")[0]
    monkeypatch.setattr("torch.cuda.is_available", lambda: True)
    monkeypatch.setattr("torch.as_tensor", place)
    detector = Candidate.of("Voting", QUICK["Voting"]).detector()
    detector.fit(TRAINING, fitting := FitContext(1, "cuda"))
    assert fitting.ran_on == "cpu"
    assert any("ran out of GPU memory" in note for note in fitting.notes)
    np.testing.assert_equal(detector.state, expected.state)


@pytest.mark.parametrize(
    ("family", "params", "message"),
    [
        ("Bagging", {"member": "voting"}, "cannot be a member"),
        ("Bagging", {"member": "iforst"}, "Did you mean iforest"),
        ("Bagging", {"member": 3}, "give a name"),
        ("Voting", {"members": [{"family": "KNN", "params": {"k": 1}}]}, 'Setting "k" of KNN'),
        ("Voting", {"members": []}, '"members"'),
        ("Stacking", {"n_estimators": 41}, "at most 200"),
    ],
)
def test_a_wrong_member_is_named(family, params, message):
    with pytest.raises(InputError, match=message):
        Candidate.of(family, params)
