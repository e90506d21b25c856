"""The order of a selection's steps, and when its fitting stops. Library and service follow it."""

from collections.abc import Callable, Sequence
from typing import Literal

from uoms.detectors.catalogue.candidate import Candidate
from uoms.selection.budget import Budget
from uoms.selection.execution.units import plan_units
from uoms.selection.workspace.step import Step, StepKind

Stage = Literal["queued", "preparing", "calibrating", "fitting", "ranking", "done"]

STAGES: dict[StepKind, Stage] = {
    "prepare": "preparing",
    "calibrate": "calibrating",
    "fit": "fitting",
    "narrow": "fitting",
    "conclude": "ranking",
}
"""What a selection's progress shows during each kind of step."""


def plan_steps(
    first: Sequence[Candidate], second: Sequence[Candidate], *, has_budget: bool, gpu: bool = True
) -> list[Step]:
    """Return a selection's steps in order. Only a grid of two stages has `second` candidates.

    Neighbouring steps of one kind are a phase: they may run side by side, after the phase before.
    """
    steps = [Step(kind="prepare"), Step(kind="calibrate")]
    steps += plan_units(first, has_budget=has_budget, gpu=gpu)
    if second:
        steps += [Step(kind="narrow"), *plan_units(second, has_budget=has_budget, gpu=gpu)]
    return [*steps, Step(kind="conclude")]


def must_stop_fitting(budget: Budget | None, any_fitted: Callable[[], bool]) -> bool:
    """Fitting stops when its share of the budget is spent, but not while nothing can be ranked."""
    return budget is not None and budget.fitting_is_over and any_fitted()
