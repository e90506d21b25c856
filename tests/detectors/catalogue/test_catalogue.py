import pytest

from tests.support import released_names
from uoms.core.errors import InputError
from uoms.detectors.base.detector import with_defaults
from uoms.detectors.catalogue.candidate import Candidate, find_candidate
from uoms.detectors.catalogue.presets import CATALOGUE, PRESETS, in_preset
from uoms.detectors.catalogue.registry import ENTRIES, FAMILIES, GROUPS
from uoms.detectors.families.neighbour_based import NeighbourParams
from uoms.selection.auto.roles import role_of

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


def test_no_name_has_two_entries():
    assert len({entry.name for entry in ENTRIES}) == len(ENTRIES)


def test_released_names_keep_their_meaning():
    released = {name: Candidate.of(**entry) for name, entry in released_names.read().items()}
    assert {name: CATALOGUE.get(name) for name in released} == released


def test_a_release_records_new_names_and_leaves_earlier_lines_alone(tmp_path):
    first = '{"name":"ecod","family":"an earlier meaning","params":{}}\n'
    (file := tmp_path / "catalogue.jsonl").write_text(first)
    released_names.record(file)
    assert file.read_text().startswith(first)
    assert len(file.read_text().splitlines()) == len(CATALOGUE)
    assert Candidate.of(**released_names.read(file)["voting"]) == CATALOGUE["voting"]


@pytest.mark.parametrize(
    ("family", "group", "on_a_table", "on_a_series"),
    [
        ("PCA", "linear", "overall shape", "brief state"),
        ("ECOD", "probabilistic", "extreme values", "brief state"),
        ("LUNAR", "neural", "neighbours", "brief state"),
        ("Voting", "ensembles", "overall shape", "brief state"),
        ("CNN", "forecasting", "overall shape", "brief surprise"),
        ("SpectralResidual", "subsequence", "overall shape", "brief surprise"),
    ],
)
def test_a_family_has_the_group_and_role_of_its_class(family, group, on_a_table, on_a_series):
    assert FAMILIES[family] in GROUPS[group]
    roles = [role_of(Candidate.of(family, {}), series=series) for series in (False, True)]
    assert roles == [on_a_table, on_a_series]


def test_a_plug_in_that_is_not_installed_has_the_default_role():
    stored = Candidate(name="acme.gone", family="acme.gone", params={})
    assert role_of(stored, series=False) == "overall shape"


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


def test_a_setting_with_another_default_keeps_its_limits_and_description():
    @with_defaults(n_neighbors=7)
    class Changed(NeighbourParams):
        pass

    usual, changed = (each.model_json_schema()["properties"] for each in (NeighbourParams, Changed))
    assert usual["n_neighbors"]["default"] == 20
    assert changed == {"n_neighbors": usual["n_neighbors"] | {"default": 7}}
