import bz2
import gzip
import io
import json
import lzma
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uoms.core.errors import InputError, TooLargeError
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.formats import archives
from uoms.table_io.formats.archives import unpack
from uoms.table_io.read import read_table

FRAME = pd.DataFrame(np.arange(2000).reshape(500, 4) / 8, columns=list("abcd"))


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


CSV = FRAME.to_csv(index=False).encode()
SOURCES = {
    "csv": CSV,
    "csv with blank lines": CSV.replace(b"\n", b"\n\n"),
    "csv with a last separator": CSV.replace(b"\n", b",\n"),
    "gzip": gzip.compress(CSV),
    "json": FRAME.to_json(orient="records").encode(),
    "rows": FRAME.to_dict("records"),
    "parquet": FRAME.sample(frac=1, random_state=0).to_parquet(),
    "arrow": written(FRAME.to_feather),
    "npy": written(lambda file: np.save(file, FRAME.to_numpy())),
    "excel": written(lambda file: FRAME.to_excel(file, index=False)),
}


@pytest.mark.parametrize("name", SOURCES)
def test_a_table_at_the_limits_is_read_and_one_over_them_is_refused(name):
    source = SOURCES[name]
    assert read_table(source, limits=SizeLimits(cells=2000, columns=4)).frame.shape == (500, 4)
    with pytest.raises(InputError, match=r"more than 1,999 cells.* 499 rows of these 4 columns"):
        read_table(source, limits=SizeLimits(cells=1999))
    with pytest.raises(InputError, match="has 4 columns, and the limit is 3"):
        read_table(source, limits=SizeLimits(columns=3))


@pytest.mark.parametrize("limits", [SizeLimits(cells=100), SizeLimits(columns=1)])
def test_a_csv_far_over_a_limit_is_refused_before_it_is_parsed(limits):
    with pytest.raises(InputError, match="the limit"):
        read_table(CSV + b"1,2,3,4,5,6\n", limits=limits)


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_feather])
def test_compression_inside_a_format_counts_as_packing(write):
    frame = pd.DataFrame({"note": [f"{'x' * 1000}{row}" for row in range(500)]})
    content = written(lambda file: write(frame, file, compression="zstd"))
    assert len(content) < 50_000
    with pytest.raises(TooLargeError, match="unpacks to more than 256 KiB"):
        read_table(content, limits=SizeLimits(unpacked_bytes=1 << 18))


def depth(value):
    if not isinstance(value, list | dict):
        return 0
    return 1 + max(map(depth, value.values() if isinstance(value, dict) else value), default=0)


TRICKY_TEXT = st.text('[]{}"\\é', max_size=6)


@given(
    st.recursive(TRICKY_TEXT, lambda v: st.lists(v) | st.dictionaries(TRICKY_TEXT, v)),
    st.integers(1, 4),
)
def test_nesting_counts_brackets_outside_strings_only(value, limit):
    text, limits = json.dumps(value).encode(), SizeLimits(json_depth=limit)
    if depth(value) <= limit:
        limits.check_nesting(text)
    else:
        with pytest.raises(InputError, match=f"more than {limit} levels"):
            limits.check_nesting(text)


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_a_bomb_is_counted_and_not_kept_and_a_repetitive_file_is_read_whole(compress):
    content = b"first\n" + b"0" * (48 << 20) + b"\nlast"
    packed = compress(content[: 16 << 20]) + 2 * compress(b"0" * (16 << 20))
    packed += compress(content[48 << 20 :])
    assert unpack(packed, SizeLimits(len(content)))[0] == content
    tracemalloc.start()
    try:
        with pytest.raises(TooLargeError):
            unpack(packed, SizeLimits(len(content) - 1))
        assert tracemalloc.get_traced_memory()[1] < 40 << 20
    finally:
        tracemalloc.stop()


def test_a_bomb_is_refused_by_its_start(monkeypatch):
    """The damage at its end is never reached."""
    monkeypatch.setattr(archives, "_PROBED_BYTES", 1 << 20)
    half = 10 * gzip.compress(bytes(8 << 20))
    with pytest.raises(TooLargeError):
        unpack(half + b"x" * len(half), SizeLimits(100 << 20))
