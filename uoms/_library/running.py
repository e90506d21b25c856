"""Runs a selection on this machine."""

import hashlib
import os
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, overload

from uoms._library.groups import GroupedSelection
from uoms._library.selection import Scratch, Selection
from uoms.core.errors import InputError
from uoms.core.limits import Limits
from uoms.core.paths import expanded
from uoms.selection.execution.cuda import has_cuda
from uoms.selection.execution.local_runner import LocalRunner, Progress
from uoms.selection.execution.pool import Pool
from uoms.selection.execution.step_queue import network_slots
from uoms.selection.execution.supervisor import StepError
from uoms.selection.execution.units import plan_units
from uoms.selection.options.schema import Options, parse_options
from uoms.selection.steps.intake import AcceptedGroup, accept
from uoms.selection.steps.libraries import TORCH, USUAL
from uoms.selection.workspace.folder import Workspace
from uoms.table_io.read import read_table

OnProgress = Callable[[str | None, Progress], None]
"""Called with the group that is being worked on, if there are groups."""


@overload
def select(data: object, *, group_by: None = None, **options: Any) -> Selection: ...
@overload
def select(data: object, *, group_by: str, **options: Any) -> GroupedSelection: ...
def select(data: object, **options: Any) -> Selection | GroupedSelection:
    """Rank anomaly detectors on `data`, without labels, and recommend one or a blend.

    `data` is a path, a data frame, an array or a list of dicts. docs/reference/options.md lists the
    options. Raises `uoms.InputError`, a ValueError, if the data or an option cannot be used.
    """
    started, parsed = time.time(), parse_options(options)
    with Pool(Limits.from_environment()) as pool:
        result = run(data, parsed, pool, started)
    if isinstance(result, GroupedSelection):
        for group, error in result.errors.items():
            warnings.warn(f'Group "{group}" has no result. {error}', stacklevel=2)
    return result


def run(
    data: object,
    options: Options,
    pool: Pool,
    started: float,
    on_progress: OnProgress = lambda group, progress: None,
) -> Selection | GroupedSelection:
    """On a new pool. A budget counts from `started`, or for a later group from its own start."""
    if options.device == "cuda" and not has_cuda():
        raise InputError('device is "cuda", but there is no CUDA device. Use "auto" or "cpu".')
    units = plan_units(options.resolve_candidates())
    pool.keep(len(units))
    # Under a budget the networks come last, and their turn may never come.
    early = pool.size > 1 and options.budget_seconds is None
    trainers = min(sum(unit.neural for unit in units), network_slots(pool.size)) if early else 0
    pool.preload([TORCH], slice(trainers))
    pool.preload(USUAL, slice(trainers, None))
    scratch, starts = Scratch(), iter([started])
    try:
        workspace = Workspace(scratch.root)
        name = Path(data).name if isinstance(data, str | os.PathLike) else None
        intake = accept(read_table(data, options), options, workspace, _file_hash(data), name=name)
        entries = intake.entries

        def finish(entry: AcceptedGroup) -> Selection:
            LocalRunner(entry.workspace, pool, partial(on_progress, entry.group)).run(
                next(starts, None)
            )
            return Selection(entry.workspace, data, scratch)

        return _each_group(entries, finish) if options.group_by else finish(entries[0])
    except BaseException:
        scratch.remove()
        raise


def _each_group(
    entries: list[AcceptedGroup], finish: Callable[[AcceptedGroup], Selection]
) -> GroupedSelection:
    """One group's failure leaves the others their results."""
    children, errors = {}, {str(entry.group): entry.error for entry in entries if entry.error}
    failure: Exception | None = None
    for entry in (entry for entry in entries if not entry.error):
        try:
            children[str(entry.group)] = finish(entry)
        except (InputError, StepError) as error:
            errors[str(entry.group)], failure = str(error), error
    if failure is not None and not children:
        raise failure
    return GroupedSelection(children, errors)


def _file_hash(data: object) -> str | None:
    if isinstance(data, bytes):
        return hashlib.sha256(data).hexdigest()
    if isinstance(data, str | os.PathLike) and (path := expanded(data)).is_file():
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return None
