import numpy as np
import pytest

from tests.support.running import score
from tests.support.tables import FAULT, PLANTED, QUICK, make_log, plant_table
from uoms.detectors.catalogue.presets import CATALOGUE, in_preset
from uoms.detectors.model.model_file import unpack
from uoms.selection.auto.prior import shipped_prior, terms_of
from uoms.selection.auto.roles import MAX_MEMBERS, choose_blend, role_of
from uoms.selection.export.builder import export_candidate
from uoms.selection.flags import f1_between
from uoms.selection.ranking import candidate_scores
from uoms.selection.steps.conclude import conclude
from uoms.selection.surrogates.centrality import consensus, flag_at_each_share
from uoms.selection.workspace.failure_guard import FailureGuard

TABLE = plant_table()


@pytest.fixture(scope="module")
def done(select):
    return select(TABLE, preset="fast", context=False)


def test_auto_adds_its_order_to_the_four_and_leads_with_it(done):
    ranking = done.ranking.read()
    assert (ranking.method, ranking.aggregation) == ("auto", "auto")
    for rule in ("auto", "borda", "robust_borda", "avg", "kemeny"):
        assert sorted(e.ranks[rule] for e in ranking.ranking) == list(range(1, 32))
    merits = [entry.points["auto"] for entry in ranking.ranking]
    assert merits == sorted(merits, reverse=True)
    assert {"centrality", "injection", "cohesion", "consensus", "record"} < set(
        ranking.ranking[0].metrics
    )


def test_the_stacker_leads_and_is_recommended_alone_with_how_sure_that_is(done):
    ranking = done.ranking.read()
    assert ranking.ranking[0].name == "stacker"
    assert [(m.name, m.role) for m in ranking.recommended.members] == [
        ("stacker", "stacked scores")
    ]
    assert np.flatnonzero(done.scores.read()["is_anomaly"]).tolist() == PLANTED
    assert ranking.stability.sureness == "sure"


def test_without_the_stacker_a_blend_is_the_mean_of_its_members_standard_scores(select):
    names = [each.name for each in in_preset("fast", auto=True) if each.name != "stacker"]
    done = select(TABLE, candidates=names)
    ranking, model = done.ranking.read(), unpack(done.model)
    members = ranking.recommended.members
    assert 1 < len(members) == len({member.role for member in members}) <= MAX_MEMBERS
    assert members[0].name == ranking.ranking[0].name
    standard = [
        np.arcsinh(
            (score(export_candidate(done, m.name), TABLE)["score"] - m.standard.centre)
            / m.standard.unit
        )
        for m in model.manifest.members
    ]
    scores = done.scores.read()
    np.testing.assert_allclose(scores["score"], np.mean(standard, axis=0), atol=1e-12)
    np.testing.assert_allclose(score(model, TABLE[:1])["score"], scores["score"][:1], atol=1e-12)
    assert ranking.contamination.source == "scores"
    assert set(PLANTED) <= set(np.flatnonzero(scores["is_anomaly"]))
    assert sorted(scores["score"].nlargest(4).index) == PLANTED


@pytest.mark.parametrize("options", [{"method": "classic"}, {"aggregation": "borda"}])
def test_under_another_order_the_first_candidate_is_recommended_alone(select, options):
    workspace = select(TABLE, candidates=QUICK, contamination=0.05, **options)
    ranking = workspace.ranking.read()
    assert [(m.name, m.weight) for m in ranking.recommended.members] == [
        (ranking.ranking[0].name, 1)
    ]
    assert unpack(workspace.model).manifest.members[0].standard is None
    assert ("auto" in ranking.ranking[0].ranks) == (ranking.method == "auto")
    assert ranking.stability.tied[0] == ranking.ranking[0].name
    assert ranking.recommended.flagged == 15


def test_labels_to_report_on_change_nothing_of_the_choice(select):
    done = select(TABLE, preset="fast")
    labelled = select(TABLE.assign(truth=TABLE["heat"] > 22), preset="fast", label_column="truth")
    assert labelled.scores.read().equals(done.scores.read())
    assert 0 < labelled.ranking.read().evaluation.recommended.ap < 1


def test_a_series_flags_its_fault_and_a_quiet_one_next_to_nothing(select):
    faulty, quiet = (
        select(log, preset="fast").scores.read() for log in (make_log(), make_log(690))
    )
    assert faulty["is_anomaly"][FAULT].mean() > 0.7
    assert faulty["is_anomaly"].mean() < 0.05
    assert quiet["is_anomaly"].mean() < 0.01


def test_a_member_that_fails_on_the_whole_table_is_skipped_and_the_rest_blended(select):
    workspace = select(TABLE, candidates=[*QUICK, "hbos-b10"])
    broken = workspace.ranking.read().recommended.members[-1].name
    workspace.arrays(broken, "state").write({})
    workspace.ranking.path.unlink()
    conclude(workspace, FailureGuard(workspace))
    ranking = workspace.ranking.read()
    assert [each.name for each in ranking.skipped] == [broken]
    assert broken not in [member.name for member in ranking.recommended.members]


@pytest.mark.parametrize("limit", ["MANY_ROWS", "MANY_CELLS"])
def test_a_large_upload_is_blended_from_quick_families_only(done, monkeypatch, limit):
    monkeypatch.setattr(candidate_scores, limit, len(TABLE) - (limit == "MANY_ROWS"))
    found = candidate_scores.CandidateScores.of_choice(done, done.choice.read())
    allowed = {name for name, ok in zip(found.names, found.blendable, strict=True) if ok}
    assert {"iforest", "anne-s32-t30"} <= allowed
    assert allowed.isdisjoint(["knn-k10", "lof-k20", "kde-b1"])


def test_a_blend_leaves_out_a_member_that_is_warm_up_for_much_of_each_stretch(select):
    log = make_log(2400)
    broken = log[(log.index % 200) < 150]
    workspace = select(broken, candidates=["pca-all", "ar-wshort", "ar-w48-mshort", "pca-all-w48"])
    assert {m.name for m in workspace.ranking.read().recommended.members} <= {
        "pca-all",
        "ar-wshort",
    }


def test_a_blend_takes_each_roles_best_but_none_from_the_last_third():
    order, roles = np.array([5, 4, 3, 2, 1, 0]), list("cbbbaa")
    assert choose_blend(order, roles, np.ones(6, bool)) == [5, 3]
    assert choose_blend(order, roles, np.arange(6) != 5) == [4, 3]
    assert choose_blend(np.array([0]), ["a"], np.ones(1, bool)) == [0]


@pytest.mark.parametrize("kind", ["table", "series", "sensor"])
def test_the_prior_knows_the_default_pool_and_each_preset_can_fill_every_role(kind):
    series = kind != "table"
    pool = in_preset("balanced", series=series, auto=True)
    assert {term for c in pool for term in terms_of(c, series=series)} <= set(
        shipped_prior(kind).terms
    )
    fast = in_preset("fast", series=series, auto=True)
    own_roles = {"many scales", "volatility"} if series else {"stacked scores"}
    roles = {role_of(c, series=series) for c in pool}
    assert own_roles <= roles
    assert len(roles - own_roles) == MAX_MEMBERS
    assert len({role_of(c, series=series) for c in fast}) >= MAX_MEMBERS - series


def test_a_causal_twin_has_its_originals_record():
    twins = [CATALOGUE["ar-wshort-m48"], CATALOGUE["ar-wshort-m48-causal"]]
    assert len(set(shipped_prior("series").record(twins, series=True))) == 1


def test_consensus_counts_each_other_family_once():
    flags = flag_at_each_share(np.random.default_rng(0).normal(size=(3, 500)))
    agreement = np.mean([f1_between(each, each) for each in flags], axis=0)
    assert consensus(flags, "abc")[0] == pytest.approx(agreement[0, 1:].mean())
    assert consensus(flags[:, [0, 1, 1, 1, 2]], "abbbc")[0] == pytest.approx(
        agreement[0, 1:].mean()
    )
    assert consensus(flags, "aac")[0] == pytest.approx(agreement[0, 2])
    assert consensus(flags, "aaa")[0] == pytest.approx(agreement[0, 1:].mean())
    assert consensus(flags[:, :1], "a").tolist() == [0]
