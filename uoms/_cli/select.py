"""`uoms select`, here or on a service: a progress bar, the files, and the top of the ranking."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import typer

from uoms._cli import STARTED
from uoms._cli.display import show_ranking, show_worst
from uoms._cli.inputs import Input
from uoms._cli.terminal import echo, eprint
from uoms._library import saved_copy
from uoms._library.groups import INDEX_FILE, GroupedSelection
from uoms._library.progress import progress_bar
from uoms._library.runner import run
from uoms._library.selection import OUTPUT_FILES, FinishedSelection
from uoms.core.errors import InputError
from uoms.core.paths import is_url
from uoms.report.summary import WORST
from uoms.selection.execution.pool import Pool
from uoms.selection.execution.supervisor import StepError
from uoms.selection.options.schema import parse_options
from uoms.selection.workspace.ranking import Ranking


def select_locally(source: Input, given: dict[str, Any], out: Path, pool: Pool) -> None:
    options = parse_options(given)
    _check_folder(out, source, grouped=options.group_by is not None)
    try:
        with progress_bar("reading") as bar:
            result = run(source.data(), options, pool, STARTED, bar)
        pool.close()
        result.save(out)
    except StepError as error:
        eprint(f"Error: {error}")
        raise typer.Exit(1) from None
    if isinstance(result, GroupedSelection):
        _show_groups(str(options.group_by), result.children, result.errors, out)
    else:
        _show(result, out)


def select_remotely(server: str, source: Input, options: dict[str, Any], out: Path) -> None:
    """Run on a service. It checks the options, since it may have candidates that we lack."""
    from uoms._cli.remote import connected
    from uoms._client.connection import ServiceError

    _check_folder(out, source, grouped=bool(options.get("group_by")))
    with connected(server) as client:
        with progress_bar("uploading") as bar:
            result = client.start(source.data(), **options)
            eprint(f"Started selection {result.id}")
            try:
                result.wait(progress=bar)
            except (KeyboardInterrupt, SystemExit):
                with suppress(ServiceError):
                    result.cancel()
                raise
        result.save(out)
        if result.children:
            _show_groups(options["group_by"], *result._split_children(), out)
        else:
            _show(result, out)


def _show(result: FinishedSelection, out: Path) -> None:
    show_ranking(Ranking.model_validate(result.details))
    show_worst(result.anomalies(WORST))
    echo(f"Wrote {', '.join(OUTPUT_FILES)} to {out}")


def _show_groups(
    column: str, children: Mapping[str, FinishedSelection], errors: Mapping[str, str], out: Path
) -> None:
    for group, child in children.items():
        echo(f"{column} {group}")
        show_ranking(Ranking.model_validate(child.details))
        show_worst(child.anomalies(WORST))
        print(flush=True)
    for group, reason in errors.items():
        eprint(f'Warning: Group "{group}" has no result. {reason}')
    written = f"{INDEX_FILE}, and a folder for each group with {', '.join(OUTPUT_FILES)},"
    echo(f"Wrote {written} to {out}")


def _check_folder(out: Path, source: Input, *, grouped: bool) -> None:
    """Check before the work that its result can be written, and would overwrite no data."""
    if is_url(out):
        raise InputError("--out is a folder, not a URL. `uoms score --out-table` writes a table.")
    existing = next(
        path for path in (out.absolute(), *out.absolute().parents) if os.access(path, os.F_OK)
    )
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f'Cannot write to "{out}": "{existing}" is not a writable folder.')
    for each in (out, *(found.parent for found in out.glob(f"*/{saved_copy.FOLDER}") if grouped)):
        saved_copy.require_no_verdicts_lost(each)
    for file in source.files():
        real, folder = file.resolve(), out.resolve()
        in_a_group = grouped and real.parent.parent == folder and real.name in OUTPUT_FILES
        if in_a_group or real in [(out / name).resolve() for name in (*OUTPUT_FILES, INDEX_FILE)]:
            raise InputError(f'The results would overwrite "{file}". Choose another --out.')
