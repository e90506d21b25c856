"""Rows for tests of the database."""

from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.selection.options.schema import parse_options
from uoms.storage.deployments.tables import DeploymentRow
from uoms.storage.tables import DatasetRow, SelectionRow
from uoms.storage.values import new_id
from uoms.workers import lifecycle


def dataset_row(owner="ann", **values):
    return DatasetRow(
        id=new_id(), owner=owner, sha256="", size_bytes=0, options={}, profile={}, **values
    )


def add_deployment(database, name):
    """It has no model."""
    with database.sessions.begin() as session:
        session.add(row := DeploymentRow(id=new_id(), owner="ann", name=name, version=1))
    return row.id


def add_selection(turn, owner="ann", values=None, second_stage=(), **given):
    """By default with three candidates that are a unit each."""
    options = parse_options({"candidates": ["knn-k5", "hbos-b10", "kde-b1"]} | given)
    candidates = options.resolve_candidates()
    row = SelectionRow(
        id=new_id(),
        owner=owner,
        options=options.model_dump(mode="json"),
        total=len(candidates),
        request_sha256="",
        **values or {},
    )
    lifecycle.plan(turn, row, options, candidates, [CATALOGUE[name] for name in second_stage])
    return row.id
