"""Limits on a table's size. Each is checked as early as the file's format allows."""

import re
from dataclasses import dataclass

import numpy as np

from uoms.core.errors import InputError, TooLargeError

_JSON_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_DEPTH_CHANGE = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_BRACKETS_AT_ONCE = 1 << 22


def in_units(size: int) -> str:
    for unit, power in (("GiB", 30), ("MiB", 20), ("KiB", 10)):
        if size >= 1 << power:
            return f"{size / (1 << power):.4g} {unit}"
    return f"{size} bytes"


@dataclass(frozen=True)
class SizeLimits:
    """The defaults are for people reading their own files; a service sets its own."""

    unpacked_bytes: int = 8 << 30
    cells: int | None = None
    columns: int | None = None
    json_depth: int | None = None

    def check_unpacked(self, size: int) -> None:
        if size > self.unpacked_bytes:
            raise TooLargeError(
                f"The file unpacks to more than {in_units(self.unpacked_bytes)}, which is the "
                "limit. Give a smaller one."
            )

    def check_shape(self, rows: int, columns: int) -> None:
        """Refuse too many columns or cells. `rows` may be a lower bound."""
        if self.columns is not None and columns > self.columns:
            raise InputError(
                f"The table has {columns:,} columns, and the limit is {self.columns:,}. "
                "Leave some out."
            )
        if self.cells is not None and rows * columns > self.cells:
            raise InputError(
                f"The table has more than {self.cells:,} cells, which is the limit. "
                f"Give at most {self.cells // columns:,} rows of these {columns:,} columns."
            )

    def check_nesting(self, text: bytes) -> None:
        """Refuse deeply nested JSON before it is parsed, since parsers recurse."""
        if self.json_depth is None or text.count(b"[") + text.count(b"{") <= self.json_depth:
            return
        brackets = _JSON_STRING.sub(b"", text).translate(_DEPTH_CHANGE, _NOT_BRACKETS)
        changes, depth = np.frombuffer(brackets, np.int8), 0
        for start in range(0, len(changes), _BRACKETS_AT_ONCE):
            depths = depth + changes[start : start + _BRACKETS_AT_ONCE].cumsum(dtype=np.int64)
            if depths.max() > self.json_depth:
                raise InputError(
                    f"The JSON is nested more than {self.json_depth} levels deep, which is the "
                    "limit. Flatten it."
                )
            depth = depths[-1]


LOCAL_LIMITS = SizeLimits()
