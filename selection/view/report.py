"""A result as one HTML file that needs nothing else."""

import re
from collections.abc import Sequence
from functools import cache
from html import escape

from pydantic import BaseModel

from selection.view import assets
from selection.view.lines import Lines, draw_lines
from selection.view.overview import Overview
from selection.workspace import Outcome, Workspace

_MODULES = ("dom", "charts", "lines", "ranking", "anomalies", "result", "report")
_LINKING = re.compile(r"^import [^;]*;\n|^export ", re.MULTILINE)
_SENSORS, _IN_FULL = 12, 20

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="icon" href="data:,">
<style>{style}</style>
</head>
<body>
<main id="main">
<noscript><h1>{title}</h1>{summary}<p>The charts need JavaScript.</p></noscript>
</main>
<script type="application/json" id="result">{result}</script>
<script>{plotly}</script>
<script type="module">{script}</script>
</body>
</html>
"""


class _Result(BaseModel):
    title: str
    overview: Overview
    lines: Lines | None


@cache
def _fixed_parts(modules: tuple[str, ...]) -> dict[str, str]:
    def read(name: str) -> str:
        return (assets.FOLDER / name).read_text(encoding="utf-8")

    script = "".join(_LINKING.sub("", read(f"{name}.js")) for name in modules)
    plotly, style = assets.plotly_script().read_text(encoding="utf-8"), read("result.css")
    scripts = " ".join(map(assets.hash_source, (plotly, script)))
    policy = assets.policy(scripts, assets.hash_source(style))
    return {"script": script, "plotly": plotly, "style": style, "policy": policy}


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
    return write_page(
        title, summary, _Result(title=title, overview=overview, lines=lines), _MODULES
    )


def write_page(
    title: str, summary: Sequence[str], content: BaseModel, modules: tuple[str, ...]
) -> tuple[bytes, str]:
    """Each module comes after those that it imports, and the last one draws the `content`.

    They become one script, so their top-level names differ.
    """
    page = _PAGE.format(
        title=escape(title),
        summary="".join(f"<p>{escape(each)}</p>" for each in summary),
        # No cell can then end the element, or open a comment in it.
        result=content.model_dump_json().replace("<", "\\u003c"),
        **_fixed_parts(modules),
    )
    return page.encode(), _fixed_parts(modules)["policy"]
