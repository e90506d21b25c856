"""Prints lines that may hold users' text, which must not take effect in a terminal."""

import sys
from collections.abc import Iterable

from uoms.core.printing import printable


def echo(message: str) -> None:
    print(printable(message))


def eprint(message: str) -> None:
    print(printable(message), file=sys.stderr)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        eprint(f"Warning: {warning}")
