"""Values that wait on the disk, because together they would outgrow the memory."""

import pickle
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Generic, TypeVar

T = TypeVar("T")


class Spill(AbstractContextManager["Spill[T]"], Generic[T]):
    """Numbered lists in one temporary file. It has no name, so no kill can leave it behind."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._places: dict[int, list[int]] = defaultdict(list)

    def add(self, value: T, number: int = 0) -> None:
        self._places[number].append(self._file.seek(0, 2))
        pickle.dump(value, self._file, pickle.HIGHEST_PROTOCOL)

    def read(self, number: int = 0) -> Iterator[T]:
        for place in self._places.get(number, ()):
            self._file.seek(place)
            yield pickle.load(self._file)

    def __exit__(self, *exception: object) -> None:
        self._file.close()
