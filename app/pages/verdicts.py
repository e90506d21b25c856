"""Ties each verdict in force to its place among all that were given, which tells its key."""

import json
from typing import Any

import numpy as np

from uoms.selection.review.answered import list_answered
from uoms.selection.review.known_labels import KnownLabels
from uoms.selection.workspace.folder import RevisionFiles, Workspace


def list_numbered(
    workspace: Workspace, revision: RevisionFiles, count: int
) -> tuple[dict[str, Any], list[int]]:
    """Give the newest verdicts in force as JSON holds them, and the place of each."""
    answered = list_answered(workspace, revision, count)
    known = KnownLabels(workspace, revision.read_verdicts())
    decided_by = np.full(len(known.lines), -1)
    for number, verdict in enumerate(revision.read_verdicts()):
        decided_by[known._covered(*verdict.ends)] = number
    lines = known.lines.index.get_indexer([each.start for each in answered.items])
    return json.loads(answered.model_dump_json()), decided_by[lines].tolist()
