"""A blend holds the best candidate of each role.

Which scaling suits a table, and how long a series' anomalies last, cannot be known without
labels. So the roles part the candidates along those lines, and a blend has a stake in each.
"""

import math
from collections.abc import Sequence

from uoms.detectors.arrays import Flags, Indices
from uoms.detectors.base.detector import BaseDetector
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.catalogue.pyod.classes import ACCEPTED
from uoms.detectors.catalogue.registry import FAMILIES

MAX_MEMBERS = 5
STACKER = "stacker"

MULTISCALE, VOLATILITY = "multiscale", "volatility"

_MANY_SCALES = "many scales"
_VOLATILITY_WEIGHT = 3.0
_STACKED = "stacked scores"
_ELIGIBLE_SHARE = 2 / 3
_SHORT, _MEDIUM = 16, 64
_USUAL_LENGTHS = {"short": _SHORT, "long": 300}


def role_of(candidate: Candidate, *, series: bool) -> str:
    """Refine the family's role by the candidate's scaling, or for a series by its lengths."""
    # A plug-in has the default role, whether or not it is installed here.
    role, params = FAMILIES.get(candidate.family, BaseDetector).role, candidate.params
    role = ACCEPTED[candidate.family].role if candidate.family in ACCEPTED else role
    if not series:
        if role in ("extreme values", "context", _STACKED):
            return role
        if (scale := params.get("scale")) in ("robust", "quantile"):
            return f"{scale} scale"
        return role if role == "neighbours" else "overall shape"
    if role in (_MANY_SCALES, VOLATILITY):
        return role
    smooth, window = (
        _USUAL_LENGTHS.get(length := params.get(name, 1), length) for name in ("smooth", "window")
    )
    if role == "surprise":
        lasting = "brief" if smooth <= _SHORT else "lasting" if smooth <= _MEDIUM else "long"
        return f"{lasting} surprise"
    return "brief state" if max(smooth, window) <= _SHORT else "lasting state"


def choose_blend(
    order: Indices, roles: Sequence[str], allowed: Flags, *, one_sensor: bool = False
) -> list[int]:
    """A leader stands alone if it has a stake in every scaling, or in a sensor's every length."""
    best = best_of_each_role(order, roles, allowed)
    alone = roles[best[0]] == (_MANY_SCALES if one_sensor else _STACKED)
    return best[: 1 if alone else MAX_MEMBERS]


def best_of_each_role(order: Indices, roles: Sequence[str], allowed: Flags) -> list[int]:
    """Pick each role's best candidate, best first, unless it is in the last third of `allowed`."""
    eligible, best = order[allowed[order]], dict[str, int]()
    for index in eligible[: math.ceil(len(eligible) * _ELIGIBLE_SHARE)]:
        best.setdefault(roles[index], int(index))
    return list(best.values())


def blend_weights(members: Sequence[Candidate], *, one_sensor: bool = False) -> list[float]:
    """One that may stand alone counts as much as a whole blend of others."""
    heavy = {MULTISCALE: MAX_MEMBERS} if one_sensor else {VOLATILITY: _VOLATILITY_WEIGHT}
    heavy[STACKER] = MAX_MEMBERS
    return [float(heavy.get(member.name.removesuffix("-causal"), 1)) for member in members]
