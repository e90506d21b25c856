"""Findings as JSON, CSV and a page."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from uoms.analyses.patterns.finding import apply_patterns, find_patterns
from uoms.analyses.patterns.model import SavedPatterns
from uoms.analyses.patterns.options import ApplyOptions, Asked, FindOptions
from uoms.analyses.patterns.schemas import Findings
from uoms.report.one_file import write_page
from uoms.selection.results.score_formats import to_csv
from uoms.table_io.base.size_limits import SizeLimits

Format = Literal["json", "csv", "html"]
Shape = Literal[Format, "readings", "page"]
"""Those, JSON with the readings, and all that the service's own page needs."""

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
    """With its content security policy."""
    title = f"Patterns of {findings.column}"
    return write_page(title, [summary(findings)], findings.model_dump_json(), _MODULES)


def as_json(findings: Findings, *, readings: bool = False) -> bytes:
    return findings.model_dump_json(exclude=None if readings else {"readings"}).encode()


class ForThePage(BaseModel):
    findings: Findings
    csv: str


def answer(
    file: Path,
    asked: Asked[ApplyOptions],
    model: SavedPatterns | None,
    shape: Shape,
    ceilings: SizeLimits,
) -> tuple[bytes, str | None]:
    """What a service asks of a child process: the body, and for HTML its policy."""
    if model is not None:
        findings = apply_patterns(model, file.read_bytes(), asked, ceilings)
    else:
        assert isinstance(asked.own, FindOptions)
        findings = find_patterns(file.read_bytes(), Asked(asked.table, asked.own), ceilings)
    if shape == "html":
        return as_page(findings)
    if shape == "page":
        both = ForThePage(findings=findings, csv=as_csv(findings).decode())
        return both.model_dump_json().encode(), None
    if shape == "csv":
        return as_csv(findings), None
    return as_json(findings, readings=shape == "readings"), None
