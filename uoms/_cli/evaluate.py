"""The work of `uoms evaluate`, and what it prints."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from uoms._cli.display import TOP, show_json, show_table, three_decimals
from uoms._cli.event_times import parse_events
from uoms._cli.output_checks import require_replaceable, require_writable
from uoms._cli.terminal import echo, eprint, print_warnings
from uoms._library import saved_copy
from uoms._library.evaluate import evaluate_events
from uoms._library.events import OUTPUT_FILES, EventEvaluation
from uoms._library.selection import reopen
from uoms.analyses.events.result import EventResult
from uoms.core.errors import InputError
from uoms.core.paths import expanded
from uoms.core.printing import printable
from uoms.selection.workspace.folder import Workspace
from uoms.table_io.formats.archives import is_model_file


def run_evaluation(
    sources: Sequence[str],
    events: Sequence[str],
    options: dict[str, Any],
    server: str | None,
    out: Path | None,
    model_file: Path | None,
    *,
    as_json: bool,
) -> None:
    given = parse_events(events)
    with _open_scores(sources, server) as scores:
        _check_outputs(out, model_file, scores, given)
        evaluation = evaluate_events(scores, given, **options)
        if as_json:
            show_json(evaluation.details)
        else:
            _show(evaluation)
        if out:
            evaluation.save(out)
            eprint(f"Wrote {', '.join(OUTPUT_FILES)} to {out}")
        if model_file:
            evaluation.export().save(model_file)
            eprint(f"Wrote {evaluation.best} to {model_file}")


def _require_found(path: Path) -> None:
    if not os.access(path, os.F_OK):
        is_clock = re.fullmatch(r"\d\d?:\d\d\S*", str(path))
        advice = 'Quote a time with its date: "2024-03-01 06:00"' if is_clock else "Check the path"
        raise InputError(f'The file or folder "{path!s:.200}" does not exist. {advice}.')


@contextmanager
def _open_scores(sources: Sequence[str], server: str | None) -> Iterator[object]:
    paths = list(map(expanded, sources))
    if server is None:
        for path in paths:
            _require_found(path)
    if server is None and not any(map(os.path.isdir, paths)):
        yield paths
    elif len(sources) > 1:
        raise InputError("Give one selection, or only files of scores.")
    elif server is not None:
        from uoms._cli.remote import connected

        if os.access(paths[0], os.F_OK):
            raise InputError("With --server, give a selection's id. Files need no service.")
        with connected(server) as client:
            yield client.selection(sources[0])
    else:
        selection = reopen(paths[0])
        try:
            yield selection
        finally:
            # Even after Ctrl-C, so that the next run goes on from there.
            with suppress(OSError):
                selection._score_cache.copy_to(Workspace(paths[0] / saved_copy.FOLDER))


def _check_outputs(
    out: Path | None, model_file: Path | None, scores: object, events: object
) -> None:
    """Check before the work that its result can be written, and would overwrite no input."""
    if model_file and isinstance(scores, list):
        raise InputError("--export needs a selection: files of scores hold no model.")
    targets = [out / name for name in OUTPUT_FILES] if out else []
    given = [*(scores if isinstance(scores, list) else []), events]
    require_writable(targets, inputs := [each for each in given if isinstance(each, Path)])
    if model_file:
        require_writable([model_file], inputs)
        require_replaceable(model_file, "a model", is_model_file)


def _show(evaluation: EventEvaluation) -> None:
    result = evaluation._result
    label = next(each.label for each in result.lengths if each.window == result.window)
    print(
        f"Windows of {label}, by {result.aggregation}: {result.positives:,} before an event, and "
        f"{result.negatives:,} others. An AUC of 0.5 is chance."
    )
    _show_detectors(result)
    _show_lengths(result)
    samples = result.samples
    echo(
        f"{result.detector}: {samples.used:,} samples used, {samples.in_stops:,} in stops, "
        f"{samples.after_last_event:,} after the last event, {samples.unscored:,} unscored."
    )
    if result.thresholds:
        judged = [(each.alpha, "windows", each.window) for each in result.thresholds]
        judged += [(each.alpha, "ranges", each.range) for each in result.thresholds]
        rows = [[a, by, *map(three_decimals, (q.precision, q.recall, q.f1))] for a, by, q in judged]
        show_table(["alpha", "by", "precision", "recall", "F1"], rows)
    for how, found in result.comparisons.items():
        differing = sum(pair.differ for pair in found.pairs)
        print(
            f"Friedman test by {how}, over {found.blocks} lengths: p = {found.p_value:.2g}; "
            f"{differing:,} of {len(found.pairs):,} pairs differ. The lengths share their data, so "
            "this only indicates."
        )
    print_warnings([*evaluation.warnings, *(f"{s.name} {s.reason}." for s in result.skipped)])


def _show_detectors(result: EventResult) -> None:
    at = [each.window for each in result.lengths].index(result.window)
    ranked = any(each.label_free_rank for each in result.detectors)
    # The recommended model and XGBOD are shown wherever they rank.
    pinned = {d.name for d in result.detectors if ranked and not d.label_free_rank}
    pinned.add(result.detector)
    shown = [d for i, d in enumerate(result.detectors) if i < TOP or d.name in pinned]
    aggregations = list(shown[0].aucs)
    show_table(
        ["rank", "detector", *(aggregations if len(aggregations) > 1 else ["AUC"])]
        + ["rank without labels"] * ranked,
        (
            [d.rank, d.name, *(three_decimals(d.aucs[how][at]) for how in aggregations)]
            + [d.label_free_rank] * ranked
            for d in shown
        ),
        unbroken="detector",
    )


def _show_lengths(result: EventResult) -> None:
    aucs = {each.name: each.aucs[result.aggregation] for each in result.detectors}
    several, rows = len(aucs) > 1, []
    for i, each in enumerate(result.lengths):
        row = [each.label, each.positives, each.negatives, three_decimals(aucs[result.detector][i])]
        if several and (best := each.best[result.aggregation]):
            row += [best, three_decimals(aucs[best][i])]
        rows.append(row)
    headings = ["window", "positive", "negative", printable(result.detector)]
    show_table(headings + ["best", "AUC"] * several, rows)
