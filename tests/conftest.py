import os

import pytest
from hypothesis import settings

from tests.support.running import lay_out
from uoms.core.limits import Limits
from uoms.selection.execution.local_runner import LocalRunner
from uoms.selection.execution.pool import Pool

pytest_plugins = ["tests.support.browser", "tests.support.servers", "tests.support.databases"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="a skipped test fails, as in CI")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"Not allowed to skip. {report.longrepr[2]}"
    return report


def pytest_configure():
    # Nothing may reach a real database, bucket or cloud metadata service.
    for name in [
        name
        for name in os.environ
        if name.startswith(("UOMS_", "PG", "AWS_", "FSSPEC_", "MLFLOW_"))
    ]:
        del os.environ[name]
    os.environ |= {"AWS_EC2_METADATA_DISABLED": "true", "no_proxy": "127.0.0.1"}
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    os.environ["UOMS_WORKERS"] = "2"
    # Test processes run side by side, and their arrays are small.
    os.environ["OMP_NUM_THREADS"] = "1"


@pytest.fixture(scope="session")
def select(tmp_path_factory):
    """Runs a selection on warm processes, and returns its workspace."""
    with Pool(Limits()) as pool:

        def run(data, **options):
            workspace = lay_out(tmp_path_factory.mktemp("selection"), data, **options)
            LocalRunner(workspace, pool).run()
            return workspace

        yield run
