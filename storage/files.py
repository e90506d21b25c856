"""The file store. Paths are made from our own ids, never from a user's text."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from selection.workspace import Workspace


class FileStore:
    def __init__(self, root: Path) -> None:
        self._root = root
        self._incoming = root / "incoming"

    def create(self) -> None:
        """Make the folders, and drop the half-received files of an earlier run."""
        shutil.rmtree(self._incoming, ignore_errors=True)
        for folder in ("incoming", "datasets", "selections", "models"):
            (self._root / folder).mkdir(exist_ok=True)

    def dataset(self, dataset_id: str) -> Path:
        return self._root / "datasets" / dataset_id

    def model(self, model_id: str) -> Path:
        return self._root / "models" / f"{model_id}.uoms"

    def workspace(self, selection_id: str) -> Workspace:
        return Workspace(self._root / "selections" / selection_id)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A folder on the store's own disk, so that what is accepted moves in by a rename."""
        with tempfile.TemporaryDirectory(dir=self._incoming) as folder:
            yield Path(folder)

    @staticmethod
    def remove(path: Path) -> None:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
