import functools

import pytest

from tests.support.running import serving
from tests.support.streams import Deployed, model_file


@pytest.fixture(scope="session")
def files(select):
    return functools.cache(functools.partial(model_file, select))


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("streams")
    with serving(folder, UOMS_WEBHOOK_NETWORKS="127.0.0.0/8") as (client, _):
        yield client, folder


@pytest.fixture
def deploy(service, files):
    return lambda kind="causal", **more: Deployed.of(service[0], files(kind), **more)
