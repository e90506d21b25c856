"""The rules that every file store keeps. One suite of tests runs on all of them.

1. A file is seen whole or not at all, and is durable once `put` or `publish` returns.
2. A place is made of our own ids, never of a user's text.
3. Trouble is an OSError: FileNotFoundError for what is not there, and ConnectionError for a store
   that may be back soon.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path

from uoms.selection.workspace.folder import Workspace

InputPaths = Callable[[Workspace], Iterable[Path]]
"""Names the files and folders of a workspace that will be read."""


class FileStore(ABC):
    url: str
    in_place: bool
    """Whether other machines see a workspace's files even before they are published."""

    @abstractmethod
    def put(self, place: str, source: Path) -> None:
        """Store a file or a folder from scratch space, which may be moved away in the process."""

    @abstractmethod
    def exists(self, place: str) -> bool: ...

    @abstractmethod
    def local(self, place: str) -> AbstractContextManager[Path]:
        """Yield a path to a stored file on this machine, to be read only."""

    @abstractmethod
    def workspace(self, place: str, inputs: InputPaths) -> AbstractContextManager[Workspace]:
        """Yield a stored workspace on this machine. What is written lasts only if published."""

    @abstractmethod
    def publish(self, workspace: Workspace) -> None: ...

    @abstractmethod
    def remove(self, place: str) -> None:
        """Remove a file or a whole folder, if it is there."""

    def drop_unused_copies(self) -> None:  # noqa: B027
        """Drop this process's copies of what has not been used lately."""
