"""What every reader of a file format needs beside the file's bytes."""

from dataclasses import dataclass

from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.base.table import Expected

HEAD_ROWS = 200


@dataclass(frozen=True)
class ReadContext:
    options: ReadOptions
    expected: Expected | None
    limits: SizeLimits

    @property
    def head_rows(self) -> int:
        """How many rows to search for the header."""
        return HEAD_ROWS + (self.options.header_line or 0)
