import json
from pathlib import Path

import pytest

from uoms.core.errors import InputError
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.catalogue.presets import CATALOGUE, PRESETS, find_candidate, in_preset

PUBLISHED = (
    "ECOD COPOD ABOD SOS KDE Sampling GMM PCA KPCA MCD OCSVM LMDD LOF COF CBLOF HBOS KNN SOD ROD "
    "IForest INNE FeatureBagging AutoEncoder VAE DeepSVDD ALAD AnoGAN LUNAR SO-GAAL LODA"
)


def test_balanced_has_seventy_candidates_from_every_family():
    balanced = in_preset("balanced")
    assert len(balanced) >= 70
    assert {candidate.family for candidate in balanced} == set(PUBLISHED.split())


def test_a_series_gets_every_published_family():
    families = {candidate.family for candidate in in_preset("balanced", series=True)}
    assert families > set(PUBLISHED.split())


def test_auto_adds_to_each_preset_for_tables_and_puts_those_first():
    for preset in PRESETS:
        published, every = in_preset(preset), in_preset(preset, auto=True)
        assert len(every) > len(published)
        assert [each for each in every if each in published] == published
        assert every[0] not in published


def test_each_preset_holds_the_one_before():
    for kind in ({}, {"auto": True}, {"series": True}, {"series": True, "causal": True}):
        fast, balanced, thorough = ({c.name for c in in_preset(p, **kind)} for p in PRESETS)
        assert fast < balanced < thorough


def test_a_window_of_one_row_is_the_plain_candidate():
    plain = Candidate.of("KNN", {"n_neighbors": 10, "window": 1, "causal": True})
    assert plain.params == CATALOGUE["knn-k10"].params
    assert Candidate.of("KNN", {"window": 24}).series_only


def test_no_two_names_mean_the_same():
    assert len({(c.family, str(c.params)) for c in CATALOGUE.values()}) == len(CATALOGUE)


def test_names_keep_their_meaning():
    """Add new names to the file; never edit or remove a line."""
    recorded = map(json.loads, Path(__file__).with_name("catalogue.jsonl").read_text().splitlines())
    assert {entry["name"]: Candidate.of(**entry) for entry in recorded} == CATALOGUE


def test_a_custom_candidate_is_named_after_its_settings():
    candidate = Candidate.of("autoencoder", {"hidden": [8, 4], "steps": 5})
    assert (candidate.name, candidate.family) == ("autoencoder-hidden-8-4-steps-5", "AutoEncoder")


@pytest.mark.parametrize(
    ("family", "params", "message"),
    [
        ("os.system", {}, 'no family "os.system"'),
        ("KNN", {"k": 3}, 'Setting "k" of KNN.*n_neighbors, method'),
        ("KNN", {"n_neighbors": 0}, 'Setting "n_neighbors" of KNN: .* 1'),
        ("KDE", {"bandwidth": float("nan")}, 'Setting "bandwidth"'),
    ],
)
def test_a_wrong_family_or_setting_is_named(family, params, message):
    with pytest.raises(InputError, match=message):
        Candidate.of(family, params)


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean iforest"):
        find_candidate("IForest")
