"""Files that appear whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


@contextmanager
def open_atomic(path: Path) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` only once it is complete and flushed to the disk."""
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_atomic(path: Path, content: bytes) -> None:
    with open_atomic(path) as file:
        file.write(content)


def write_folder(path: Path, files: Mapping[str, bytes]) -> None:
    """Write all the files or none into `path`, which is new or an empty folder."""
    draft = path.absolute().with_name(f".{uuid.uuid4().hex}.part")
    try:
        for name, content in files.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            write_atomic(draft / name, content)
        if not path.exists():
            draft.rename(path)
            return
        # It may be somebody's working folder, so it is filled and not replaced.
        for entry in list(draft.iterdir()):
            entry.rename(path / entry.name)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def link_or_copy(source: Path, target: Path) -> None:
    """Hard-link a file where possible, which is safe as files are replaced and never changed."""
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, target)
