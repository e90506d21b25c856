"""A revision as rows: its model, and its ranking for people who query the database."""

import hashlib
from collections.abc import Sequence
from typing import Any

from sqlalchemy import ARRAY, Connection, cast, delete, func, insert, select
from sqlalchemy.orm import Session

from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.model.descriptions import summarise_model
from uoms.detectors.model.model_file import unpack
from uoms.selection.workspace.ranking import Ranking
from uoms.storage.tables import (
    Base,
    CandidateRow,
    MetricRow,
    ModelRow,
    RankingRow,
    RankRow,
    RevisionRow,
)
from uoms.storage.values import new_id

_FIT_FIELDS = {"rank", "fit_seconds", "score_seconds", "device", "training_rows"}


def model_row(owner: str, content: bytes) -> ModelRow:
    """Make the row of a model file that a selection has written."""
    return ModelRow(
        id=new_id(),
        owner=owner,
        sha256=hashlib.sha256(content).hexdigest(),
        size_bytes=len(content),
        summary=summarise_model(unpack(content)).model_dump(mode="json"),
    )


def record(
    session: Session,
    selection_id: str,
    model: ModelRow,
    ranking: Ranking,
    candidates: Sequence[Candidate],
    folder: str | None = None,
    key_id: str | None = None,
    first_verdict: int | None = None,
) -> None:
    session.add(model)
    session.flush()
    own = {"selection_id": selection_id, "revision": ranking.revision}
    verdicts = {"key_id": key_id, "first_verdict": first_verdict}
    session.add(RevisionRow(**own, **verdicts, model_id=model.id, folder=folder))
    for earlier in (CandidateRow, RankingRow) if ranking.revision > 1 else ():
        session.execute(delete(earlier).where(earlier.selection_id == selection_id))
    session.add(
        RankingRow(
            selection_id=selection_id,
            method=ranking.method,
            aggregation=ranking.aggregation,
            seed=ranking.seed,
            total_rows=ranking.rows.total,
            flagged_rows=ranking.recommended.flagged,
            contamination=ranking.contamination.value,
            contamination_source=ranking.contamination.source,
            threshold=ranking.recommended.threshold,
            kemeny_optimal=ranking.kemeny.optimal,
            warnings=ranking.warnings,
        )
    )
    weights = {member.name: member.weight for member in ranking.recommended.members}
    results = {skipped.name: {"skipped_reason": skipped.reason} for skipped in ranking.skipped}
    results |= {entry.name: entry.model_dump(include=_FIT_FIELDS) for entry in ranking.ranking}
    session.flush()
    empty = dict.fromkeys([*_FIT_FIELDS, "skipped_reason"]) | {"selection_id": selection_id}
    rows = [
        empty | {"weight": weights.get(each.name)} | each.model_dump() | results[each.name]
        for each in candidates
    ]
    session.connection().execute(insert(CandidateRow), rows)
    metrics, ranks = [], []
    for entry in ranking.ranking:
        key = {"selection_id": selection_id, "candidate": entry.name}
        true = entry.evaluation.model_dump() if entry.evaluation else {}
        values = entry.metrics | {f"true_{name}": value for name, value in true.items()}
        metrics += [{**key, "metric": name, "value": value} for name, value in values.items()]
        ranks += [
            {**key, "aggregation": name, "rank": rank, "points": entry.points.get(name)}
            for name, rank in entry.ranks.items()
        ]
    _insert_many(session.connection(), MetricRow, metrics)
    _insert_many(session.connection(), RankRow, ranks)


def _insert_many(connection: Connection, table: type[Base], rows: list[dict[str, Any]]) -> None:
    """Send PostgreSQL an array for each column, which is far quicker than a statement a row."""
    if connection.dialect.name == "sqlite":
        connection.execute(insert(table), rows)
        return
    columns = list(table.__table__.columns)
    arrays = (cast([row[each.name] for row in rows], ARRAY(each.type)) for each in columns)
    connection.execute(insert(table).from_select(columns, select(*map(func.unnest, arrays))))
