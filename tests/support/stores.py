"""Every test that takes `settings` or `store` runs on both databases."""

import pytest

from uoms.storage.opening import open_store
from uoms.storage.settings import Settings


@pytest.fixture(params=["sqlite", "postgres"])
def settings(request, tmp_path):
    on_postgres = request.param == "postgres"
    url = request.getfixturevalue("postgres").new_database() if on_postgres else None
    return Settings(data_dir=tmp_path / "100% odd? [name]", database_url=url)


@pytest.fixture
def store(settings):
    with open_store(settings) as store:
        yield store
