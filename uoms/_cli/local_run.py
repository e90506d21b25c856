"""`uoms select` on this machine: a progress bar, the files, and the top of the ranking."""

import os
from pathlib import Path

import typer
from rich import progress as bars
from rich.console import Console

from selection.execution.driver import Progress
from selection.execution.pool import Pool
from selection.execution.supervisor import StepError
from selection.options import Options
from selection.ranking import Ranking
from table_io.errors import InputError
from table_io.printing import printable
from uoms._cli import STARTED
from uoms._cli.display import show_ranking
from uoms._cli.text import say
from uoms._library import saved
from uoms._library.groups import INDEX_FILE, GroupedSelection
from uoms._library.running import run
from uoms._library.selection import OUTPUT_FILES


def select_into(file: Path, options: Options, out: Path, pool: Pool) -> None:
    _check_folder(out, file, grouped=options.group_by is not None)
    console = Console(stderr=True)
    doing = bars.TextColumn("{task.description}", markup=False)
    columns = doing, bars.BarColumn(), bars.MofNCompleteColumn()
    try:
        with bars.Progress(
            *columns,
            bars.TimeElapsedColumn(),
            console=console,
            transient=True,
            disable=not console.is_terminal,
        ) as bar:
            task = bar.add_task("reading", total=None)

            def show(group: str | None, progress: Progress) -> None:
                doing = progress.stage if group is None else f"{group:.30}: {progress.stage}"
                done, total = progress.done, progress.total
                bar.update(task, description=printable(doing), completed=done, total=total)

            result = run(file, options, pool, STARTED, show)
        pool.close()
        result.save(out)
    except StepError as error:
        say(f"Error: {error}")
        raise typer.Exit(1) from None
    written = ", ".join(OUTPUT_FILES)
    if isinstance(result, GroupedSelection):
        for group, child in result.children.items():
            print(printable(f"{options.group_by} {group}"))
            show_ranking(Ranking.model_validate(child.details))
            print(flush=True)
        for group, reason in result.errors.items():
            say(f'Warning: Group "{group}" has no result. {reason}')
        written = f"{INDEX_FILE}, and a folder for each group with {written},"
    else:
        show_ranking(Ranking.model_validate(result.details))
    print(printable(f"Wrote {written} to {out}"))


def _check_folder(out: Path, file: Path, *, grouped: bool) -> None:
    """Before the work, so that its result is not lost for want of a place."""
    existing = next(
        path for path in (out.absolute(), *out.absolute().parents) if os.access(path, os.F_OK)
    )
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f'Cannot write to "{out}": "{existing}" is not a writable folder.')
    for each in (out, *(found.parent for found in out.glob(f"*/{saved.FOLDER}") if grouped)):
        saved.require_nothing_lost(each)
    real, folder = file.resolve(), out.resolve()
    in_a_group = grouped and real.parent.parent == folder and real.name in OUTPUT_FILES
    if in_a_group or real in [(out / name).resolve() for name in (*OUTPUT_FILES, INDEX_FILE)]:
        raise InputError(f'The results would overwrite "{file}". Choose another --out.')
