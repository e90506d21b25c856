"""The values of --events: a file, or the times of known failures."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from uoms.core.errors import InputError
from uoms.core.paths import expanded
from uoms.table_io.types.date_formats import is_date


def _is_time(text: str) -> bool:
    return is_date(text) or re.fullmatch(r"-?[\d.]+", text) is not None


def parse_events(given: Sequence[str]) -> Path | list[str]:
    parts = [[each] if _is_time(each) else re.split(r"[,;\n]", each) for each in given]
    times = [each.strip() for own in parts for each in own if each.strip()]
    if len(given) == 1 and given[0] and os.access(expanded(given[0]), os.F_OK):
        return Path(given[0])
    if (wrong := next((each for each in times if not _is_time(each)), None)) is None:
        return times
    if len(given) > 1:
        raise InputError(f'Give --events one file, or only times. "{wrong:.200}" is not a time.')
    raise InputError(
        f'--events names the file "{given[0]:.200}", which does not exist. Check the path; or give '
        'start times, such as "2024-03-01 06:00,2024-03-09 14:30".'
    )
