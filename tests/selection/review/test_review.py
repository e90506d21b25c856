import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from sklearn.metrics import average_precision_score, f1_score

from tests.support.running import lay_out, score
from tests.support.tables import FAULT, QUICK, QUICK_ON_SERIES, make_log, two_groups, with_holes
from uoms.core.errors import InputError
from uoms.detectors.base.series_detector import SeriesDetector
from uoms.detectors.model.model_file import unpack
from uoms.detectors.preprocessing.series import Series
from uoms.selection.export import time_budget
from uoms.selection.review.answered import list_answered
from uoms.selection.review.items import cut
from uoms.selection.review.known_labels import KnownLabels
from uoms.selection.review.learning import expected_precision
from uoms.selection.review.posterior import GaussianProcess, Posterior
from uoms.selection.review.questions import list_questions
from uoms.selection.steps.conclude import conclude
from uoms.selection.steps.revision import revise
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.selection.workspace.verdicts import parse_verdicts

TABLE, TRUTH = two_groups()
NEW, NEW_TRUTH = two_groups(seed=1)
POOL = [*QUICK, "hbos-b10", "anne-s32-t30", "anne-s32-robust-t30"]


@pytest.fixture(scope="module")
def done(select):
    return select(TABLE, candidates=POOL)


@pytest.fixture
def tell(tmp_path_factory):
    def tell(workspace, verdicts, latest=None):
        folder = tmp_path_factory.mktemp("revision")
        return revise(workspace, latest or workspace, parse_verdicts(verdicts), folder)

    return tell


def quality(outcome):
    found = score(unpack(outcome.model), NEW)
    return average_precision_score(NEW_TRUTH, found["score"]), f1_score(
        NEW_TRUTH, found["is_anomaly"]
    )


def test_twenty_verdicts_teach_which_odd_rows_matter_and_nothing_is_fitted(done, tell, monkeypatch):
    monkeypatch.setattr(SeriesDetector, "_keep", lambda *given: pytest.fail("fitted"))
    monkeypatch.setattr(
        "uoms.detectors.base.detector.Detector.fit", lambda *given: pytest.fail("fitted")
    )
    latest, asked, before = done, [], done.model.read_bytes()
    for _ in range(4):
        rows = [each.row for each in list_questions(done, latest, 5)]
        latest = tell(done, {row: TRUTH[row] for row in rows}, latest)
        asked += rows
    ranking = latest.ranking.read()
    assert len(set(asked)) == ranking.learned_from.verdicts == 20
    assert (ranking.revision, ranking.contamination.source) == (5, "verdicts")
    assert ranking.learned_from.anomalies == TRUTH[asked].sum()
    assert len(ranking.recommended.members) <= 5
    assert sum(member.weight for member in ranking.recommended.members) == pytest.approx(1)
    assert quality(done)[0] < 0.6
    assert min(quality(latest)) > 0.8
    assert done.model.read_bytes() == before
    model, scores = unpack(latest.model), latest.scores.read()
    pd.testing.assert_frame_equal(score(model, TABLE), scores, atol=1e-12)
    assert score(model, TABLE[7:8])["score"][0] == pytest.approx(scores["score"][7], abs=1e-12)
    assert score(model, {"a": 0, "b": 0, "c": 0, "d": 60})["is_anomaly"][0]


def test_a_verdict_can_be_corrected_and_taken_back(done, tell):
    wrong = tell(done, {0: False, 12: False})
    corrected, direct = tell(done, {0: True}, wrong), tell(done, {0: True, 12: False})
    assert corrected.model.read_bytes() == direct.model.read_bytes() != wrong.model.read_bytes()
    assert [each.is_anomaly for each in corrected.read_verdicts()] == [False, False, True]
    flags = corrected.scores.read()["is_anomaly"]
    assert (flags[0], flags[12]) == (True, False)
    withdrawn = tell(done, {0: None, 12: None}, corrected)
    assert [each.ranking.read().learned_from.verdicts for each in (corrected, withdrawn)] == [2, 0]
    assert withdrawn.model.read_bytes() == done.model.read_bytes()
    assert withdrawn.ranking.read().ranking == done.ranking.read().ranking


def test_the_verdicts_in_force_are_what_later_ones_have_left(done, tell):
    given = [(7, 7, True), (40, 60, False), (9, 9, True), (50, 50, True), (60, 60, None)]
    given += [(7, 7, False), (9, 9, None), (300, 300, None)]
    latest = tell(done, [{"start": a, "end": b, "is_anomaly": said} for a, b, said in given])
    answered = list_answered(done, latest)
    found = [(each.start, each.end, each.is_anomaly) for each in answered.items]
    assert found == [(7, 7, False), (50, 50, True), (51, 59, False), (40, 49, False)]
    assert answered.total == latest.ranking.read().learned_from.verdicts == 4
    assert answered.items[1].question.values["a"] == TABLE["a"][50]
    assert list_answered(done, latest, 1).items == answered.items[:1]
    assert list_answered(done, done).items == []


def test_a_span_in_force_is_listed_in_time_order_even_where_it_has_no_score(select, tell):
    workspace = select(make_log()[::-1], candidates=["ar-wshort-mlong"])
    given = [(300, 290, True), (999, 998, False)]
    latest = tell(workspace, [{"start": a, "end": b, "is_anomaly": said} for a, b, said in given])
    warm_up, span = list_answered(workspace, latest).items
    assert (warm_up.start, warm_up.end, warm_up.question) == (999, 998, None)
    assert (span.start, span.end, span.question.steps) == (300, 290, 11)


@pytest.mark.parametrize("answer", [True, False])
def test_verdicts_of_one_kind_alone_leave_a_working_model(done, tell, answer):
    rows = np.flatnonzero(TRUTH) if answer else done.scores.read()["score"].nlargest(60).index
    revised = tell(done, dict.fromkeys(rows, answer))
    assert revised.scores.read()["is_anomaly"].mean() < 0.2
    assert score(unpack(revised.model), {"a": 0, "b": 0, "c": 0, "d": 1e4})["is_anomaly"][0]


def test_a_row_outside_the_seen_ones_teaches_like_any_other(select, tell):
    table, truth = two_groups(4000)
    workspace = select(table, candidates=["pca-all", "anne-s32-t30", "hbos-b10"])
    unseen = np.setdiff1d(np.arange(4000), workspace.compared_lines.read())
    rows = [*unseen[truth[unseen]][:5], *unseen[unseen % 25 == 12][:5]]
    assert (
        quality(tell(workspace, {row: truth[row] for row in rows}))[0] > quality(workspace)[0] + 0.3
    )


def test_classic_stays_with_its_first_candidate_and_a_given_share_is_kept(select, tell):
    workspace = select(TABLE, candidates=POOL, method="classic", contamination=0.05, refit=True)
    ranking = tell(workspace, {0: True, 25: True, 12: False}).ranking.read()
    assert [member.name for member in ranking.recommended.members] == [ranking.ranking[0].name]
    assert (ranking.aggregation, ranking.contamination.source) == ("auto", "given")
    assert (ranking.contamination.value, ranking.recommended.refit) == (0.05, False)
    assert any("not refitted" in warning for warning in ranking.warnings)


def test_questions_run_out_and_do_not_repeat_a_duplicate_while_there_are_others(select, tell):
    table = pd.concat([TABLE[:12]] * 3, ignore_index=True)
    workspace = select(table, candidates=["pca-all", "knn-k10"])
    assert len({each.row % 12 for each in list_questions(workspace, workspace, 12)}) == 12
    revised = tell(workspace, [{"start": 0, "end": 33, "is_anomaly": False}])
    assert {each.row for each in list_questions(workspace, revised, 5)} == {34, 35}
    assert list_questions(workspace, tell(workspace, {34: True, 35: True}, revised), 5) == []


def test_a_row_without_any_value_is_never_asked_about(select):
    table = TABLE[:80].assign(id=range(80))
    table.loc[:9, list("abcd")] = np.nan
    workspace = select(table, candidates=POOL)
    assert {each.row for each in list_questions(workspace, workspace, 100)} == set(range(10, 80))


def test_training_labels_are_learned_from_and_said_to_be(select, done, tell):
    known = pd.Series(np.where(TRUTH, "fraud", "ok")).where(
        (np.arange(600) % 25 % 12 == 0) & (np.arange(600) < 200)
    )
    table = TABLE.assign(known=known, truth=TRUTH)
    workspace = select(table, candidates=POOL, training_labels="known", label_column="truth")
    ranking = workspace.ranking.read()
    assert (ranking.revision, ranking.learned_from.anomalies, ranking.learned_from.normal) == (
        1,
        8,
        16,
    )
    assert any('"known", in which "fraud"' in warning for warning in ranking.warnings)
    assert unpack(workspace.model).expected.required == tuple("abcd")
    assert ranking.evaluation.rows < ranking.rows.judged
    assert quality(workspace)[0] > 0.85
    withdrawn = tell(workspace, [{"start": 0, "end": 599, "is_anomaly": None}])
    assert withdrawn.scores.read().equals(done.scores.read())


def test_a_budget_limits_the_members_that_training_labels_choose(select, monkeypatch):
    workspace = select(TABLE.assign(known=TRUTH), candidates=POOL, training_labels="known")
    assert len(workspace.ranking.read().recommended.members) > 2
    workspace.ranking.path.unlink()
    monkeypatch.setattr(time_budget.ExportBudget, "_trial", lambda *given: 0.6)
    conclude(workspace, FailureGuard(workspace), deadline=0)
    assert [m.name for m in workspace.ranking.read().recommended.members][1:] == ["verdicts"]


def test_a_full_column_of_training_labels_is_sampled(select):
    workspace = select(TABLE.assign(known=TRUTH), candidates=POOL, training_labels="known")
    assert len(unpack(workspace.model).detectors[-1].state["pulls"]) < 300
    assert min(quality(workspace)) > 0.85


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"training_labels": "nope"}, "training_labels names"),
        ({"training_labels": "a"}, "It needs two"),
        ({"training_labels": "blank"}, "0 different values"),
        ({"training_labels": "known", "label_column": "known"}, "judged on what it learned from"),
        ({"training_labels": "known", "keep": "known"}, "both in keep and the training_labels"),
        ({"training_labels": "known", "group_by": "known"}, "both group_by and training_labels"),
    ],
)
def test_unusable_training_labels_are_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        lay_out(tmp_path, TABLE.assign(known=TRUTH, blank=np.nan), **options)


@pytest.mark.parametrize(
    ("verdicts", "message"),
    [
        ([], "at least 1"),
        ("17", "valid list"),
        ([{"row": 1}], "is_anomaly: Field required"),
        ([{"is_anomaly": True}], "Give a row, or both"),
        ([{"start": 1, "is_anomaly": True}], "Give a row, or both"),
        ([{"row": True, "is_anomaly": True}], "A row is a number"),
        ([{"row": 1, "is_anomaly": "maybe"}], "valid boolean"),
        ([{"row": 1, "is_anomaly": True, "note": ""}], "note: Extra inputs"),
        ({-1: True}, "greater than or equal to 0"),
        ({600: True}, "no row 600: the rows are 0 to 599"),
        ([{"start": 9, "end": 3, "is_anomaly": True}], "ends before it starts"),
    ],
)
def test_a_wrong_verdict_is_explained(done, tell, verdicts, message):
    with pytest.raises(InputError, match=message):
        tell(done, verdicts)


@pytest.mark.parametrize("causal", [False, True])
def test_a_series_is_asked_about_in_spans_that_lie_apart(select, tell, causal):
    log = make_log()
    workspace = select(log, preset="fast", train_rows=500, causal=causal)
    spans = list_questions(workspace, workspace, 8)
    assert all(500 <= span.start <= span.row <= span.end for span in spans)
    assert np.diff(sorted(span.start for span in spans)).min() > 8
    verdicts = [
        span.model_dump() | {"is_anomaly": FAULT.start <= span.row < FAULT.stop} for span in spans
    ]
    revised = tell(workspace, [*verdicts, {"start": 700, "end": 707, "is_anomaly": True}])
    model, scores = unpack(revised.model), revised.scores.read()
    assert scores["is_anomaly"][FAULT].mean() > 0.5 > 10 * scores["is_anomaly"].mean()
    assert (model.manifest.look_ahead == 0) is causal
    back, ahead = model.manifest.look_back, model.manifest.look_ahead
    piece = score(model, log[690 - back : 720 + ahead])["score"][back : back + 30]
    np.testing.assert_allclose(piece, scores["score"][690:720], atol=1e-10)


def test_a_span_covers_what_lies_between_in_time_and_idle_rows_teach_nothing(select):
    log = with_holes(make_log())[::-1].reset_index(drop=True)
    workspace = select(log, candidates=QUICK_ON_SERIES)
    idle = len(log) - 1 - 410

    def covered(start, end):
        known = KnownLabels(
            workspace, parse_verdicts([{"start": start, "end": end, "is_anomaly": True}])
        )
        return np.flatnonzero(known.by_line == 1).tolist()

    assert covered(20, 17) == covered(17, 20) == [17, 18, 19, 20]
    assert covered(idle, idle + 30) == list(range(idle, idle + 31))
    with pytest.raises(InputError, match="idle"):
        covered(idle, idle + 1)


@given(st.lists(st.sampled_from([None, 0.0, 0.0, 1.0]), max_size=40), st.integers(1, 6))
def test_pieces_cover_each_position_once_and_never_mix_answers(labels, length):
    labels = np.array(labels, dtype=float)
    series, positions = (
        Series.unbroken(np.zeros((len(labels), 1))),
        np.flatnonzero(~np.isnan(labels)),
    )
    spans, _ = cut(series, positions, length, labels[positions])
    pieces = [range(first, last + 1) for first, last in zip(spans.firsts, spans.lasts, strict=True)]
    assert [position for piece in pieces for position in piece] == positions.tolist()
    assert all(len(piece) <= length and len(set(labels[piece])) == 1 for piece in pieces)


@settings(max_examples=15)
@given(st.integers(0, 1000), st.sampled_from([1, 20]))
def test_the_odds_are_the_posteriors_mode_and_their_parts_add_up(seed, wildness):
    rng = np.random.default_rng(seed)
    scores = wildness * rng.normal(size=(6, 50))
    process = GaussianProcess(scores, rng.random((50, 3)), 50, {0: 1, 1: 1})
    judged, answers, counts = np.arange(8), rng.random(8) < 0.5, rng.uniform(0.2, 3, 8)
    posterior, root = (
        Posterior(process, judged, answers, counts),
        np.linalg.cholesky(process.covariance(judged)[judged]),
    )

    def loss(white):
        odds = process.prior[judged] + root @ white
        return white @ white / 2 + counts @ np.logaddexp(0, np.where(answers, -odds, odds))

    mode = process.prior[judged] + root @ minimize(loss, np.zeros(8), tol=1e-10).x
    np.testing.assert_allclose(posterior.odds[judged], mode, atol=0.02)
    assert np.ptp(posterior.odds - posterior.weights @ scores - posterior.pulled) < 1e-6


def test_expected_precision_is_the_true_one_where_all_is_known():
    rng = np.random.default_rng(0)
    scores, truth = rng.normal(size=(3, 80)), rng.random(80) < 0.2
    found = expected_precision(np.argsort(-scores), truth.astype(float))
    np.testing.assert_allclose(found, [average_precision_score(truth, own) for own in scores])
