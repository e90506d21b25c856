import pytest
from alembic import command
from sqlalchemy import text

from storage import queries
from storage.database import alembic_config
from storage.settings import Settings
from storage.store import open_store
from storage.tables import DatasetRow, SelectionRow, new_id
from table_io.errors import InputError


@pytest.fixture
def settings(tmp_path):
    return Settings(data_dir=tmp_path / "100% odd? name")


def add_selection(session, **values):
    session.add(row := SelectionRow(id=new_id(), options={}, total=1, request_sha256="", **values))
    session.flush()
    return row.id


def test_the_migrations_build_the_schema_that_the_code_expects(settings):
    with open_store(settings) as store, store.sessions() as session:
        command.check(alembic_config(session.connection()))


def test_rows_outlive_the_process_with_their_times_in_utc(settings):
    with open_store(settings) as store, store.sessions.begin() as session:
        identifier = add_selection(session)
        created = queries.find(session, SelectionRow, identifier).created_at
    with open_store(settings) as store, store.sessions() as session:
        assert queries.unfinished_selections(session) == [identifier]
        assert queries.find(session, SelectionRow, identifier).created_at == created


def test_an_ending_is_final(settings):
    with open_store(settings) as store, store.sessions.begin() as session:
        identifier = add_selection(session)
        moves = ["running", "cancelled", "running", "succeeded"]
        assert [queries.advance(session, identifier, m) for m in moves] == [
            True,
            True,
            False,
            False,
        ]
        assert queries.find(session, SelectionRow, identifier).status == "cancelled"


def test_deleting_a_dataset_keeps_its_selections(settings):
    with open_store(settings) as store, store.sessions.begin() as session:
        session.add(row := DatasetRow(id="d", sha256="", size_bytes=0, options={}, profile={}))
        session.flush()
        identifier = add_selection(session, dataset_id="d")
        session.delete(row)
        session.flush()
        session.expire_all()
        assert queries.find(session, SelectionRow, identifier).dataset_id is None


def test_a_database_from_a_newer_version_is_refused(settings):
    with open_store(settings) as store, store.sessions.begin() as session:
        session.execute(text("UPDATE alembic_version SET version_num = 'future'"))
    with pytest.raises(InputError, match="A newer uoms"), open_store(settings):
        pass
