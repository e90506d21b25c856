import pytest

from tests.support.stores import settings, store  # noqa: F401
from tests.support.team import Team


@pytest.fixture
def team(tmp_path, postgres, redis):
    with Team(tmp_path, postgres, redis) as team:
        yield team
