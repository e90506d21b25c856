"""Findings and pattern models as people read them in a terminal."""

from pathlib import Path

from uoms._cli.display import show_json, show_table
from uoms._cli.output_checks import require_replaceable, require_writable
from uoms._cli.terminal import echo, print_warnings
from uoms._library.patterns import MODEL_FILE, OUTPUT_FILES, PatternModel, Patterns, load_patterns
from uoms.analyses.patterns.model import SavedPatterns
from uoms.analyses.patterns.schemas import Findings
from uoms.core.errors import InputError
from uoms.report import patterns

TOP = 20


def check_folder(out: Path | None, file: Path, applied: PatternModel | None = None) -> None:
    """Check where the results go. Applying a model must not overwrite another in that folder."""
    if out is None:
        return
    require_writable([out / name for name in OUTPUT_FILES], [file])
    if applied and _model_in(out / MODEL_FILE) not in (None, applied):
        raise InputError(
            f'"{out}" holds another pattern model, which would be overwritten. Choose another '
            "--out."
        )


def _model_in(path: Path) -> PatternModel | None:
    try:
        return load_patterns(path)
    except InputError:
        return None


def report(findings: Findings, out: Path | None, *, as_json: bool) -> None:
    if out is not None:
        Patterns(findings).save(out)
    if as_json:
        show_json(Patterns(findings).details)
    else:
        _show_frames(findings)
        if out is not None:
            echo(f"Wrote {out}; open patterns.html there for the charts.")
    print_warnings(findings.warnings)


def _show_frames(findings: Findings) -> None:
    notable = sorted((f for f in findings.frames if f.kind != "normal"), key=lambda f: -f.score)
    if notable:
        rounds = ["rounds"] if findings.rounds else []
        show_table(
            ["frame", "start", "class", "score", *rounds, "group"],
            (
                [f.frame, f.start, f.kind.replace("_", " "), f"{f.score:.2f}"]
                + [f"{f.detections} of {findings.rounds}" for _ in rounds]
                + [f.group]
                for f in notable[:TOP]
            ),
        )
    if len(notable) > TOP:
        print(f"And {len(notable) - TOP:,} more, which --out and --json list.")
    echo(patterns.summary(findings))
    if skipped := sum(each.frames for each in findings.skipped):
        print(f"Frames skipped as cut off or lacking readings: {skipped:,}.")


def show_model(model: SavedPatterns) -> None:
    print(
        f"Frames of {model.frame:,} steps as {model.word_length} symbols from a to "
        f"{model.sax.letters[-1]}, normalised by {model.scope}. Threshold {model.threshold:.4g}."
    )
    for number, pattern in enumerate(model.patterns):
        print(f"{number:>3}  {pattern}")
    show_table(
        ["distance", *map(str, range(len(model.patterns)))],
        ([number, *(f"{d:.2f}" for d in row)] for number, row in enumerate(model.distances())),
    )


def write_model(model: PatternModel, out: Path) -> None:
    require_writable([out])
    require_replaceable(out, "a pattern model", lambda path: _model_in(path) is not None)
    model.save(out)
    show_model(model._saved)
    echo(f"Wrote {out}")
