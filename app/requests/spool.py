"""Bytes on their way to a scratch file, counted and hashed as they pass."""

import hashlib
from typing import BinaryIO

from uoms.core.errors import TooLargeError
from uoms.table_io.base.size_limits import in_units


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise TooLargeError(
            f"The file is larger than {in_units(limit)}, which is the limit. "
            "Compress it, or give a part of it."
        )


class Spool:
    def __init__(self, file: BinaryIO, limit: int) -> None:
        self._file, self._limit = file, limit
        self._digest, self.size = hashlib.sha256(), 0

    def write(self, chunk: bytes) -> None:
        self.size += len(chunk)
        check_size(self.size, self._limit)
        self._digest.update(chunk)
        self._file.write(chunk)

    @property
    def sha256(self) -> str:
        return self._digest.hexdigest()
