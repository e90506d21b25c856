"""How much of a file is held at once. A table's size is its bytes, or 8 for each cell if more."""

import math
import os
from typing import NamedTuple, Self

from uoms.core.errors import InputError

CELL_BYTES = 8
VARIABLE = "UOMS_WHOLE_FILE_MB"


class Sizes(NamedTuple):
    to_select: int
    """A selection reads a table of up to this size whole. The other sizes follow from it."""

    @classmethod
    def from_environment(cls) -> Self:
        try:
            megabytes = float(os.environ.get(VARIABLE) or 256)
        except ValueError:
            megabytes = 0
        if not 0 < megabytes < math.inf:
            raise InputError(f"{VARIABLE}: Give a number of megabytes above 0.")
        return cls(max(1 << 10, int(megabytes * (1 << 20))))

    @property
    def sample(self) -> int:
        return self.to_select // 2

    @property
    def to_score(self) -> int:
        return self.to_select // 8

    @property
    def piece(self) -> int:
        return self.to_select // 32
