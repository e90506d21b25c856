"""Findings as JSON, CSV and a page."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from uoms.analyses.patterns.detection import apply_patterns, find_patterns
from uoms.analyses.patterns.model import SavedPatterns
from uoms.analyses.patterns.options import ApplyOptions, FindOptions, PatternOptions
from uoms.analyses.patterns.schemas import Findings
from uoms.analyses.patterns.sensor import read_sensor
from uoms.core.errors import InputError
from uoms.report.standalone_page import write_page
from uoms.selection.results.score_formats import to_csv
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.read import read_table

Format = Literal["json", "csv", "html"]
Rendering = Literal[Format, "readings", "page"]
"""A format, or JSON with the readings, or all that the service's own page needs."""

_MODULES = ("dom", "charts", "frame_charts", "findings", "findings_report")


def summary(findings: Findings) -> str:
    flagged, patterns = sum(f.is_anomaly for f in findings.frames), len(findings.model.patterns)
    return (
        f"{flagged:,} of {len(findings.frames):,} frames of {findings.frame_length} in "
        f'"{findings.column}" {"is" if flagged == 1 else "are"} farther than '
        f"{findings.model.threshold:.3g} from "
        + ("the pattern." if patterns == 1 else f"all {patterns} patterns.")
    )


def as_csv(findings: Findings) -> bytes:
    return to_csv(findings.frame_table().astype({"voted": "Int64"}))


def as_page(findings: Findings) -> tuple[bytes, str]:
    """Return the HTML page and its content security policy."""
    title = f"Patterns of {findings.column}"
    return write_page(title, [summary(findings)], findings.model_dump_json(), _MODULES)


def as_json(findings: Findings, *, readings: bool = False) -> bytes:
    return findings.model_dump_json(exclude=None if readings else {"readings"}).encode()


class PageData(BaseModel):
    findings: Findings
    csv: str


def list_sensors(
    file: Path, options: PatternOptions[ApplyOptions], limits: SizeLimits
) -> list[str]:
    """List a file's sensors, or its columns of numbers if the options do not yet make a series."""
    table = read_table(file.read_bytes(), options.table, limits=limits)
    try:
        return read_sensor(table, options, limits).all_names
    except InputError:
        return [name for name, kind in table.types.items() if kind == "numeric"]


def run_and_render(
    file: Path,
    options: PatternOptions[ApplyOptions],
    model: SavedPatterns | None,
    rendering: Rendering,
    limits: SizeLimits,
) -> tuple[bytes, str | None]:
    """Find or apply patterns. Return a response's body, and for HTML its security policy."""
    content = file.read_bytes()
    if model is not None:
        findings = apply_patterns(model, content, options, limits)
    else:
        assert isinstance(options.own, FindOptions)
        findings = find_patterns(content, PatternOptions(options.table, options.own), limits)
    if rendering == "html":
        return as_page(findings)
    if rendering == "page":
        both = PageData(findings=findings, csv=as_csv(findings).decode())
        return both.model_dump_json().encode(), None
    if rendering == "csv":
        return as_csv(findings), None
    return as_json(findings, readings=rendering == "readings"), None
