"""A result as one HTML file that needs nothing else."""

from pydantic import BaseModel

from uoms.report.one_file import write_page
from uoms.report.overview import Overview
from uoms.selection.results.lines import Lines, draw_lines
from uoms.selection.workspace.folder import Outcome, Workspace

_MODULES = ("dom", "charts", "lines", "ranking", "anomalies", "ensembles", "result", "report")
_SENSORS, _IN_FULL = 12, 20


class _Result(BaseModel):
    title: str
    overview: Overview
    lines: Lines | None


def write_report(workspace: Workspace, outcome: Outcome, overview: Overview) -> tuple[bytes, str]:
    """The page, and its content security policy."""
    lines, ranking, words = None, overview.ranking, overview.words
    if ranking.series:
        worst = [each.row for each in overview.anomalies[:_IN_FULL]]
        lines = draw_lines(workspace, outcome, overview.sensors[:_SENSORS], in_full_around=worst)
    name = workspace.request.read().name
    title = " · ".join(filter(None, [name, ranking.group])) or "Anomaly report"
    members = " + ".join(member.name for member in ranking.recommended.members)
    summary = [
        f"Recommended: {members}. {words.why}",
        f"It flags {ranking.recommended.flagged:,} {words.flagged}. {words.threshold}",
        f"{words.sureness}. {words.stability} {words.caveat}",
    ]
    result = _Result(title=title, overview=overview, lines=lines).model_dump_json()
    return write_page(title, summary, result, _MODULES)
