import functools

import pytest

import uoms
from tests.support.streams import LOGS


@pytest.fixture(scope="session")
def trained(select):
    """Gives a kind's model, and the log that it is to watch."""

    @functools.cache
    def train(kind):
        history, later, options = LOGS[kind]()
        return uoms.load(select(history, **options).model.read_bytes()), later

    return train
