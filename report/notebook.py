"""Results and models as a notebook shows them: plain HTML, in the notebook's own theme."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

import pandas as pd

from uoms.core.digits import brief, percent
from uoms.detectors.model.descriptions import ModelSummary
from uoms.report.summary import describe_worst, ranking_table, summarise_ranking
from uoms.selection.workspace.ranking import Ranking
from uoms.table_io.base.names import listing

_LEADERS, _MOST_LINES = 5, 20
_NO_MATHS = "tex2jax_ignore mathjax_ignore"
"""Without these classes, MathJax typesets whatever lies between two dollar signs."""


def selection_html(ranking: Ranking, anomalies: pd.DataFrame) -> str:
    words, recommended = summarise_ranking(ranking), ranking.recommended
    members = " + ".join(member.name for member in recommended.members)
    facts = {
        "Recommended": f"{members}. {words.why}",
        "Flagged": f"{recommended.flagged:,} {words.flagged}. {words.threshold}",
        words.sureness: words.stability,
    }
    worst = [(where, reason) for reason, where in describe_worst(anomalies)]
    skipped = [each.name for each in ranking.skipped]
    return _block(
        f"uoms.Selection, revision {ranking.revision}",
        _facts(facts),
        _table(["the worst" if recommended.flagged else "the oddest", "why"], worst),
        _table(*ranking_table(ranking, _LEADERS)),
        *(_paragraph(f"Warning: {each}") for each in ranking.warnings),
        _paragraph(f'Skipped: {listing(skipped)}. See details["skipped"].' if skipped else ""),
        _paragraph(words.caveat),
    )


def groups_html(rankings: Mapping[str, Ranking], errors: Mapping[str, str]) -> str:
    lines = [
        (
            group,
            " + ".join(member.name for member in ranking.recommended.members),
            f"{ranking.recommended.flagged:,} {(words := summarise_ranking(ranking)).flagged}",
            words.sureness,
        )
        for group, ranking in rankings.items()
    ]
    return _block(
        f"A selection for each of {len(rankings) + len(errors):,} groups",
        _table(["group", "recommended", "flagged", "how sure"], lines),
        _table(["group", "why it has no result"], list(errors.items())),
    )


def model_html(model: ModelSummary) -> str:
    threshold = f"Scores above {brief(model.threshold)}"
    if model.contamination is not None:
        threshold += f", as {percent(model.contamination, 1)} of its own rows had"
    reach = f"{model.look_back:,} steps back and {model.look_ahead:,} ahead"
    facts = {
        "Flags": threshold,
        "Needs": _columns(model.columns),
        "Also reads": _columns(model.optional_columns),
        "Repeats": listing(list(model.id_columns)) if model.id_columns else "",
        "Group": f"{model.group.column} = {model.group.value}" if model.group else "",
        "Looks": ("at the whole batch" if model.batch_only else reach) if model.timeline else "",
        "Holds training rows": "yes" if model.holds_training_rows else "no",
    }
    members = [(each.name, each.family, brief(each.weight)) for each in model.members]
    title = f"uoms.Model of a {'series' if model.timeline else 'table'}"
    return _block(title, _table(["detector", "family", "weight"], members), _facts(facts))


def frame_html(title: str, frame: pd.DataFrame, warnings: Iterable[str] = ()) -> str:
    """Show a result whose gist is one line and one table."""
    lines = [
        [brief(cell) if isinstance(cell, float) else cell for cell in line]
        for line in frame.astype(object).where(frame.notna(), "").itertuples(index=False)
    ]
    notes = (_paragraph(f"Warning: {each}") for each in warnings)
    return _block(title, _table(list(frame.columns), lines), *notes)


def progress_html(stage: str, done: int, total: int) -> str:
    bar = f'<progress value="{done}" max="{total}">' if total else "<progress>"
    count = f"{done:,}/{total:,} " if total else ""
    return f'<div class="{_NO_MATHS}">{bar}</progress> {count}{escape(stage)}</div>'


def _block(title: str, *parts: str) -> str:
    return f'<div class="{_NO_MATHS}"><p><b>{escape(title)}</b></p>{"".join(parts)}</div>'


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def _columns(types: Mapping[str, str]) -> str:
    named = [f"{name} ({kind})" for name, kind in types.items()]
    return listing(named, _MOST_LINES) if named else ""


def _cell(tag: str, value: object) -> str:
    return f'<{tag} style="text-align: left">{escape(str(value))}</{tag}>'


def _facts(facts: Mapping[str, str]) -> str:
    rows = (f"<tr>{_cell('th', k)}{_cell('td', v)}</tr>" for k, v in facts.items() if v)
    return f"<table><tbody>{''.join(rows)}</tbody></table>"


def _table(headings: Sequence[str], lines: Sequence[Sequence[object]]) -> str:
    if not lines:
        return ""
    head = "".join(_cell("th", each) for each in headings)
    body = "".join(
        f"<tr>{''.join(_cell('td', each) for each in line)}</tr>" for line in lines[:_MOST_LINES]
    )
    more = len(lines) - _MOST_LINES
    rest = _paragraph(f"And {more:,} more." if more > 0 else "")
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{rest}"
