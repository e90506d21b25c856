"""The slow part, which is cached: a causal model of each series."""

from pathlib import Path

from benchmarks.choosing.cases import Case
from benchmarks.choosing.fitting import fitted
from uoms.core.atomic import write_atomic
from uoms.selection.steps.conclude import conclude
from uoms.selection.workspace.failure_guard import FailureGuard


def causal_model(case: Case, folder: Path) -> Path:
    """Select on the whole series with no label, as the protocol has it."""
    if not (file := folder / f"{case.key}.uoms").exists():
        with fitted(case.upload(), causal=True) as workspace:
            conclude(workspace, FailureGuard(workspace))
            folder.mkdir(parents=True, exist_ok=True)
            write_atomic(file, workspace.model.read_bytes())
    return file
