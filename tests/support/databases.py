"""A user's own database. Every test that takes `database` runs on SQLite and on PostgreSQL."""

import pandas as pd
import pytest
import sqlalchemy as sa

from benchmarks.rig.servers import Postgres
from tests.support.servers import or_skip
from uoms.sql_io.urls import parse_url

PASSWORD = "hunter2-sesame"


class UsersDatabase:
    def __init__(self, url):
        self.url, self.is_sqlite = url, url.startswith("sqlite")
        self.engine = sa.create_engine(parse_url(url), poolclass=sa.NullPool)

    def run(self, *statements):
        """Commit the statements, and return the last one's rows."""
        with self.engine.begin() as connection:
            for each in statements:
                result = connection.exec_driver_sql(each, execution_options={"no_parameters": True})
            return [tuple(row) for row in result] if result.returns_rows else None

    def store(self, name, frame):
        frame.to_sql(name, self.engine, index=False, if_exists="replace")

    def frame(self, name):
        return pd.read_sql_table(name, self.engine)

    def tables(self):
        return sorted(sa.inspect(self.engine).get_table_names())


@pytest.fixture(scope="session")
def locked_postgres():
    """It asks for `PASSWORD`."""
    with or_skip(Postgres("ann", PASSWORD)) as server:
        yield server


def with_password(url, password=PASSWORD):
    return url.replace("@", f":{password}@")


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, tmp_path):
    if request.param == "postgres":
        return UsersDatabase(
            with_password(request.getfixturevalue("locked_postgres").new_database())
        )
    (tmp_path / "a #1 shop.db").touch()
    return UsersDatabase(f"sqlite:///{tmp_path}/a #1 shop.db")


on_postgres = pytest.mark.parametrize("database", ["postgres"], indirect=True)
on_sqlite = pytest.mark.parametrize("database", ["sqlite"], indirect=True)
