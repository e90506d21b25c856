"""A progress bar, in a notebook's cell or on a terminal's standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from uoms.core.errors import InputError
from uoms.core.printing import printable

Show = Callable[[str, int, int], object]
"""Called with the stage, and the numbers of items done and in all."""
ShowProgress = bool | Show | None


def chosen_progress(progress: ShowProgress, first_stage: str) -> AbstractContextManager[Show]:
    """Follow a `progress` argument. None is a bar in a notebook, and nothing elsewhere."""
    if callable(progress):
        return nullcontext(progress)
    if progress not in (True, False, None):
        raise InputError(f"progress cannot be {progress!r:.80}. Give True, False or a function.")
    if progress or (progress is None and _in_notebook()):
        return progress_bar(first_stage)
    return nullcontext(lambda stage, done, total: None)


def progress_bar(first_stage: str) -> AbstractContextManager[Show]:
    """Show a bar, which goes at the end. A pipe or a file gets none."""
    return _notebook_bar(first_stage) if _in_notebook() else _terminal_bar(first_stage)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def _notebook_bar(first_stage: str) -> Iterator[Show]:
    """Rich's bar needs ipywidgets there, which many notebooks lack."""
    from uoms.report.notebook import progress_html

    def content(stage: str, done: int, total: int) -> dict[str, str]:
        return {"text/html": progress_html(stage, done, total), "text/plain": printable(stage)}

    display = sys.modules["IPython"].display.display
    handle = display(content(first_stage, 0, 0), raw=True, display_id=True)
    try:
        yield lambda stage, done, total: handle.update(content(stage, done, total), raw=True)
    finally:
        handle.update({"text/html": "", "text/plain": ""}, raw=True)


@contextmanager
def _terminal_bar(first_stage: str) -> Iterator[Show]:
    from rich import progress as bars
    from rich.console import Console

    if not (console := Console(stderr=True)).is_terminal:
        # A disabled bar would still print an empty line in older versions of Rich.
        yield lambda stage, done, total: None
        return
    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        console=console,
        transient=True,
    ) as bar:
        task = bar.add_task(first_stage, total=None)
        yield lambda stage, done, total: bar.update(
            task, description=printable(stage), completed=done, total=total
        )
