"""A page as one HTML file that needs nothing else."""

import re
from collections.abc import Sequence
from functools import cache
from html import escape

from uoms.core.full_install import require_full_install
from uoms.report import assets

_LINKING = re.compile(r"^import [^;]*;\n|^export ", re.MULTILINE)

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


@cache
def _fixed_parts(modules: tuple[str, ...]) -> dict[str, str]:
    def read(name: str) -> str:
        return (assets.FOLDER / name).read_text(encoding="utf-8")

    script = "".join(_LINKING.sub("", read(f"{name}.js")) for name in modules)
    plotly, style = assets.plotly_script().read_text(encoding="utf-8"), read("result.css")
    scripts = " ".join(map(assets.hash_source, (plotly, script)))
    policy = assets.policy(scripts, assets.hash_source(style))
    return {"script": script, "plotly": plotly, "style": style, "policy": policy}


def write_page(
    title: str, summary: Sequence[str], result: str, modules: tuple[str, ...]
) -> tuple[bytes, str]:
    """Return the page and its content security policy. `result` is the JSON that it draws.

    Each of `modules` comes after those that it imports. They become one script, so their
    top-level names differ.
    """
    require_full_install("A report with charts")
    page = _PAGE.format(
        title=escape(title),
        summary="".join(f"<p>{escape(each)}</p>" for each in summary),
        # No cell can then end the element, or open a comment in it.
        result=result.replace("<", "\\u003c"),
        **_fixed_parts(modules),
    )
    return page.encode(), _fixed_parts(modules)["policy"]
