"""Work that may fail without failing the selection."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from uoms.detectors.base.detector import UnsuitableError
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.step import OUT_OF_MEMORY

T = TypeVar("T")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FailureGuard:
    """Runs named pieces of work, and records why any failed.

    Each is announced first. If it then hangs or takes the process down, whoever watches the
    process records the reason under that name and runs the step again, which passes it over.
    """

    workspace: Workspace
    announce: Callable[[str | None], None] = lambda name: None

    def run(self, name: str, work: Callable[[], T], *, reads_files: bool = False) -> T | None:
        """Return the work's result, or None if it failed, now or earlier.

        With `reads_files`, an OSError is the store's fault, and fails the step instead.
        """
        failure = self.workspace.failure(name)
        if failure.exists():
            return None
        self.announce(name)
        try:
            return work()
        except UnsuitableError as error:
            failure.write(str(error))
        except MemoryError:
            failure.write(OUT_OF_MEMORY)
        except Exception as error:
            if reads_files and isinstance(error, OSError):
                raise
            _log.debug("%s failed", name, exc_info=True)
            first_line = str(error).strip().partition("\n")[0]
            failure.write(f"raised {type(error).__name__}: {first_line:.300}")
        finally:
            self.announce(None)
        return None
