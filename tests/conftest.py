import os

import pytest
from hypothesis import settings

from selection.execution.driver import Driver
from selection.execution.limits import Limits
from selection.execution.pool import Pool
from tests.support.running import lay_out

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure():
    for name in [name for name in os.environ if name.startswith("UOMS_")]:
        del os.environ[name]
    os.environ["UOMS_WORKERS"] = "2"
    # Test processes run side by side, and their arrays are small.
    os.environ["OMP_NUM_THREADS"] = "1"


@pytest.fixture(scope="session")
def select(tmp_path_factory):
    """Runs a selection on warm processes, and returns its workspace."""
    with Pool(Limits()) as pool:

        def run(data, **options):
            workspace = lay_out(tmp_path_factory.mktemp("selection"), data, **options)
            Driver(workspace, pool).run()
            return workspace

        yield run
