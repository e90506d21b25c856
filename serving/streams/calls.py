"""What a service does for its streams in a child process."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from uoms.detectors.model.model_file import unpack
from uoms.serving.body_formats import checked_rows
from uoms.serving.streams.acceptance import Training, prepare_training
from uoms.serving.streams.batches import Batch
from uoms.serving.streams.layout import Layout
from uoms.serving.streams.options import parse_replay_options
from uoms.serving.streams.reading import NewRows, read_body
from uoms.serving.streams.replay import replay
from uoms.serving.streams.state import Episode, StreamState
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.formats.json_text import json_object


def read_file(
    model: Path, file: Path, options: ReadOptions | None, limits: SizeLimits, most_rows: int
) -> NewRows:
    layout = Layout(unpack(model, to_score=False))
    return read_body(file.read_bytes(), layout, options, limits, most_rows)


def replay_file(model: Path, file: Path, given: dict[str, Any], limits: SizeLimits) -> bytes:
    """Replay a file, or {"rows": […]} with any options beside them."""
    loaded, content = unpack(model), file.read_bytes()
    source: object = content
    if isinstance((body := json_object(content, limits) or {}).get("rows"), list):
        source, given = checked_rows(body.pop("rows"), loaded, limits), given | body
    events = _as_events(given.pop("events", None), limits)
    result = replay(loaded, source, events, *parse_replay_options(given), limits)
    return result.model_dump_json().encode()


def _as_events(given: object, limits: SizeLimits) -> object:
    """A form's field holds JSON, or the text of a file of events. It is never taken for a path."""
    if not isinstance(given, str):
        return given
    limits.check_nesting(content := given.encode(errors="replace"))
    with suppress(ValueError):
        if isinstance(parsed := json.loads(content), list | int | float):
            return parsed
    return content


def training_of(
    model: Path,
    state: StreamState,
    batches: Sequence[bytes],
    incidents: Sequence[tuple[Episode, bool | None]],
    since: object,
) -> Training:
    kept = [Batch.unpack(each) for each in batches]
    return prepare_training(Layout(unpack(model, to_score=False)), state, kept, incidents, since)
