"""A result as one HTML file that needs nothing else."""

from pydantic import BaseModel

from uoms.report.overview import Overview
from uoms.report.standalone_page import write_page
from uoms.selection.results.lines import Lines, draw_lines
from uoms.selection.workspace.folder import RevisionFiles, Workspace

_MODULES = (
    "dom",
    "charts",
    "lines",
    "ranking",
    "anomalies",
    "threshold",
    "ensembles",
    "result",
    "report",
)
_MAX_SENSORS, _ANOMALIES_IN_FULL = 12, 20


class _ReportData(BaseModel):
    title: str
    overview: Overview
    lines: Lines | None


def write_report(
    workspace: Workspace, outcome: RevisionFiles, overview: Overview
) -> tuple[bytes, str]:
    """Return the HTML page and its content security policy."""
    lines, ranking, words = None, overview.ranking, overview.words
    if ranking.series:
        worst = [each.row for each in overview.anomalies[:_ANOMALIES_IN_FULL]]
        sensors = overview.sensors[:_MAX_SENSORS]
        lines = draw_lines(workspace, outcome, sensors, in_full_around=worst)
    name = workspace.request.read().name
    title = " · ".join(filter(None, [name, ranking.group])) or "Anomaly report"
    members = " + ".join(member.name for member in ranking.recommended.members)
    summary = [
        f"Recommended: {members}. {words.why}",
        f"It flags {ranking.recommended.flagged:,} {words.flagged}. {words.threshold}",
        f"{words.sureness}. {words.stability} {words.caveat}",
    ]
    result = _ReportData(title=title, overview=overview, lines=lines).model_dump_json()
    return write_page(title, summary, result, _MODULES)
