"""PyOD's own classes as families: their scores, their stored form and their settings."""

import inspect
import os
import pickle
import random
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import safetensors.numpy
import torch
from pyod.models.ae1svm import AE1SVM
from pyod.models.cblof import CBLOF
from pyod.models.cof import COF
from pyod.models.feature_bagging import FeatureBagging
from pyod.models.iforest import IForest
from pyod.models.knn import KNN
from pyod.models.lof import LOF
from pyod.models.lscp import LSCP
from pyod.models.ocsvm import OCSVM
from pythresh.thresholds.iqr import IQR
from sklearn.cluster import KMeans
from sklearn.ensemble import IsolationForest

import uoms
from docs.pyod_table import PAGE, candidate_of, detector_classes, fit_as_pyod_does, make_rows
from uoms.detectors.base.detector import FitContext, RestoreError, UnsuitableError
from uoms.detectors.catalogue import plugins
from uoms.detectors.catalogue.candidate import Candidate, find_candidate
from uoms.detectors.catalogue.pyod import family, training
from uoms.detectors.catalogue.pyod.classes import ACCEPTED, REFUSED, family_name
from uoms.detectors.catalogue.pyod.objects import without_objects
from uoms.detectors.catalogue.pyod.params import params_type
from uoms.detectors.catalogue.pyod.settings import IGNORED, NOT_PLAIN
from uoms.detectors.preprocessing.series import Series
from uoms.selection.options.schema import parse_options

SEED = 7
SMALL = {
    "pyod.DIF": {"n_ensemble": 4, "hidden_neurons": [16]},
    "pyod.INNE": {"n_estimators": 10},
    "pyod.LSCP": {"local_region_size": 30},
}
ROWS = make_rows("", 120, 0)


def short(name):
    return dict.fromkeys(ACCEPTED[name].epochs, 3) | SMALL.get(name, {})


def fit(candidate, rows=ROWS, seed=SEED):
    (detector := candidate.detector()).fit(Series.unordered(rows), FitContext(seed))
    return detector


def score(detector, rows=ROWS):
    return detector.score(Series.unordered(rows))


def resolve(*candidates):
    return parse_options({"candidates": list(candidates)}).resolve_candidates()


def pyods_scores(name, detector, rows, monkeypatch):
    """Ask PyOD's own object, in the way that the docs say its mend amounts to."""
    if name in ("pyod.ECOD", "pyod.COPOD"):
        return np.concatenate([detector.decision_function(row[None]) for row in rows])
    if name == "pyod.VAE":
        monkeypatch.setattr(torch, "randn_like", torch.zeros_like)
    if name == "pyod.ALAD":
        monkeypatch.setattr(torch.nn.Dropout, "forward", lambda self, given: given)
    return detector.decision_function(rows)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ACCEPTED)
def test_a_class_scores_as_in_pyod_in_any_batch_and_once_it_is_saved_and_loaded(name, monkeypatch):
    path = ACCEPTED[name].path
    rows = make_rows(path, 120, 0)
    # DIF standardises by the batch, so only its scores of the training rows can be PyOD's.
    new = rows if name == "pyod.DIF" else np.vstack([rows[:10], 1.5 * make_rows(path, 30, 1)])
    candidate = candidate_of(name, **short(name))
    scores = score(detector := fit(candidate, rows), new)
    slack = np.abs(scores).max() * (1e-4 if "torch" in ACCEPTED[name].packages else 1e-7)
    assert np.ptp(scores) > 10 * slack

    family.forget_fitted()
    stored = safetensors.numpy.load(safetensors.numpy.save(detector.state))
    loaded = Candidate.model_validate_json(candidate.model_dump_json()).detector(stored)
    assert np.array_equal(score(loaded, new), scores)
    pieces = [score(loaded, part) for part in np.split(new, [1, 2, 35])]
    np.testing.assert_allclose(np.concatenate(pieces), scores, rtol=0, atol=slack)

    theirs = fit_as_pyod_does(path, rows, SEED, **short(name))
    assert without_objects(theirs)["family"] == name
    expected = pyods_scores(name, theirs, new, monkeypatch)
    np.testing.assert_allclose(scores, expected, rtol=0, atol=slack)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["pyod.ECOD", "pyod.COPOD"])
def test_the_tails_are_pyods_with_ties_constants_and_a_row_that_turns_the_skew(name, monkeypatch):
    rng = np.random.default_rng(0)
    rows = np.column_stack([rng.normal(size=40), rng.integers(4, size=40), np.zeros(40)])
    new = np.vstack([rows, [[30, 1, 0], [-30, 9, 1], [0.1, -9, -1]]])
    expected = pyods_scores(name, fit_as_pyod_does(ACCEPTED[name].path, rows, 0), new, monkeypatch)
    np.testing.assert_allclose(score(fit(find_candidate(name), rows), new), expected)


def test_the_lists_and_the_docs_know_every_detector_of_the_installed_pyod():
    installed = set(map(family_name, detector_classes()))
    assert installed <= ACCEPTED.keys() | REFUSED.keys(), "add it, and run docs.pyod_table"
    listed = re.findall(
        r"^\| `(pyod\.\S+)` \|.*?\| (Wrapped|Mended|Refused)", PAGE.read_text(), re.M
    )
    assert {name for name, outcome in listed if outcome == "Refused"} == REFUSED.keys()
    assert {name for name, outcome in listed if outcome != "Refused"} == ACCEPTED.keys()
    for entry in (*ACCEPTED.values(), *REFUSED.values()):
        assert entry.ours is None or find_candidate(entry.ours)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ACCEPTED)
def test_every_setting_of_a_class_is_known_and_none_has_a_name_of_ours(name):
    found = detector_classes()[ACCEPTED[name].path]
    takes, fields = inspect.signature(found).parameters, params_type(name).model_fields
    assert takes.keys() <= fields.keys() | IGNORED | NOT_PLAIN.keys()
    assert not takes.keys() & plugins._TAKEN_SETTINGS
    needed = {"n_features": 5, "detector_list": [KNN(), LOF]}
    made = found(**{key: needed[key] for key in takes if key in needed})
    defaults = {k: p.default for k, p in takes.items() if p.default is not p.empty}
    assert resolve({"family": made, "params": without_objects(defaults)})[0].family == name


def test_objects_classes_text_and_json_name_the_same_candidates():
    plain = [IForest(), IForest, "pyod.IForest", "pyod.iforest", {"family": "PyOD.IFOREST"}]
    assert [(c.name, c.params) for c in resolve(*plain)] == [("pyod.IForest", {})]
    fifty = [
        IForest(n_estimators=np.int64(50), n_jobs=-1, verbose=2),
        IForest(n_estimators=50).fit(ROWS),
        '{"family": "pyod.IForest", "params": {"n_estimators": 50, "n_jobs": 8}}',
        {"family": IForest, "params": {"n_estimators": 50}},
    ]
    expected = [("pyod.IForest-n_estimators-50", {"n_estimators": 50})]
    assert [(c.name, c.params) for c in resolve(*fifty)] == expected
    (lone,) = parse_options({"candidates": LSCP([KNN(p=1), LOF()])}).resolve_candidates()
    assert lone.name == "pyod.LSCP-detector_list-pyod.knn-p-1-pyod.lof"


def test_objects_that_differ_at_all_are_different_candidates():
    objects = [IForest(), IForest(max_features=1), OCSVM(coef0=1), OCSVM(coef0=-1)]
    found = resolve(*objects)
    assert len({each.name.lower() for each in found}) == 4
    assert type(found[1].params["max_features"]) is int


def test_an_object_is_left_as_it_was():
    given = [FeatureBagging(KNN(n_neighbors=3), n_estimators=2), IForest(n_estimators=5).fit(ROWS)]
    before = pickle.dumps(given)
    for candidate in resolve(*given):
        fit(candidate)
    assert pickle.dumps(given) == before


def test_our_settings_and_ensembles_take_pyods_objects():
    scaled, voting = resolve(
        {"family": KNN(n_neighbors=3), "params": {"scale": "robust", "trim": 0.1, "window": 4}},
        {"family": "Voting", "params": {"members": [LOF(), "pyod.FeatureBagging", "ecod"]}},
    )
    assert {"n_neighbors": 3, "scale": "robust", "window": 4}.items() <= scaled.params.items()
    (detector := scaled.detector()).fit(Series.unbroken(ROWS), FitContext())
    assert detector.state["own.rows"].shape[1] > ROWS.shape[1]
    assert set(voting.distributions) == {"pyod", "combo"}
    assert score(fit(voting), ROWS[:1] + 5) == 1


@pytest.mark.filterwarnings("ignore")
def test_a_nested_detector_keeps_its_settings_and_is_mended():
    given = FeatureBagging(KNN(n_neighbors=3, method="mean"), n_estimators=3, random_state=1)
    ours = score(fit(*resolve(given)))
    np.testing.assert_allclose(ours, given.fit(ROWS).decision_function(ROWS))
    nested = fit(Candidate.of("pyod.LSCP", {"detector_list": ["pyod.ECOD", "pyod.copod"]}))
    np.testing.assert_allclose(score(nested, ROWS[:3]), score(nested)[:3])


def test_a_users_random_state_overrules_the_selections_seed():
    own, unset = resolve(IForest(n_estimators=9, random_state=0), IForest(n_estimators=9))
    expected = IForest(n_estimators=9, random_state=0).fit(ROWS).decision_function(ROWS)
    assert np.array_equal(score(fit(own, seed=1)), expected)
    assert resolve(IForest(n_estimators=9, random_state=np.random.RandomState(0))) == [own]
    assert not np.array_equal(score(fit(unset, seed=1)), score(fit(unset, seed=2)))


def test_a_users_contamination_is_passed_on_and_said_to_set_no_threshold():
    given, fitting = IForest(n_estimators=9, contamination=0.3, random_state=0), FitContext()
    (detector := resolve(given)[0].detector()).fit(Series.unordered(ROWS), fitting)
    assert np.array_equal(score(detector), given.fit(ROWS).decision_function(ROWS))
    assert "sets the threshold" in fitting.notes[0]


class Mine(KNN):
    pass


def spec(name, **params):
    return {"family": f"pyod.{name}", "params": params}


@pytest.mark.parametrize(
    ("candidate", "said"),
    [
        (Mine(), "Mine is not one of PyOD's own classes.*write a plug-in"),
        (IsolationForest(), "or in Python a PyOD detector, not IsolationForest"),
        (COF(), 'pyod.COF cannot be a candidate: it scores a row by .* our own "cof-k20"'),
        ("pyod.suod", 'pyod.SUOD cannot be a candidate.*"voting"'),
        ("pyod.EmbeddingOD", "cannot be a candidate: it loads an encoder"),
        ("pyod.IForrest", "Did you mean pyod.IForest?"),
        ("IForest", "Did you mean .*pyod.IForest"),
        ("pyod.utils.persistence.load", 'There is no family "pyod.utils'),
        (KNN(metric=lambda a, b: 0), '"metric" of pyod.KNN is <function.*plug-in'),
        (CBLOF(clustering_estimator=KMeans()), '"clustering_estimator" of pyod.CBLOF is KMeans'),
        (AE1SVM(loss_fn=torch.nn.L1Loss()), '"loss_fn" of pyod.AE1SVM'),
        (IForest(random_state=np.random.default_rng(0)), "Give a whole number"),
        (IForest(contamination=IQR()), "own option contamination sets the threshold"),
        (FeatureBagging(COF()), "pyod.COF cannot be a candidate"),
        (FeatureBagging(estimator_params={"n_neighbors": 3}), "these settings in base_estimator"),
        (LSCP([KNN(), KNN(n_neighbors=10**6)]), "in pyod.KNN, n_neighbors: give a whole number"),
        (LSCP([KNN(), LSCP([KNN(), LOF()])]), "pyod.LSCP cannot be nested"),
        (spec("LSCP"), "give detector_list"),
        (spec("FeatureBagging", base_estimator="knn-k5"), "only PyOD's own"),
        (spec("FeatureBagging", base_estimator=0), 'give "pyod.KNN"'),
        (spec("IForest", n_estimator=5), '"n_estimator" of pyod.IForest.*are: .*n_estimators'),
        (spec("IForest", n_estimators=10**9), "a whole number from 1 to 2,000"),
        (spec("IForest", n_estimators=True), "a whole number"),
        (spec("KNN", metric="some/path.py"), "one of the names that PyOD lists"),
        (spec("KNN", metric_params={"func": "print"}), "a mapping with any of p, w, V, VI"),
        (spec("OCSVM", gamma=float("nan")), '"gamma" of pyod.OCSVM'),
        (spec("VAE", encoder_neuron_list=[10**6]), "widths, each up to 2,048"),
        (spec("DIF", hidden_neurons=[1024] * 4), "1 to 3 widths"),
        (spec("ABOD", method="default"), 'give "fast"'),
    ],
)
def test_what_cannot_be_a_candidate_is_refused_with_the_reason(candidate, said):
    with pytest.raises(uoms.InputError, match=said):
        resolve(candidate)


def test_a_setting_that_makes_scores_depend_on_the_batch_is_found_in_the_fit(monkeypatch):
    monkeypatch.setattr(KNN, "decision_function", lambda self, rows: rows[:, 0] - rows[:, 0].mean())
    with pytest.raises(UnsuitableError, match="a row alone"):
        fit(Candidate.of("pyod.KNN", {"n_neighbors": 11}))
    family.forget_fitted()


def test_a_candidate_that_would_be_slow_to_load_is_skipped(monkeypatch):
    monkeypatch.setattr(family, "MAX_LOAD_SECONDS", -1)
    with pytest.raises(UnsuitableError, match="whenever its model is loaded"):
        fit(find_candidate("pyod.PCA"))


def test_a_process_fits_a_stored_detector_once_and_a_network_for_one_epoch(monkeypatch):
    candidate, calls, train = Candidate.of("pyod.AutoEncoder", {"epoch_num": 4}), [], training.train
    monkeypatch.setattr(training, "train", lambda *given: calls.append(given[1]) or train(*given))
    state = fit(candidate).state
    family.forget_fitted()
    calls.clear()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: score(candidate.detector(state)), range(8)))
    assert calls == [{"epoch_num": 1}]


def test_loading_leaves_the_users_generators_environment_and_output_alone(capsys):
    def process():
        generators = random.getstate(), pickle.dumps(np.random.get_state())  # noqa: NPY002
        return generators, torch.get_rng_state().tolist(), dict(os.environ)

    os.environ.pop("PYTHONHASHSEED", None)
    before = process()
    for name in ("pyod.AutoEncoder", "pyod.SO_GAAL"):
        training.train(name, short(name), ROWS, SEED)
    assert process() == before
    assert capsys.readouterr() == ("", "")


def test_a_network_trains_and_scores_whatever_its_last_batch():
    rows = make_rows("", 65, 0)
    assert len(score(fit(Candidate.of("pyod.AE1SVM", {"epochs": 1}), rows), rows)) == 65


def test_inne_scores_tied_rows_alike_in_any_batch():
    rows = np.random.default_rng(0).integers(7, size=(200, 20)) / 6
    detector = fit(Candidate.of("pyod.INNE", {"n_estimators": 30}), rows)
    alone = [score(detector, row[None])[0] for row in rows[:40]]
    np.testing.assert_allclose(alone, score(detector, rows)[:40], rtol=1e-12)


@pytest.mark.parametrize("name", [name for name in ACCEPTED if ACCEPTED[name].stored])
def test_arrays_that_another_processor_would_fit_otherwise_are_put_back(name, monkeypatch):
    detector, train = fit(candidate := candidate_of(name, **short(name))), training.train

    def train_elsewhere(*given):
        for array in training.weights_of(name, fitted := train(*given)).values():
            array *= 0.5
        return fitted

    family.forget_fitted()
    monkeypatch.setattr(training, "train", train_elsewhere)
    assert np.array_equal(score(candidate.detector(detector.state)), score(detector))


def test_stored_scores_that_are_not_repeated_stop_the_scoring():
    state = fit(candidate := find_candidate("pyod.LODA")).state
    with pytest.raises(RestoreError, match="does not repeat its stored scores"):
        score(candidate.detector(state | {"own.seed": np.array([1])}))
    with pytest.raises(ValueError, match="never trained on so many rows"):
        score(candidate.detector(state | {"own.rows": np.zeros((10_001, 5))}))


@pytest.mark.parametrize("name", ["pyod.iforest", "pyod.IForest", "pyod.COF"])
def test_an_installed_plugin_of_the_same_name_wins(name, monkeypatch):
    class Own(uoms.Family):
        fit = score = to_arrays = from_arrays = print

    class Point:
        load = staticmethod(lambda: Own)

    monkeypatch.setitem(plugins.installed(), name, Point)
    try:
        for candidate in resolve(name, {"family": name}):
            assert candidate.detector().inner.detector.plugin is Own
    finally:
        plugins.load_plugin.cache_clear()


def test_a_plugins_model_is_never_read_by_the_class_of_that_name():
    with pytest.raises(uoms.InputError, match="none of that name is installed here"):
        Candidate(name="pyod.iforest", family="pyod.iforest", params={}).detector()
