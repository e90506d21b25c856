"""A table that is too long to hold, in an Arrow file from which any rows are quickly taken."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from uoms.core.atomic import open_atomic
from uoms.detectors.arrays import Indices
from uoms.table_io.base.frames import as_frame

_BATCH_BYTES, _FRAME_BYTES = 1 << 20, 1 << 24


@dataclass(frozen=True)
class BatchFile:
    """All its batches but the last have one length. Frames are indexed by their rows' places."""

    path: Path

    def write(self, frames: Iterable[pd.DataFrame]) -> None:
        tables = (pa.Table.from_pandas(f, preserve_index=False, nthreads=1) for f in frames)
        schema = (first := next(tables)).schema.remove_metadata()
        length, rest = max(1, _BATCH_BYTES * len(first) // first.nbytes), schema.empty_table()
        packing = pa.ipc.IpcWriteOptions(compression="lz4")
        with open_atomic(self.path) as file, pa.ipc.new_file(file, schema, options=packing) as out:
            for table in chain([first], tables):
                rest = pa.concat_tables([rest, table.cast(schema)]).combine_chunks()
                out.write_table(rest.slice(0, full := len(rest) - len(rest) % length), length)
                rest = rest.slice(full)
            out.write_table(rest)

    def frames(
        self, columns: Sequence[str] | None = None, most_rows: int = 1 << 17
    ) -> Iterator[pd.DataFrame]:
        """Yield all the rows in order. A frame has at least one batch, whatever `most_rows` is."""
        with self._open(columns) as file:
            held, start, rows, size = list[pa.RecordBatch](), 0, 0, 0
            for number in range(file.num_record_batches):
                held.append(batch := file.get_batch(number))
                rows, size = rows + len(batch), size + batch.nbytes
                is_full = rows + len(batch) > most_rows or size >= _FRAME_BYTES
                if is_full or number + 1 == file.num_record_batches:
                    frame = as_frame(pa.Table.from_batches(held))
                    yield frame.set_axis(pd.RangeIndex(start, start + rows))
                    held, start, rows, size = [], start + rows, 0, 0

    def take(self, rows: Indices, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """Read the rows at these sorted places."""
        with self._open(columns) as file:
            numbers, within = np.divmod(rows, len(file.get_batch(0)))
            needed, firsts = np.unique(numbers, return_index=True)
            parts = zip(needed.tolist(), np.split(within, firsts[1:]), strict=False)
            batches = [file.get_batch(number).take(places) for number, places in parts]
            return as_frame(pa.Table.from_batches(batches, file.schema)).set_axis(rows)

    @contextmanager
    def _open(self, columns: Sequence[str] | None) -> Iterator[pa.ipc.RecordBatchFileReader]:
        with self.path.open("rb") as source:
            names = pa.ipc.open_file(source).schema.names
            wanted = None if columns is None else sorted({*map(names.index, columns)})
            yield pa.ipc.open_file(source, options=pa.ipc.IpcReadOptions(included_fields=wanted))
