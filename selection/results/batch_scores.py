"""A batch's scores, with whatever a caller has asked to have beside them."""

from pydantic import TypeAdapter, ValidationError

from uoms.core.errors import InputError
from uoms.detectors.model.ensemble_members import score_members
from uoms.detectors.model.fitted import FittedModel, ScoredRows
from uoms.selection.results.explained import score_explained
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits
from uoms.table_io.base.table import Table

_BOOLEAN = TypeAdapter(bool)


def parse_explain(given: object) -> bool:
    """Check a boolean, or the text of one."""
    try:
        return given is not None and _BOOLEAN.validate_python(given)
    except ValidationError:
        raise InputError(f'"explain" cannot be {given!r:.80}. Give true or false.') from None


def score_batch(
    model: FittedModel,
    table: Table,
    limits: SizeLimits = LOCAL_LIMITS,
    *,
    top: int | None = None,
    explain: bool = False,
    members: bool = False,
) -> ScoredRows:
    """Score all the rows: `top` only says which to explain. `members` adds the ensembles'."""
    if not explain:
        return score_members(model, table, limits) if members else model.score(table, limits)
    if not members:
        return score_explained(model, table, limits, top)
    by_member = score_members(model, table, limits).frame
    frame, warnings = score_explained(model, table, limits, top)
    return ScoredRows(by_member.join(frame[[n for n in frame if n not in by_member]]), warnings)
