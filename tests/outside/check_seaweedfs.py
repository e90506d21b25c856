"""The tests of files and of a team on S3, with SeaweedFS in the place of moto."""

# ruff: noqa: F401, F811 - pytest collects the tests and fixtures that are imported here.

import secrets

import fsspec
import pytest

from benchmarks.rig.installation import Installation
from benchmarks.rig.servers import SeaweedFS
from tests.storage.files.test_files import (
    machines,
    put,
    test_a_file_is_seen_whole_or_not_at_all,
    test_removal_takes_one_place_whole_and_no_neighbour,
    test_what_is_not_there_is_not_found_and_can_be_removed,
    test_what_one_machine_publishes_another_reads,
)
from tests.storage.files.test_sources import (
    read,
    root,
    test_a_path_is_taken_literally,
    test_nothing_outside_the_source_is_reached_and_no_error_shows_where_it_is,
)
from tests.support.servers import Stoppable
from tests.workers.conftest import team
from tests.workers.test_s3 import (
    bucket,
    client,
    test_a_deployment_is_refitted_from_the_bucket_and_served_by_another_api,
    test_a_selection_runs_from_a_source_to_its_deletion,
    test_work_waits_for_a_bucket_that_is_away,
)


class Buckets(SeaweedFS, Stoppable):
    def new_bucket(self):
        fsspec.filesystem("s3").mkdir(name := f"uoms-{secrets.token_hex(4)}")
        return f"s3://{name}"


@pytest.fixture(scope="module")
def s3():
    with Buckets() as server, pytest.MonkeyPatch.context() as patch:
        for name, value in server.environment.items():
            patch.setenv(name, value)
        yield server


@pytest.mark.parametrize("machines", ["s3"], indirect=True)
def test_a_file_that_is_sent_in_parts_arrives_whole(machines):
    here, there = machines
    put(here, "datasets/large", content := secrets.token_bytes(110 << 20))
    with there.files.local("datasets/large") as path:
        assert path.read_bytes() == content


def test_a_wrong_secret_stops_the_start_with_the_reason(s3, tmp_path):
    installation = Installation(tmp_path, UOMS_STORAGE_URL=s3.new_bucket())
    ran = installation.run("serve", "--port", "0", AWS_SECRET_ACCESS_KEY="wrong")
    assert (ran.returncode, "signature" in ran.stderr) == (2, True), ran.stderr
