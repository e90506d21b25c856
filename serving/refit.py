"""A model's own candidates, trained on new data. It runs as a selection with the choice made."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from uoms.core.errors import InputError
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.model.manifest import Manifest, ModelMember
from uoms.detectors.model.model_file import unpack
from uoms.detectors.model.similarity import VerdictSimilarity
from uoms.selection.options.schema import CustomCandidate, Options, parse_options
from uoms.selection.steps.intake import Intake, accept
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.records import KeptVerdicts
from uoms.serving.verdicts import SpanVerdict, apply_verdicts
from uoms.table_io.base.frames import TEXT
from uoms.table_io.base.identifiers import as_names
from uoms.table_io.base.names import listing
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.base.table import Table
from uoms.table_io.profile.groups import in_group
from uoms.table_io.profile.roles import reason_unusable
from uoms.table_io.read import read_table

_CARRIED = ("method", "seed", "device", "causal", "min_coverage", "known_good", "direction")
_CARRIED_FOR_SERIES = ("step", "combine", "max_gap", "fill", "period", "timezone", "closed")
_BEFORE_BASELINES = {"baseline": "none", "sensor_checks": False}
"""A model of 0.1.0 has neither option, and is trained again as it was."""
_EMPTY = {"numeric": "float64", "boolean": "float64", "datetime": "datetime64[us]"}


def refit_options(model_file: Path, reading: ReadOptions) -> Options:
    manifest = unpack(model_file.read_bytes(), to_score=False).manifest
    timeline, members = manifest.timeline, _trainable(manifest)
    carried = _CARRIED + (_CARRIED_FOR_SERIES if timeline else ())
    given = {name: manifest.options.get(name) for name in carried}
    given |= {name: manifest.options.get(name, off) for name, off in _BEFORE_BASELINES.items()}
    given |= reading.model_dump(include=set(ReadOptions.model_fields))
    given |= _threshold_rule(manifest)
    if timeline and (grid := timeline.grid):
        given |= {"sensor_column": grid.sensor_column, "value_column": grid.value_column}
    return parse_options(
        given
        | {
            "candidates": [each.model_dump(include={"family", "params"}) for each in members],
            "kind": "series" if timeline else "table",
            "time_column": manifest.time_column,
            "id_columns": list(manifest.reading.id_types or ()),
            "peers": [each.name for each in manifest.preprocessing.cells if each.peer],
            "refit": True,
        }
    )


def _threshold_rule(manifest: Manifest) -> dict[str, Any]:
    rule = {
        name: manifest.options.get(name) for name in ("contamination", "alarm_rate", "percentile")
    }
    source, reviewed = manifest.threshold_source, len(_trainable(manifest)) < len(manifest.members)
    if reviewed and source not in ("alarm_rate", "given", "fixed"):
        return {"contamination": min(manifest.contamination or 0, 0.5)}
    if source is None and manifest.options.get("method") == rule["contamination"] == "auto":
        return {"contamination": "legacy"}
    return rule


def accept_refit(
    model_file: Path,
    file: Path,
    sha256: str,
    name: str | None,
    options: Options,
    limits: SizeLimits,
    draft: Workspace,
    verdicts: Sequence[SpanVerdict] = (),
) -> Intake:
    """Accept new data, of which the new model reads the old one's columns, as the same types."""
    model = unpack(model_file.read_bytes(), to_score=False)
    manifest, data = model.manifest, file.read_bytes()
    table = _as_in_training(read_table(data, options, model.expected, limits), manifest)
    table, normal_spans = apply_verdicts(table, manifest.time_column, verdicts)
    features = manifest.preprocessing.spans()
    if options.sensor_column is not None:
        present = as_names(table.frame[options.sensor_column]).cat.categories
        options = options.model_copy(update={"keep": tuple(n for n in features if n in present)})
    else:
        table = replace(table, watched=frozenset(features))
        used = {
            *features,
            manifest.time_column,
            *(each.name for each in manifest.preprocessing.cells),
        }
        roles = {
            "keep": tuple(name for name in features if not reason_unusable(table, name)),
            "ignore": tuple(name for name in table.types if name not in used),
        }
        sides = {name: side for name, side in options.direction.items() if name in roles["keep"]}
        options = options.model_copy(update=roles | {"direction": sides})
    intake = accept(table, options, draft, sha256, limits, name)
    request, members = draft.request.read(), _trainable(manifest)
    if lost := [name for name in features if name not in request.features]:
        raise InputError(
            f"The data has no values for {listing(lost)}, so a refitted model would never read "
            "that again. Give data that has them, or run a new selection without."
        )
    request.group, request.normal_spans = manifest.group, normal_spans
    request.kept = {_candidate(member).name: member.weight for member in members}
    if isinstance(last := model.detectors[-1], VerdictSimilarity):
        state = {name: array.tolist() for name, array in last.state.items()}
        draft.kept_verdicts.write(
            KeptVerdicts(
                members=manifest.members, state=state, preprocessing=manifest.preprocessing
            )
        )
    if manifest.threshold_source == "fixed":
        request.kept_threshold = manifest.threshold
    draft.request.write(request)
    return intake


def _trainable(manifest: Manifest) -> list[ModelMember]:
    return [member for member in manifest.members if member.family != VerdictSimilarity.family]


def _candidate(member: ModelMember) -> Candidate:
    return CustomCandidate(family=member.family, params=member.params).resolve()


def _as_in_training(table: Table, manifest: Manifest) -> Table:
    """Keep the rows of the model's group and sensors, under all of its columns and no others."""
    frame, timeline = table.frame, manifest.timeline
    if manifest.group:
        frame = frame[in_group(frame, manifest.group)]
    if timeline and timeline.grid and (column := timeline.grid.sensor_column):
        frame = frame[np.asarray(as_names(frame[column]).isin(timeline.sensors))]
    absent = {
        name: pd.Series(index=frame.index, dtype=_EMPTY.get(kind, TEXT))
        for name, kind in manifest.columns.items()
        if name not in frame
    }
    whole = pd.concat([frame, pd.DataFrame(absent, index=frame.index)], axis=1)
    frame = whole[list(manifest.columns)].reset_index(drop=True)
    return replace(table, frame=frame, types=dict(manifest.columns))
