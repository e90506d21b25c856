"""Where a command's scores go: standard output, a file or a table."""

import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO

import pandas as pd

from uoms._cli.output_checks import require_writable
from uoms.core.atomic import open_atomic
from uoms.core.errors import InputError
from uoms.core.json_values import to_json
from uoms.core.paths import expanded
from uoms.selection.results.score_formats import write_csv, write_parquet


def _json_objects(scores: pd.DataFrame) -> Iterator[str]:
    cells, names = scores.astype(object).where(scores.notna(), None), list(scores)
    return (to_json(dict(zip(names, row, strict=True))) for row in cells.to_numpy().tolist())


def _write_json(frames: Iterable[pd.DataFrame], file: BinaryIO) -> None:
    file.write(b"[")
    for number, frame in enumerate(filter(len, frames)):
        file.write((",\n" * bool(number) + ",\n".join(_json_objects(frame))).encode())
    file.write(b"]\n")


def _write_json_lines(frames: Iterable[pd.DataFrame], file: BinaryIO) -> None:
    for frame in frames:
        file.write("".join(f"{each}\n" for each in _json_objects(frame)).encode())


_FORMATS: dict[str, Callable[[Iterable[pd.DataFrame], BinaryIO], None]] = {
    ".csv": write_csv,
    ".parquet": write_parquet,
    ".json": _write_json,
    ".jsonl": _write_json_lines,
}


def print_scores(frames: Iterable[pd.DataFrame], fractions: bool | None = None) -> None:
    write_csv(frames, sys.stdout.buffer, fractions)
    sys.stdout.buffer.flush()


class ScoresFile:
    """A file that is checked before the work. Its suffix names the format; with none it is CSV."""

    def __init__(self, path: Path, inputs: Iterable[Path]) -> None:
        require_writable([path], inputs)
        if (suffix := path.suffix.lower() or ".csv") not in _FORMATS:
            raise InputError(
                f'Scores cannot be written as "{suffix}". End --out in {", ".join(_FORMATS)}.'
            )
        # A link stays a link, and a device or a pipe must not be replaced by a file.
        self._target, self._format = expanded(path).resolve(), _FORMATS[suffix]
        if expanded(path).exists() and not expanded(path).is_file():
            raise InputError(
                f'"{path}" is not a regular file. Leave out --out to print the scores.'
            )

    def write(self, frames: Iterable[pd.DataFrame], fractions: bool | None = None) -> None:
        self._target.parent.mkdir(parents=True, exist_ok=True)
        write = (
            partial(write_csv, fractions=fractions) if self._format is write_csv else self._format
        )
        with open_atomic(self._target) as file:
            write(frames, file)
