"""`uoms select` on this machine: a progress bar, the files, and the top of the ranking."""

import os
from pathlib import Path

import typer
from rich import progress as bars
from rich.console import Console

from selection.execution.driver import Progress
from selection.execution.supervisor import StepError
from selection.options import Options
from selection.ranking import Ranking
from table_io.errors import InputError
from table_io.printing import printable
from uoms._cli.display import show_ranking
from uoms._cli.text import say
from uoms._library.selection import OUTPUT_FILES, run


def select_into(file: Path, options: Options, out: Path) -> None:
    _check_folder(out, file)
    console = Console(stderr=True)
    columns = bars.TextColumn("{task.description}"), bars.BarColumn(), bars.MofNCompleteColumn()
    try:
        with bars.Progress(
            *columns,
            bars.TimeElapsedColumn(),
            console=console,
            transient=True,
            disable=not console.is_terminal,
        ) as bar:
            task = bar.add_task("reading", total=None)

            def show(progress: Progress) -> None:
                done, total = progress.done, progress.total
                bar.update(task, description=progress.stage, completed=done, total=total)

            result = run(file, options, show)
        result.save(out)
    except StepError as error:
        say(f"Error: {error}")
        raise typer.Exit(1) from None
    show_ranking(Ranking.model_validate(result.details))
    print(printable(f"Wrote {', '.join(OUTPUT_FILES)} to {out}"))


def _check_folder(out: Path, file: Path) -> None:
    """Before the work, so that its result is not lost for want of a place."""
    existing = next(
        path for path in (out.absolute(), *out.absolute().parents) if os.access(path, os.F_OK)
    )
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f'Cannot write to "{out}": "{existing}" is not a writable folder.')
    if file.resolve() in [(out / name).resolve() for name in OUTPUT_FILES]:
        raise InputError(f'The results would overwrite "{file}". Choose another --out.')
