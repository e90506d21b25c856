"""Where a command's rows come from: a file, standard input or a query."""

import os
import shutil
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from uoms.core.errors import InputError
from uoms.core.paths import expanded, is_url

STANDARD_STREAM = "-"
_HELD: list[object] = []


@dataclass(frozen=True, repr=False)
class Input:
    """The arguments as they were given. A URL counts only beside a query: it may be a variable."""

    file: str | None
    query: str | None
    url: str | None

    def __post_init__(self) -> None:
        if self.file is not None and self.query is not None:
            raise InputError("Give a file or --query, not both.")
        if self.file is None and self.query is None:
            raise InputError("Give the data: a file, - for standard input, or --query.")
        if self.query is None:
            return
        from uoms.core.full_install import require_full_install

        require_full_install("--query")
        if not self.url:
            raise InputError("--query needs a database. Give --query-url, or set UOMS_QUERY_URL.")

    def data(self) -> object:
        """Return what the reader takes. Standard input can be read only once."""
        if self.query is not None:
            from uoms._library.databases import Query

            return Query(self.query, str(self.url))
        if self.file == STANDARD_STREAM:
            if sys.stdin is None or not (content := _drained(sys.stdin.buffer, "standard input")):
                raise InputError("Standard input is empty. Check the command that feeds it.")
            return content
        path = Path(str(self.file))
        if not (os.access(path, os.R_OK) and path.is_fifo()):
            return path
        with path.open("rb") as pipe:
            return _drained(pipe, path.name)

    def files(self) -> list[Path]:
        """List the files that are read, which no result may replace."""
        if self.query is not None:
            from uoms.sql_io.urls import database_files, parse_url

            return database_files(parse_url(self.url))
        # Where the shell feeds in a file, /dev/stdin is a link to it.
        return [
            Path("/dev/stdin").resolve() if self.file == STANDARD_STREAM else Path(str(self.file))
        ]


def _drained(pipe: BinaryIO, name: str) -> bytes | Path:
    """Give a pipe's content, or if that is large a temporary file, which lasts until the exit."""
    from uoms.core.scratch import ScratchFolder
    from uoms.table_io.pieces.sizes import Sizes

    if len(head := pipe.read(most := Sizes.from_environment().to_score)) < most:
        return head
    _HELD.append(folder := ScratchFolder())
    with (path := folder.root / name).open("wb") as file:
        file.write(head)
        shutil.copyfileobj(pipe, file)
    return path


def require_model_first(command: str, model: Path, file: str) -> None:
    """Name the usual mistakes in the arguments, which would otherwise read as a damaged model."""
    from uoms.table_io.formats.archives import is_model_file

    if is_url(model):
        raise InputError("The model comes first. A database's URL goes after --query-url.")
    path = expanded(model)
    if (path / "model.uoms").is_file():
        raise InputError(f'"{model}" is a folder. Give its model: "{model / "model.uoms"}".')
    if not path.is_file() or is_model_file(path):
        return
    if is_model_file(expanded(file)):
        raise InputError(f"The model comes first: uoms {command} {file} {model}")
    with suppress(OSError), path.open("rb") as content:
        if b'"uoms-patterns"' in content.read(200):
            raise InputError(
                f'"{model}" is a pattern model. Use: uoms patterns apply {model} {file}'
            )
