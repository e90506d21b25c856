"""A selection on business records: what it flags, why, and what its model does with later rows."""

import numpy as np
import pandas as pd
import pytest

import uoms
from tests.support import business
from tests.support.tables import as_csv
from uoms.core.errors import InputError
from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.detectors.model.model_file import unpack
from uoms.report.summary import summarise_ranking
from uoms.selection.execution.run_step import run_step
from uoms.selection.execution.units import plan_units
from uoms.selection.execution.workflow import plan_steps
from uoms.selection.export.builder import export_candidate
from uoms.selection.options.schema import parse_options
from uoms.selection.results.anomalies import list_anomalies
from uoms.selection.review.questions import list_questions
from uoms.selection.steps.revision import revise
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.verdicts import Verdict
from uoms.serving.refit import accept_refit, refit_options
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import LOCAL_LIMITS

TABLE, PLANTED = business.plant(business.orders(), range(50, 1500, 100))
ROWS = {row for row, _ in PLANTED.values()}
LATER = business.orders(400, 1, "2025-07-07", 80_001)
CONTEXT = {"peer-groups", "category-pairs", "date-patterns", "relations", "duplicates"}
FEW = ["stacker", "ecod", "knn-k5", *sorted(CONTEXT)]


@pytest.fixture(scope="module")
def workspace(select):
    return select(TABLE, preset="fast")


@pytest.fixture(scope="module")
def model(workspace):
    return uoms.load(workspace.model)


def flagged(files):
    scores = files.scores.read()
    return set(scores["row"][scores["is_anomaly"]])


def members(files):
    return [member.name for member in files.ranking.read().recommended.members]


def test_every_kind_of_fault_is_flagged_unasked_and_little_else(workspace):
    assert flagged(workspace) >= ROWS
    assert len(flagged(workspace) - ROWS) <= 2
    ranking = workspace.ranking.read()
    assert set(members(workspace)) == {"stacker", *CONTEXT}
    assert members(workspace) == [entry.name for entry in ranking.ranking[:6]]
    assert sum(member.weight for member in ranking.recommended.members) == pytest.approx(1)
    assert not ranking.skipped
    assert summarise_ranking(ranking).sureness == "Check the reasons"


def test_the_injected_anomalies_show_the_worth_of_context(workspace):
    found = {entry.name: entry.metrics["context"] for entry in workspace.ranking.read().ranking}
    # A mixture of Gaussians learns the pairs too, and comes as near as chance decides.
    others = [found[name] for name in found.keys() - CONTEXT]
    assert found["category-pairs"] > max(found["stacker"], np.quantile(others, 0.8))


def test_the_first_reason_names_the_planted_column_in_words_that_can_be_checked(workspace):
    first = {each.row: each.reasons[0] for each in list_anomalies(workspace, workspace, 0, None)[0]}
    assert {k: first[row].column for k, (row, _) in PLANTED.items()} == {
        k: c for k, (_, c) in PLANTED.items()
    }
    said = {kind: first[row].sentence for kind, (row, _) in PLANTED.items()}
    line = TABLE.loc[PLANTED["sum"][0]]
    assert said["sum"].endswith(f"usually {line.total - 9:,.2f} (freight + quantity × price)")
    assert said["night"].endswith("it is usually on a Monday to Friday")
    assert "row 5 (order_id 70006)" in said["duplicate"]
    price, line = first[PLANTED["price for product"][0]], TABLE.loc[PLANTED["price for product"][0]]
    low, high = (float(end.replace(",", "")) for end in price.expected.split(" to "))
    assert (price.value, price.context) == (line.price, f"product {line['product']}")
    assert 0.75 < TABLE["price"][TABLE["product"] == line["product"]].between(low, high).mean() < 1


def test_any_row_can_be_explained(model):
    reasons = model.score(LATER, top=len(LATER), explain=True)["reasons"]
    assert all(own and own[0]["column"] in LATER and own[0]["sentence"] for own in reasons)


@pytest.mark.filterwarnings("ignore:Duplicates within")
def test_the_model_gives_the_selections_scores_from_any_format(workspace, model, tmp_path):
    TABLE.to_csv(tmp_path / "orders.csv", index=False)
    for source in (
        TABLE,
        tmp_path / "orders.csv",
        TABLE.astype({"ordered_at": str}).to_dict("records"),
    ):
        np.testing.assert_allclose(
            model.decision_function(source), workspace.scores.read()["score"]
        )


@pytest.mark.filterwarnings("error")
def test_clean_later_rows_raise_no_warning_and_hardly_a_flag(model):
    assert model.predict(LATER).mean() < 0.01


@pytest.mark.filterwarnings("ignore:Duplicates within")
@pytest.mark.parametrize("blank", [False, True])
def test_dates_and_ids_are_optional_and_their_checks_skipped_with_a_warning(model, blank):
    optional = ["order_id", "reference", "ordered_at", "shipped_on"]
    assert set(model.columns) == set(TABLE) - set(optional)
    rows = TABLE.assign(**dict.fromkeys(optional)) if blank else TABLE.drop(columns=optional)
    with pytest.warns(UserWarning, match=f"The rows lack {', '.join(optional)}"):
        found = set(np.flatnonzero(model.predict(rows)))
    kinds = {kind for kind, (row, _) in PLANTED.items() if row not in found}
    assert kinds == {"night", "interval", "order", "reused ID", "duplicate"}


def test_duplicates_within_a_batch_are_told_beside_scores_that_do_not_change(model):
    batch = pd.concat([LATER[:9], LATER[2:3].assign(order_id=1, reference="R")], ignore_index=True)
    with pytest.warns(UserWarning, match="row 9 on line 11 repeats row 2 on line 4"):
        model.score(batch.to_csv(index=False).encode())
    with pytest.warns(UserWarning, match="row 9 repeats row 2"):
        scores = model.score(batch, explain=True)
    assert scores["duplicate_of"].dropna().to_dict() == {9: 2}
    assert scores["score"][9] == pytest.approx(model.decision_function(batch[9:])[0])


def test_a_budget_reaches_them_first():
    candidates = parse_options({}).resolve_candidates(context=[CATALOGUE[name] for name in CONTEXT])
    first = [
        name for unit in plan_units(candidates, has_budget=True)[:3] for name in unit.candidates
    ]
    assert set(first) >= {"stacker", *CONTEXT}


def test_a_refit_keeps_them_and_their_columns(select, tmp_path):
    old = select(TABLE, candidates=FEW, peers="region", id_columns="order_id")
    (file := tmp_path / "new.csv").write_bytes(
        as_csv(new := business.plant(LATER, range(20, 400, 30))[0])
    )
    options, draft = refit_options(old.model, ReadOptions()), Workspace(tmp_path / "refit")
    [entry] = accept_refit(old.model, file, "0", None, options, LOCAL_LIMITS, draft).entries
    for step in plan_steps(entry.candidates, [], has_budget=False):
        run_step(step, draft, FailureGuard(draft))
    assert members(draft) == members(old)
    assert (
        unpack(draft.model).manifest.preprocessing.cells
        == unpack(old.model).manifest.preprocessing.cells
    )
    assert len(flagged(draft) & set(range(20, 350, 30))) >= 9
    assert len(flagged(draft)) < len(new) / 20


def test_context_can_be_turned_off(select):
    plain = select(TABLE, preset="fast", context=False)
    assert members(plain) == ["stacker"]
    assert CONTEXT.isdisjoint(entry.name for entry in plain.ranking.read().ranking)
    assert unpack(plain.model).manifest.format_version == 1


@pytest.mark.filterwarnings("ignore:Duplicates within")
def test_a_candidate_is_exported_with_only_the_columns_that_it_reads(workspace):
    assert export_candidate(workspace, "ecod").optional_columns == []
    assert export_candidate(workspace, "date-patterns").optional_columns == [
        "ordered_at",
        "shipped_on",
    ]


def test_measurements_get_context_only_for_an_exact_formula_and_keep_the_fast_path(select):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.uniform(1, 9, (600, 3)).round(2), columns=["a", "b", "c"])
    assert members(select(frame, preset="fast")) == ["stacker"]
    frame["c"] = (frame["a"] * frame["b"]).round(2)
    frame.loc[5, "c"] += 1
    found = select(frame, preset="fast")
    assert (members(found), flagged(found)) == (["stacker", "relations-exact"], {5})
    assert found.ranking.read().stability.sureness
    np.testing.assert_allclose(unpack(found.model).score_plain(frame), found.scores.read()["score"])


def test_plain_records_of_categories_score_alike_by_the_fast_path(select):
    frame = TABLE[["region", "carrier", "product", "price"]]
    found = select(frame, candidates=FEW)
    known = frame["carrier"] != "Drone"
    plain = unpack(found.model).score_plain(frame[known].to_dict("records"))
    np.testing.assert_allclose(plain, found.scores.read()["score"][known])
    assert PLANTED["rare pair"][0] in flagged(found)


def test_a_group_that_stands_apart_is_flagged_in_records_too(select):
    values = np.random.default_rng(0).normal(size=(1000, 5)) + 8 * (np.arange(1000) < 50)[:, None]
    frame = pd.DataFrame(values).add_prefix("x").assign(id=[f"u{row}" for row in range(1000)])
    assert flagged(select(frame, candidates=FEW)) == set(range(50))


def test_a_rare_but_ordinary_category_is_not_flagged(select):
    channel = np.random.default_rng(0).choice(["web", "post", "fax"], 1500, p=[0.8, 0.17, 0.03])
    assert len(flagged(select(business.orders().assign(channel=channel), candidates=FEW))) <= 2


@pytest.mark.parametrize(
    "candidates",
    [["relations"], ["relations", "date-patterns"], ["ecod", "knn-k5", "pca-all", "relations"]],
)
def test_they_also_stand_alone_or_join_another_blend(select, candidates):
    found = flagged(select(TABLE, candidates=candidates))
    assert PLANTED["sum"][0] in found
    assert len(found) < 25


def test_verdicts_keep_the_detectors_of_context(workspace, tmp_path):
    asked = [each.row for each in list_questions(workspace, workspace, 8)]
    revised = revise(
        workspace, workspace, [Verdict(row=r, is_anomaly=r in ROWS) for r in asked], tmp_path
    )
    assert set(members(revised)) >= CONTEXT
    assert len(ROWS - flagged(revised)) <= 1
    assert len(flagged(revised) - ROWS) <= 10


def test_an_alarm_rate_holds_on_later_rows_and_all_known_good_rows_are_remembered(select):
    clean = business.orders(3000)
    model = uoms.load(select(clean, candidates=FEW, known_good=True, alarm_rate=0.02).model)
    assert 0.008 < model.predict(business.orders(4000, 1, "2025-07-07", 80_001)).mean() < 0.035
    assert model.predict(clean[:60].assign(order_id=range(60))).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"peers": "region", "context": False}, "none is among the candidates"),
        ({"peers": "region", "method": "classic"}, "none is among the candidates"),
        ({"candidates": "duplicates", "context": False}, "context is off"),
        ({"candidates": "duplicates", "pipeline": "row-wise"}, "takes no pipeline"),
        (
            {"candidates": [{"family": "Bagging", "params": {"member": "duplicates"}}]},
            "cannot be a member",
        ),
    ],
)
def test_options_that_contradict_context_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        parse_options(options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"peers": "regoin"}, "Did you mean region"),
        ({"peers": "region", "ignore": "region"}, "both in peers and in ignore"),
        ({"peers": "region", "kind": "series"}, "peers applies to a table"),
    ],
)
def test_wrong_peers_are_refused(select, options, message):
    with pytest.raises(InputError, match=message):
        select(TABLE, **options)
