import ntpath
import os
from pathlib import Path
from types import SimpleNamespace

import fsspec
import pytest

from uoms.core.errors import InputError
from uoms.storage.files import filesystems
from uoms.storage.files.sources import Sources
from uoms.storage.settings import Settings

FILES = ["plant/2026/a [1]*.csv", "plant/uoms/datasets/theirs", "plant-secret/b.csv", "secret.csv"]


@pytest.fixture(params=["folder", "s3"])
def root(request, tmp_path):
    root = (
        str(tmp_path) if request.param == "folder" else request.getfixturevalue("s3").new_bucket()
    )
    filesystem = fsspec.url_to_fs(root, **({"auto_mkdir": True} if root[0] == "/" else {}))[0]
    for name in FILES:
        filesystem.pipe_file(f"{root}/{name}", name.encode())
    return root


@pytest.fixture
def read(root, tmp_path):
    places = {"storage_url": f"{root}/plant/uoms", "sources": {"plant": f"{root}/plant/"}}
    sources = Sources(Settings(data_dir=tmp_path / "plant" / "data", **places))

    def read(path, name="plant"):
        with sources.open(name, path) as (size, chunks):
            return size, b"".join(chunks)

    return read


def test_a_path_is_taken_literally(read):
    assert read("2026/a [1]*.csv") == (len(FILES[0]), FILES[0].encode())


def test_nothing_outside_the_source_is_reached_and_no_error_shows_where_it_is(read, root):
    for path in [
        *("../secret.csv", "2026/../../secret.csv", "../plant-secret/b.csv", "%2e%2e/secret.csv"),
        *("..\\secret.csv", "2026/*", "2026", "2026/", "", "a\0", "\ud800", "x" * 5000),
        *("uoms/datasets/theirs", "./uoms/datasets/theirs", "uoms//datasets/theirs"),
    ]:
        with pytest.raises(InputError) as raised:
            read(path)
        assert root.rpartition("/")[2] not in str(raised.value)
    with pytest.raises(InputError, match="must be a file inside"):
        read(f"{root}/secret.csv")
    with pytest.raises(InputError, match=r'no source "lab".*plant'):
        read("a.csv", "lab")


@pytest.mark.parametrize("root", ["folder"], indirect=True)
def test_a_folder_gives_up_no_link_that_leaves_it_no_pipe_and_not_the_database(read, tmp_path):
    source = tmp_path / "plant"
    (source / "inner.csv").symlink_to(tmp_path / FILES[0])
    (source / "outer.csv").symlink_to(tmp_path / "secret.csv")
    (source / "theirs.csv").symlink_to(tmp_path / FILES[1])
    os.mkfifo(source / "pipe")
    (source / "data").mkdir()
    (source / "data" / "uoms.db-wal").touch()
    assert read("inner.csv")[1] == FILES[0].encode()
    for path in ("outer.csv", "theirs.csv", "pipe", "data/uoms.db-wal"):
        with pytest.raises(InputError, match="has no file"):
            read(path)


@pytest.mark.parametrize("root", ["folder"], indirect=True)
def test_a_folder_is_read_and_guarded_where_real_paths_have_backslashes(root, monkeypatch, request):
    def realpath(path):
        return ntpath.normpath(os.path.realpath(path))

    windows = SimpleNamespace(sep=ntpath.sep, path=SimpleNamespace(realpath=realpath))
    monkeypatch.setattr(filesystems, "os", windows)
    Path(root, "plant/data/incoming").mkdir(parents=True)
    own = ["uoms/datasets/theirs", "data/uoms.db", "data/incoming/upload"]
    for path in own[1:]:
        os.link(f"{root}/secret.csv", f"{root}/plant/{path}")
    read = request.getfixturevalue("read")
    assert read("2026/a [1]*.csv")[1] == FILES[0].encode()
    for path in own:
        with pytest.raises(InputError, match="has no file"):
            read(path)
