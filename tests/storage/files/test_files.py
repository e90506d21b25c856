"""One suite for every file store."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
from botocore import exceptions
from s3fs.errors import translate_boto_error

from uoms.selection.workspace.folder import Workspace
from uoms.storage import removals
from uoms.storage.files import bucket
from uoms.storage.files.filesystems import as_os_errors
from uoms.storage.files.scratch import ScratchSpace
from uoms.storage.opening import open_store
from uoms.storage.settings import Settings

PLACE = "selections/one"
LARGE = {"rows": np.arange(50_000.0)}


def everything(workspace):
    return [workspace.root]


@pytest.fixture(params=["folder", "file URL", "s3"])
def machines(request, tmp_path):
    """Two stores with the same files, and their own scratch space."""
    url = {"folder": f"{tmp_path}/shared [1]", "file URL": f"file://{tmp_path}/shared"}.get(
        request.param
    ) or f"{request.getfixturevalue('s3').new_bucket()}/a/prefix/"
    with ExitStack() as stack:
        yield [
            stack.enter_context(open_store(Settings(data_dir=tmp_path / name, storage_url=url)))
            for name in ("here", "there")
        ]


def put(store, place, content):
    with store.scratch.folder() as folder:
        (folder / "file").write_bytes(content)
        store.files.put(place, folder / "file")


def put_workspace(store, place=PLACE):
    with store.scratch.folder() as folder:
        (draft := Workspace(folder / "draft")).create()
        draft.rows.write(np.ones((3, 2)))
        draft.labels.write(np.zeros(3))
        store.files.put(place, draft.root)


def test_a_file_is_seen_whole_or_not_at_all(machines):
    here, there = machines
    content = bytes(range(256)) * 40_000
    with ThreadPoolExecutor(1) as thread:
        writing = thread.submit(put, here, "datasets/one", content)
        while not there.files.exists("datasets/one"):
            assert not writing.done() or writing.result() is None
        with there.files.local("datasets/one") as path:
            assert path.read_bytes() == content


def test_what_is_not_there_is_not_found_and_can_be_removed(machines):
    files = machines[0].files
    files.remove(PLACE)
    for opened in (files.local("datasets/none"), files.workspace(PLACE, everything)):
        with pytest.raises(FileNotFoundError), opened:
            pass


def test_what_one_machine_publishes_another_reads(machines):
    here, there = machines
    put_workspace(here)
    with there.files.workspace(PLACE, everything) as workspace:
        assert not workspace.is_settled("a")
    with here.files.workspace(PLACE, lambda w: [w.rows.path]) as workspace:
        assert workspace.rows.read().shape == (3, 2)
        assert workspace.labels.exists() == here.files.in_place
        workspace.arrays("a", "state").write(LARGE)
        workspace.skip("a", "no luck")
        here.files.publish(workspace)
    with there.files.workspace(PLACE, everything) as workspace:
        np.testing.assert_equal(workspace.arrays("a", "state").read(), LARGE)
        assert workspace.failure("a").read() == "no luck"


def test_removal_takes_one_place_whole_and_no_neighbour(machines, monkeypatch):
    here, there = machines
    monkeypatch.setattr(bucket, "KEEP_SECONDS", 0)
    for place in (PLACE, f"{PLACE}-more"):
        put_workspace(here, place)
    with there.files.workspace(PLACE, everything) as workspace:
        there.files.drop_unused_copies()
        assert workspace.rows.exists()
    here.files.remove(PLACE)
    there.files.drop_unused_copies()
    assert [here.files.exists(p) for p in (PLACE, f"{PLACE}-more/rows.npy")] == [False, True]
    assert not list(there.scratch.root.rglob("*.npy"))


def test_a_bucket_gets_a_record_only_after_the_files_that_it_vouches_for(s3, tmp_path, monkeypatch):
    with open_store(Settings(data_dir=tmp_path, storage_url=s3.new_bucket())) as store:
        put_workspace(store)
        with store.files.workspace(PLACE, everything) as workspace:
            workspace.arrays("a", "state").write(LARGE)
            workspace.fitted("a").path.write_text("{}")
            working = store.files.put

            def put_all_but_arrays(place, source):
                if "/arrays/" in place:
                    raise ConnectionError
                working(place, source)

            monkeypatch.setattr(store.files, "put", put_all_but_arrays)
            with pytest.raises(ConnectionError):
                store.files.publish(workspace)
        with store.files.workspace(PLACE, everything) as workspace:
            assert not workspace.is_settled("a")


def test_files_are_stored_and_removed_where_s3_is_stricter_than_aws(s3, tmp_path, monkeypatch):
    settings = Settings(data_dir=tmp_path, storage_url=s3.new_bucket())
    with s3.like_google():
        with open_store(settings) as store:
            put_workspace(store)
            with store.database.exclusive() as transaction:
                for place in (PLACE, "datasets/absent"):
                    removals.schedule(transaction, place)
            store.sweep()
            with store.database.read_transaction() as transaction:
                assert removals.due(transaction) == []
            with pytest.raises(FileNotFoundError), store.files.workspace(PLACE, everything):
                pass
        monkeypatch.setenv("AWS_REQUEST_CHECKSUM_CALCULATION", "when_supported")
        with open_store(settings) as store, pytest.raises(OSError, match="InvalidArgument"):
            store.check_files()


def test_scratch_space_of_a_dead_process_is_cleared_and_a_live_ones_is_not(tmp_path):
    (dead := tmp_path / "dead").mkdir()
    with ScratchSpace(tmp_path) as live, live.folder() as folder, ScratchSpace(tmp_path):
        assert (dead.exists(), folder.exists()) == (False, True)
    assert not list(tmp_path.iterdir())


def answered(status, code):
    response = {"Error": {"Code": code}, "ResponseMetadata": {"HTTPStatusCode": status}}
    return translate_boto_error(exceptions.ClientError(response, "PutObject"))


@pytest.mark.parametrize(
    ("error", "may_pass"),
    [
        (exceptions.EndpointConnectionError(endpoint_url=""), True),
        (exceptions.ConnectTimeoutError(endpoint_url=""), True),
        (exceptions.ReadTimeoutError(endpoint_url=""), True),
        (answered(400, "RequestTimeout"), True),
        (answered(502, "502"), True),
        (answered(503, "SlowDown"), True),
        (answered(403, "AccessDenied"), False),
        (answered(404, "NoSuchKey"), False),
        (exceptions.NoCredentialsError(), False),
    ],
)
def test_a_buckets_passing_troubles_are_told_from_lasting_ones(error, may_pass):
    with pytest.raises(OSError) as raised, as_os_errors():  # noqa: PT011
        raise error
    assert isinstance(raised.value, ConnectionError) == may_pass
