import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from sqlalchemy import inspect, select, text

from benchmarks.rig.installation import UOMS
from uoms.core.errors import InputError
from uoms.storage.connecting import open_database
from uoms.storage.database import Database
from uoms.storage.schema import migrate
from uoms.storage.tables import KEYLESS, DatasetRow, KeyRow, ModelRow, RevisionRow, SelectionRow


@pytest.fixture
def database(settings):
    settings.root.mkdir()
    database = Database(settings.database)
    yield database
    database.engine.dispose()


def test_alembic_check_finds_the_schema_that_the_code_expects(settings):
    places = {"UOMS_DATA_DIR": str(settings.root), "UOMS_DATABASE_URL": settings.database_url or ""}
    for command in ([UOMS, "migrate"], [sys.executable, "-m", "alembic", "check"]):
        ran = subprocess.run(
            command, cwd=Path(__file__).parents[2], env=os.environ | places, capture_output=True
        )
        assert ran.returncode == 0, ran
    assert b"No new upgrade operations" in ran.stdout


def test_processes_that_start_at_once_migrate_once(database):
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(migrate, [database] * 4))
    with database.sessions() as session:
        assert len(session.execute(text("SELECT * FROM alembic_version")).all()) == 1


def test_a_migration_that_fails_changes_nothing(database):
    migrate(database, "0001")
    with database.sessions.begin() as session:
        session.execute(text("CREATE TABLE ranks (mine INTEGER)"))
    before = inspect(database.engine).get_table_names()
    with pytest.raises(Exception, match="already exists"):
        migrate(database)
    assert inspect(database.engine).get_table_names() == before


def test_an_upgrade_keeps_rows_and_the_links_between_them(database):
    migrate(database, "0001")
    selection = (
        "INSERT INTO selections (id, created_at, dataset_id, model_id, status, options, stage, "
        "done, total, revision, request_sha256) VALUES "
        "(:status, CURRENT_TIMESTAMP, 'd', 'm', :status, '{}', 'done', 1, 1, 1, '')"
    )
    with database.sessions.begin() as session:
        for insert in (
            "datasets (id, created_at, sha256, size_bytes, options, profile) "
            "VALUES ('d', CURRENT_TIMESTAMP, '', 0, '{}', '{}')",
            "models (id, created_at, sha256, size_bytes, summary) "
            "VALUES ('m', CURRENT_TIMESTAMP, '', 0, '{}')",
        ):
            session.execute(text(f"INSERT INTO {insert}"))
        session.execute(text(selection), [{"status": "running"}, {"status": "succeeded"}])
    migrate(database)
    with database.sessions() as session:
        for table in (DatasetRow, SelectionRow, ModelRow):
            assert set(session.scalars(select(table.owner))) == {KEYLESS}
        rows = session.scalars(select(SelectionRow).order_by(SelectionRow.id))
        assert [(row.status, row.dataset_id, row.model_id) for row in rows] == [
            ("failed", "d", "m"),
            ("succeeded", "d", "m"),
        ]
        assert session.get(RevisionRow, ("succeeded", 1)).model_id == "m"


def test_a_key_from_before_roles_may_write(database):
    migrate(database, "0008")
    with database.sessions.begin() as session:
        columns = "keys (id, owner, created_at, sha256)"
        session.execute(text(f"INSERT INTO {columns} VALUES ('k', 'k', CURRENT_TIMESTAMP, '')"))
    migrate(database)
    with database.sessions() as session:
        assert session.get(KeyRow, "k").role == "write"


def test_a_database_from_a_newer_version_is_refused(settings):
    with open_database(settings) as database, database.sessions.begin() as session:
        session.execute(text("UPDATE alembic_version SET version_num = 'future'"))
    with pytest.raises(InputError, match="A newer uoms"), open_database(settings):
        pass
