"""The response to a large file, which is written to the disk as its pieces are scored."""

import json
import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import pandas as pd

from uoms.core.spill import Spill
from uoms.detectors.model.fitted import FittedModel
from uoms.selection.results.pieces.scoring import Scoring, Wanted, score_if_large
from uoms.serving.body_formats import BodyFormat, NativeFormat, ScoreColumns
from uoms.serving.page_format import WORST, PageFormat
from uoms.table_io.base.size_limits import SizeLimits


class SpooledResponse(NamedTuple):
    """The file holds the JSON, and after it the scores of all the rows, for `read_columns`."""

    path: Path
    json_bytes: int


def spool_if_large(
    model: FittedModel, file: Path, body_format: BodyFormat, limits: SizeLimits
) -> SpooledResponse | None:
    """Score a file in pieces, and write the response beside it. None if it is to be read whole."""
    if not isinstance(body_format, NativeFormat):
        return None
    is_for_page = isinstance(body_format, PageFormat)
    wanted = Wanted(WORST, True) if is_for_page else Wanted(body_format.top, body_format.explain)
    with (
        score_if_large(model, file, body_format.options, wanted, limits) as scoring,
        Spill[pd.DataFrame]() as kept,
    ):
        if scoring is None:
            return None
        scoring = replace(scoring, source=_kept_in(kept, scoring.source))
        with (path := file.with_name("response")).open("wb") as out:
            if isinstance(body_format, PageFormat):
                body_format.write_pieces(scoring, out)
            else:
                _write_native(scoring, body_format, out)
            json_bytes = out.tell()
            for frame in kept.read():
                pickle.dump(frame, out)
    return SpooledResponse(path, json_bytes)


def read_columns(file: BinaryIO, json_bytes: int) -> Iterator[ScoreColumns]:
    end = file.seek(0, 2)
    file.seek(json_bytes)
    while file.tell() < end:
        yield ScoreColumns.of(pickle.load(file), [])


def _kept_in(spill: Spill[pd.DataFrame], frames: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    for frame in frames:
        spill.add(frame.filter(["score", "is_anomaly", "timestamp"]))
        yield frame


def _write_native(scoring: Scoring, body_format: NativeFormat, out: BinaryIO) -> None:
    def last_fields() -> dict[str, Any]:
        return {"warnings": scoring.warnings, **(body_format.extra_fields or {})}

    if (top := body_format.top) is None:
        write_columns(scoring.frames(), out, scoring.has_fractions, last_fields)
    else:
        (worst,) = scoring.frames(top)
        lists = ScoreColumns.of(worst, []).worst(top).as_lists()
        out.write(json.dumps(lists | last_fields()).encode())


def write_columns(
    frames: Iterable[pd.DataFrame],
    out: BinaryIO,
    fractions: bool | None = None,
    last_fields: Callable[[], dict[str, Any]] = dict,
) -> None:
    """Write the JSON of `ScoreColumns.as_lists` for all the rows, which come in order."""
    numbers: dict[tuple[str, str], int] = {}
    with Spill[bytes]() as spill:
        for frame in frames:
            lists = ScoreColumns.of(frame, []).as_lists(fractions)
            lists.pop("rows", None)
            ids = {("ids", name): cells for name, cells in lists.pop("ids", {}).items()}
            for key, cells in ({("", name): own for name, own in lists.items()} | ids).items():
                number = numbers.setdefault(key, len(numbers))
                spill.add(json.dumps(cells)[1:-1].encode(), number)

        def write_lists(within: str) -> None:
            own = [(name, number) for (parent, name), number in numbers.items() if parent == within]
            for place, (name, number) in enumerate(own):
                out.write(f"{', ' * bool(place)}{json.dumps(name)}: [".encode())
                for index, text in enumerate(filter(None, spill.read(number))):
                    out.write(b", " * bool(index) + text)
                out.write(b"]")

        out.write(b"{")
        write_lists("")
        if any(parent for parent, _ in numbers):
            out.write(b', "ids": {')
            write_lists("ids")
            out.write(b"}")
    rest = json.dumps(last_fields())[1:].encode()
    out.write(rest if rest == b"}" else b", " + rest)
