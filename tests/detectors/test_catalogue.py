import json
from pathlib import Path

import pytest

from detectors.candidate import Candidate
from detectors.catalogue import CATALOGUE, find_candidate, in_preset
from table_io.errors import InputError

PUBLISHED = (
    "ECOD COPOD ABOD SOS KDE Sampling GMM PCA KPCA MCD OCSVM LMDD LOF COF CBLOF HBOS KNN SOD ROD "
    "IForest INNE FeatureBagging AutoEncoder VAE DeepSVDD ALAD AnoGAN LUNAR SO-GAAL LODA"
)


def test_balanced_has_seventy_candidates_from_every_family():
    balanced = in_preset("balanced")
    assert len(balanced) >= 70
    assert {candidate.family for candidate in balanced} == set(PUBLISHED.split())


def test_each_preset_holds_the_one_before():
    fast, balanced, thorough = (
        {c.name for c in in_preset(p)} for p in ("fast", "balanced", "thorough")
    )
    assert fast < balanced < thorough == set(CATALOGUE)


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
