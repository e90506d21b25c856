"""Where a command's scores go: standard output, a file or a table."""

import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import pandas as pd

from uoms._cli.output_checks import require_writable
from uoms.core.atomic import write_atomic
from uoms.core.errors import InputError
from uoms.core.json_values import to_json
from uoms.core.paths import expanded
from uoms.selection.results.score_formats import to_csv, to_parquet


def _json_objects(scores: pd.DataFrame) -> Iterator[str]:
    cells, names = scores.astype(object).where(scores.notna(), None), list(scores)
    return (to_json(dict(zip(names, row, strict=True))) for row in cells.to_numpy().tolist())


def _to_json(scores: pd.DataFrame) -> bytes:
    return ("[" + ",\n".join(_json_objects(scores)) + "]\n").encode()


def _to_json_lines(scores: pd.DataFrame) -> bytes:
    return "".join(f"{each}\n" for each in _json_objects(scores)).encode()


_FORMATS: dict[str, Callable[[pd.DataFrame], bytes]] = {
    ".csv": to_csv,
    ".parquet": to_parquet,
    ".json": _to_json,
    ".jsonl": _to_json_lines,
}


def print_scores(scores: pd.DataFrame) -> None:
    sys.stdout.buffer.write(to_csv(scores))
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

    def write(self, scores: pd.DataFrame) -> None:
        self._target.parent.mkdir(parents=True, exist_ok=True)
        write_atomic(self._target, self._format(scores))
