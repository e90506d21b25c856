"""Has small files read in pieces, as large ones are."""

import os
from unittest import mock

from uoms.table_io.pieces.sizes import VARIABLE


def megabytes_for(piece_bytes):
    return str(32 * piece_bytes / 2**20)


def pieces_of(piece_bytes):
    return mock.patch.dict(os.environ, {VARIABLE: megabytes_for(piece_bytes)})
