"""Checks of where a command is to write. They precede the work, so that nothing is lost."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from uoms.core.errors import InputError
from uoms.core.paths import expanded, is_url


def require_writable(targets: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Check that each file can be made, and is none of the command's inputs."""
    read = {expanded(each).resolve() for each in inputs}
    for given in targets:
        if is_url(given):
            raise InputError("The output is given as a URL. Give the path of a file.")
        target = expanded(given).resolve()
        folder = next((each for each in target.parents if os.access(each, os.F_OK)), target)
        if target.is_dir():
            raise InputError(f'"{given}" is a folder. Give the path of a file.')
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(
                f'Cannot write "{given}": "{folder}" is not a writable folder. Choose another '
                "place."
            )
        if target in read:
            raise InputError(f'The results would overwrite "{given}". Choose another place.')


def require_replaceable(target: Path, kind: str, is_kind: Callable[[Path], bool]) -> None:
    """Let a model replace only a model, so that a mistyped name costs no data."""
    path = expanded(target)
    if path.is_file() and path.stat().st_size and not is_kind(path):
        raise InputError(
            f'"{target}" is not {kind}, and would be overwritten. Choose another name, or delete '
            "that file."
        )
