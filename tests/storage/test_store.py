from datetime import UTC, timedelta

import pytest
from sqlalchemy import event, exc, func, update
from sqlalchemy import select as query

from tests.support.rows import add_selection, dataset_row
from tests.support.tables import QUICK, plant_table
from uoms.core.errors import InputError
from uoms.storage import keys, queries, removals, results
from uoms.storage.deployments import served, versions
from uoms.storage.deployments.tables import ServedRow
from uoms.storage.opening import open_store
from uoms.storage.tables import (
    KEYLESS,
    CandidateRow,
    DatasetRow,
    KeyRow,
    MetricRow,
    ModelRow,
    RankingRow,
    RankRow,
    RemovalRow,
    RevisionRow,
    SelectionRow,
    UnitRow,
)
from uoms.storage.values import new_id, now
from uoms.workers import lifecycle
from uoms.workers.deletion import clean_up, delete_resource


def count(store, table):
    with store.database.sessions() as session:
        return session.scalar(query(func.count()).select_from(table))


def add(store, row, then=lambda transaction: None):
    """Stores a row with a file, and returns the file's place."""
    with store.scratch.folder() as folder:
        (folder / "file").write_text("content")
        with store.adding({row.place(row.id): folder / "file"}) as transaction:
            transaction.session.add(row)
            then(transaction)
    return row.place(row.id)


def make_removals_due(store):
    with store.database.exclusive() as transaction:
        transaction.session.execute(update(RemovalRow).values(due_at=transaction.now))


def test_rows_outlive_the_process_with_times_in_utc_and_any_text(settings):
    row = dataset_row(name="a\0b\ud800'; --ü")
    row.profile = {"z": "\0", "a": 1e308}
    with open_store(settings) as store:
        add(store, row)
    with open_store(settings) as store, store.database.sessions() as session:
        found = queries.find(session, "ann", DatasetRow, row.id)
    assert (found.created_at, found.created_at.tzinfo) == (row.created_at, UTC)
    assert found.name == "a\ufffdb\ufffd'; --ü"
    assert list(found.profile.items()) == [("z", "\0"), ("a", 1e308)]


def test_an_owner_finds_lists_and_deletes_only_their_own(store):
    add(store, row := dataset_row("ann"))
    with store.database.sessions() as session:
        assert queries.newest(session, "bob", DatasetRow, None, 10) == []
        for owner, identifier in (("bob", row.id), ("ann", "\0")):
            with pytest.raises(queries.NotFoundError):
                queries.find(session, owner, DatasetRow, identifier)
    with pytest.raises(queries.NotFoundError):
        delete_resource(store, "bob", DatasetRow, row.id)
    assert store.files.exists(row.place(row.id))


def test_deleting_a_dataset_removes_its_file_and_keeps_its_selections(store):
    place = add(store, row := dataset_row())
    with store.database.exclusive() as transaction:
        identifier = add_selection(transaction, values={"dataset_id": row.id})
    delete_resource(store, "ann", DatasetRow, row.id)
    assert not store.files.exists(place)
    with store.database.sessions() as session:
        assert queries.find(session, "ann", SelectionRow, identifier).dataset_id is None


def test_a_failed_addition_leaves_neither_row_nor_file(store):
    with pytest.raises(ZeroDivisionError):
        add(store, row := dataset_row(), then=lambda transaction: 1 / 0)
    assert not store.files.exists(row.place(row.id))
    assert count(store, DatasetRow) == count(store, RemovalRow) == 0


def test_a_commit_whose_answer_is_lost_keeps_its_file(store):
    def lose_the_answer(session):
        raise exc.OperationalError("COMMIT", None, ConnectionResetError())

    with pytest.raises(exc.SQLAlchemyError):
        add(
            store,
            row := dataset_row(),
            lambda t: event.listen(t.session, "after_commit", lose_the_answer),
        )
    make_removals_due(store)
    store.sweep()
    assert count(store, DatasetRow) == 1
    assert store.files.exists(row.place(row.id))


def test_files_that_a_crash_or_a_late_worker_leaves_are_swept_and_no_others(store, monkeypatch):
    kept, deleted = add(store, dataset_row()), add(store, row := dataset_row())
    delete_resource(store, "ann", DatasetRow, row.id)
    with store.scratch.folder() as folder:
        (folder / "late").touch()
        store.files.put(deleted, folder / "late")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):  # noqa: PT012
        patch.setattr(type(store), "_remove", lambda self, rows: None)
        add(store, crashed := dataset_row(), then=lambda transaction: 1 / 0)
    places = [kept, deleted, crashed.place(crashed.id)]
    store.sweep()
    assert list(map(store.files.exists, places)) == [True, True, True]
    make_removals_due(store)
    store.sweep()
    assert list(map(store.files.exists, places)) == [True, False, False]
    assert count(store, RemovalRow) == 0


def test_removals_that_keep_failing_stop_no_later_one(store, monkeypatch):
    with store.database.exclusive() as transaction:
        for number in range(150):
            removals.schedule_unless_added(transaction, [f"datasets/stuck-{number}"])
        removals.schedule_unless_added(transaction, ["datasets/later"])
    make_removals_due(store)
    removed = []

    def remove(place):
        if "stuck" in place:
            raise PermissionError
        removed.append(place)

    monkeypatch.setattr(store.files, "remove", remove)
    # Each sweep draws 100 of the 151, so all of these would miss it once in 10**14 runs.
    for _ in range(30):
        store.sweep()
    assert (removed, count(store, RemovalRow)) == (["datasets/later"], 150)


def test_retention_takes_what_is_old_but_no_running_selection_and_models_apart(store, settings):
    old = now() - timedelta(days=3)
    places = [add(store, dataset_row(created_at=old)), add(store, dataset_row())]
    model = ModelRow(id=new_id(), owner="ann", sha256="", size_bytes=0, summary={}, created_at=old)
    places.append(add(store, model))
    with store.database.exclusive() as transaction:
        running, just_ended, long_ended = (
            add_selection(transaction, values={"created_at": old}) for _ in range(3)
        )
        for identifier in (just_ended, long_ended):
            lifecycle.end(transaction, identifier, "succeeded")
        transaction.session.get(SelectionRow, long_ended).finished_at = old

    clean_up(store, settings)
    assert all(map(store.files.exists, places))
    clean_up(store, settings.model_copy(update={"retention_days": 2}))
    assert list(map(store.files.exists, places)) == [False, True, True]
    with store.database.sessions() as session:
        assert set(session.scalars(query(SelectionRow.id))) == {running, just_ended}
    clean_up(store, settings.model_copy(update={"model_retention_days": 2}))
    assert list(map(store.files.exists, places)) == [False, True, False]


def test_retention_spares_a_deployments_models_and_takes_its_old_scores(store, settings):
    old = {"owner": "ann", "sha256": "", "size_bytes": 0, "created_at": now() - timedelta(days=3)}
    first, live, loose = models = [ModelRow(id=new_id(), summary={}, **old) for _ in range(3)]
    places = [add(store, model) for model in models]
    with store.database.exclusive() as transaction:
        row = versions.create(transaction.session, "ann", "pumps", first.id, None)
        versions.promote(
            transaction.session, row, versions.add(transaction.session, row, live.id).version, None
        )
    served.keep(store.database, row.id, 2, [(1.0, False, None), (9.0, True, None)])
    with store.database.exclusive() as transaction:
        aged = update(ServedRow).where(ServedRow.is_anomaly).values(served_at=loose.created_at)
        transaction.session.execute(aged)

    clean_up(store, settings.model_copy(update={"model_retention_days": 2}))
    assert list(map(store.files.exists, places)) == [True, True, False]
    assert count(store, ServedRow) == 2
    clean_up(store, settings.model_copy(update={"score_retention_days": 2}))
    with store.database.sessions() as session:
        assert list(session.scalars(query(ServedRow.score))) == [1.0]


def test_a_group_that_ended_long_ago_is_kept_as_long_as_its_parent(store, settings):
    def left_after_ending(identifier):
        with store.database.exclusive() as transaction:
            transaction.session.get(SelectionRow, identifier).finished_at = now() - timedelta(
                days=3
            )
        clean_up(store, settings.model_copy(update={"retention_days": 2}))
        return count(store, SelectionRow)

    with store.database.exclusive() as transaction:
        parent = add_selection(transaction)
        child = add_selection(transaction, values={"parent_id": parent, "group_value": "press"})
        lifecycle.end(transaction, child, "succeeded")
    assert (left_after_ending(child), left_after_ending(parent)) == (2, 0)


def test_the_result_tables_say_what_the_ranking_says_and_go_with_the_selection(store, select):
    options = {"candidates": [*QUICK, "bagging-k10"], "label_column": "running", "seed": 2**32 - 1}
    workspace = select(plant_table()[["flow", "running"]], **options)
    ranking = workspace.ranking.read()
    with store.database.exclusive() as transaction:
        identifier = add_selection(transaction)
        model = results.model_row("ann", workspace.model.read_bytes())
        results.record(
            transaction.session, identifier, model, ranking, workspace.request.read().candidates
        )
    with store.database.sessions() as session:
        summary = session.get(RankingRow, identifier)
        candidates = {row.name: row for row in session.scalars(query(CandidateRow))}
        metrics = {(m.candidate, m.metric): m.value for m in session.scalars(query(MetricRow))}
        ranks = {(r.candidate, r.aggregation): r.rank for r in session.scalars(query(RankRow))}
    assert (summary.seed, summary.threshold) == (2**32 - 1, ranking.recommended.threshold)
    assert candidates["bagging-k10"].skipped_reason == "needs at least 2 columns"
    weights = {member.name: member.weight for member in ranking.recommended.members}
    assert {row.name: row.weight for row in candidates.values() if row.weight} == weights
    for entry in ranking.ranking:
        assert (candidates[entry.name].rank, candidates[entry.name].params) == (
            entry.rank,
            entry.params,
        )
        assert {name: metrics[entry.name, name] for name in entry.metrics} == entry.metrics
        assert metrics[entry.name, "true_ap"] == entry.evaluation.ap
        assert {name: ranks[entry.name, name] for name in entry.ranks} == entry.ranks
    delete_resource(store, "ann", SelectionRow, identifier)
    tables = (RankingRow, CandidateRow, MetricRow, RankRow, UnitRow, RevisionRow)
    assert [count(store, table) for table in tables] == [0] * 6


def test_a_key_is_stored_hashed_and_can_hand_its_data_on(store):
    with store.database.sessions.begin() as session:
        assert session.scalar(keys.ANY_EVER) is None
        first, secret = keys.create(session, "lab")
        assert secret[5:] not in repr(session.execute(query(KeyRow.__table__)).all())

        def in_use(given):
            return session.scalar(keys.IN_USE, {"sha256": keys.digest(given)})

        assert (in_use(secret), in_use(secret[:-1])) == (first.id, None)
        keys.revoke(session, secret)
        assert in_use(secret) is None
        assert (session.scalar(keys.ANY_EVER), keys.any_in_use(session)) == (first.id, False)

        heir, namesake = (
            keys.create(session, "lab", inherit="lab")[0],
            keys.create(session, "lab")[0],
        )
        assert heir.owner == first.owner != namesake.owner
        assert keys.create(session, None, inherit=KEYLESS)[0].owner == KEYLESS
        for given, cause in (("lab", "Several keys"), ("nobody", "no such key")):
            with pytest.raises(InputError, match=cause):
                keys.revoke(session, given)


def test_files_of_another_database_are_refused_once_anything_is_stored(settings, tmp_path):
    moved = settings.model_copy(update={"storage_url": str(tmp_path / "elsewhere")})
    with open_store(moved):
        pass
    with open_store(settings) as store:
        add(store, dataset_row())
    with pytest.raises(InputError, match=f"lacks the empty file {store.marker}"), open_store(moved):
        pass
    (tmp_path / "elsewhere" / store.marker).touch()
    with open_store(moved) as again:
        assert again.marker == store.marker
