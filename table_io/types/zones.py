"""Time zones as they follow a time: an offset, an abbreviation or a place."""

import zoneinfo
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from uoms.table_io.base.arrays import Datetimes, Floats
from uoms.table_io.base.cells import map_distinct

_HOURS: dict[str, float] = {
    name: hours
    for hours, names in {
        -10: "hst", -9: "akst", -8: "pst akdt", -7: "mst pdt", -6: "cst mdt", -5: "est cdt",
        -4: "edt ast", -3.5: "nst", -3: "adt brt art", -2.5: "ndt", 0: "z utc gmt wet",
        1: "west bst cet mez wat", 2: "cest mesz eet sast cat", 3: "eest msk eat trt", 5: "pkt",
        5.5: "ist", 7: "ict wib", 8: "sgt hkt awst myt pht", 9: "jst kst", 9.5: "acst",
        10: "aest", 10.5: "acdt", 11: "aedt", 12: "nzst", 13: "nzdt",
    }.items()
    for name in names.split()
}  # fmt: skip
# Each also names a zone elsewhere, unless its other season occurs too.
_DOUBTFUL = {"cst": "cdt", "ist": "gmt", "ast": "adt"}
ABBREVIATION = f"(?P<zone>{'|'.join(_HOURS)})?"
ZONE = (
    rf" ?\(?{ABBREVIATION}"
    r" ?(?:(?P<sign>[+-])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?(?: [a-z]{3,5})?)?\)?"
    r"(?: \([a-zä ]+\)| ?\[?(?P<place>[a-z]{2,}/[a-z_/-]+)\]?)?"
)


def zone_name(given: str) -> str:
    """The place that an option names, in any letter case. Raises ValueError if there is none."""
    known = {each.lower(): each for each in zoneinfo.available_timezones()}
    if (name := given.strip().lower()) not in known:
        near = [known[each] for each in known if each.endswith(f"/{name}")]
        raise ValueError(f"Name a zone such as {min(near, default='Europe/Rome')} or UTC")
    return known[name]


def abbreviated_seconds(names: pa.Array) -> Floats:
    """How far ahead of UTC each abbreviation is. Beside GMT, IST is Irish summer time."""
    hours = _HOURS | {"ist": 1} if "gmt" in names.unique().to_pylist() else _HOURS
    return map_distinct(names, hours.__getitem__, 0) * 3600


def offset_seconds(fields: Mapping[str, pa.Array]) -> Floats:
    """How far ahead of UTC each time is. An offset in figures counts for more than a name."""
    sign = map_distinct(fields["sign"], lambda sign: -1 if sign == "-" else 1, 0)
    hour, minute = (map_distinct(fields[part], float, 0) for part in ("zone_hour", "zone_minute"))
    return np.where(sign, sign * (hour * 3600 + minute * 60), abbreviated_seconds(fields["zone"]))


def warning(fields: Mapping[str, pa.Array]) -> str | None:
    """How an abbreviation of more than one meaning was taken, if there is one."""
    seen = fields["zone"].filter(fields["sign"].is_null()).unique().to_pylist()
    for name, partner in _DOUBTFUL.items():
        if name in seen and partner not in seen:
            return f"{name.upper()} names several zones, and was taken as UTC{_HOURS[name]:+g}"
    return None


def from_places(times: Datetimes, fields: Mapping[str, pa.Array]) -> Datetimes:
    """Times in UTC where a place such as Europe/Berlin was all that named their zone."""
    places = pc.if_else(
        pc.and_(fields["sign"].is_null(), fields["zone"].is_null()), fields["place"], None
    )
    if not (seen := places.drop_null().unique().to_pylist()):
        return times
    known, times = {name.lower(): name for name in zoneinfo.available_timezones()}, times.copy()
    for place in seen:
        rows = pc.equal(places, place).fill_null(False).to_numpy(zero_copy_only=False)
        times[rows] = _to_utc(times[rows], known[place]) if place in known else "NaT"
    return times


def _to_utc(times: Datetimes, place: str) -> Datetimes:
    local = pd.DatetimeIndex(times)
    try:
        zoned = local.tz_localize(place, ambiguous="infer", nonexistent="shift_forward")
    except Exception:
        # The rows' order does not show when the clocks went back. pandas 2 says so by pytz's error.
        zoned = local.tz_localize(place, ambiguous=False, nonexistent="shift_forward")
    return np.asarray(zoned.tz_convert(None))
