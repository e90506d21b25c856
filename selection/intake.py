"""Checks a table against the options, and lays out a workspace that is ready to run."""

import hashlib

import pandas as pd

from selection.labels import read_labels
from selection.options import Options
from selection.records import Request
from selection.split import MIN_JUDGED
from selection.workspace import Workspace
from table_io.errors import InputError
from table_io.profile import profile_table, require_usable
from table_io.roles import THE_LABEL
from table_io.table import Table


def accept(table: Table, options: Options, workspace: Workspace, sha256: str | None) -> Request:
    """Raise InputError for whatever can be known to be wrong before any work is done.

    `sha256` is that of the uploaded file; data from memory is hashed by its values.
    """
    profile = profile_table(table, options)
    require_usable(profile)
    if options.train_rows is not None and options.train_rows > profile.rows - MIN_JUDGED:
        raise InputError(
            f"train_rows is {options.train_rows:,} of {profile.rows:,} rows. Leave at least "
            f"{MIN_JUDGED} rows to judge the candidates on."
        )
    frame, labels, anomaly_value = table.frame, None, None
    if options.label_column is not None:
        (label_column,) = (column.name for column in profile.columns if column.reason == THE_LABEL)
        labels, anomaly_value = read_labels(frame[label_column])
        frame = frame.drop(columns=label_column)
    request = Request(
        options=options,
        profile=profile,
        candidates=options.resolve_candidates(),
        dataset_sha256=sha256 or _hash_values(table.frame),
        anomaly_value=anomaly_value,
    )
    workspace.create()
    workspace.table.write(frame)
    if labels is not None:
        workspace.labels.write(labels)
    workspace.request.write(request)
    return request


def _hash_values(frame: pd.DataFrame) -> str:
    digest = hashlib.sha256(repr(list(frame.columns)).encode())
    digest.update(pd.util.hash_pandas_object(frame, index=False).to_numpy().tobytes())
    return digest.hexdigest()
