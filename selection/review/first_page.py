"""A revision's first questions and worst anomalies, which that of a large upload stores.

Working either out reads all the rows. They are at hand while the revision is being written.
"""

from typing import Self

import pandas as pd
from pydantic import BaseModel

from uoms.core.atomic import write_atomic
from uoms.selection.results.anomalies import Anomaly, Span
from uoms.selection.workspace.folder import RevisionFiles

MANY_ROWS = 20_000
"""With fewer, reading the rows is a small part of a request."""
QUESTIONS, ANOMALIES = 20, 100


class FirstPage(BaseModel):
    questions: list[Span | Anomaly]
    anomalies: list[Span | Anomaly]
    anomaly_count: int
    dates: list[str] = []
    """The columns whose values JSON has turned from dates into text."""

    @classmethod
    def read(cls, revision: RevisionFiles) -> Self | None:
        if not revision.first_page.exists():
            return None
        page = cls.model_validate_json(revision.first_page.read_bytes())
        for values in (each.values for each in (*page.questions, *page.anomalies)):
            values |= {name: values[name] and pd.Timestamp(values[name]) for name in page.dates}
        return page

    def write(self, revision: RevisionFiles) -> None:
        cells = (c for each in (*self.questions, *self.anomalies) for c in each.values.items())
        self.dates = sorted({name for name, value in cells if isinstance(value, pd.Timestamp)})
        write_atomic(revision.first_page, self.model_dump_json().encode())


def stored_questions(revision: RevisionFiles, count: int) -> list[Span | Anomaly] | None:
    """Give the first questions, if so many are stored. They are the same for any `count`."""
    page = FirstPage.read(revision) if count <= QUESTIONS else None
    return page.questions[:count] if page else None


def stored_anomalies(
    revision: RevisionFiles, start: int, count: int
) -> tuple[list[Span | Anomaly], int] | None:
    """Give what `list_anomalies` would, if the stored page holds it."""
    page = FirstPage.read(revision)
    if page is None or min(start + count, page.anomaly_count) > len(page.anomalies):
        return None
    return page.anomalies[start : start + count], page.anomaly_count
