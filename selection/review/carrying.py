"""Carries what verdicts taught into a refitted model, whose rows are scaled and encoded anew."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uoms.detectors.arrays import State
from uoms.detectors.model.similarity import embed
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.preprocessing.encoding import NumberColumn, Preprocessing
from uoms.selection.auto.roles import STACKER
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.records import Decision, LabelFreeChoice
from uoms.table_io.base.names import listing


class _Match(NamedTuple):
    """The old prepared column is `slope` times the new one, plus `offset`."""

    old: int
    new: int
    slope: float = 1.0
    offset: float = 0.0


def keep_verdicts(
    workspace: Workspace, choice: LabelFreeChoice, scored: CandidateScores
) -> Decision:
    """Blend a refit's candidates and the earlier verdicts' member, with the weights they had."""
    kept, weights = workspace.kept_verdicts.read(), workspace.request.read().kept or {}
    names = [member.name for member in choice.recipe.members]
    # The weights were learned on this scale, and a pretrained score means the same on any data.
    scored = scored.on_scales_of([member for member in kept.members if member.name == STACKER])
    members = [*(scored.member(scored.names.index(n), weights[n]) for n in names), kept.members[-1]]
    state = {name: np.array(values) for name, values in kept.state.items()}
    likeness = converted(state, kept.preprocessing, workspace.preprocessing.read())
    spec = choice.recipe.model_copy(update={"members": members})
    return Decision(spec, choice.stability, likeness=likeness)


def carrying_warnings(workspace: Workspace, decision: Decision) -> Iterator[str]:
    """Say what a revision of a refit lacks of the earlier verdicts."""
    old, new = workspace.kept_verdicts.read().preprocessing, workspace.preprocessing.read()
    if decision.expected is not None:
        yield (
            "This revision is made from its own verdicts alone. Only revision 1 holds those of "
            "the model that was refitted."
        )
    elif lost := _incomparable(old, new):
        yield (
            f"The new data is encoded differently in {listing(lost)}, so the verdicts on rows "
            "that were unusual there count for less. Review the new model."
        )


def converted(state: State, old: Preprocessing, new: Preprocessing) -> State:
    """Restate the member for `new` prepared rows, so that a raw row keeps its score.

    A category that only one side has reads as an unseen one. A column that cannot be compared
    reads as typical.
    """
    typical, width = old.typical_row(), len(new.typical_row())
    stored = ReferencePoints.from_state(state)
    # By stored row, then plain or robust, then column.
    points = (stored.points * stored.step + stored.origin).reshape(len(stored), 2, -1)
    stretch = np.broadcast_to(state["stretch"].reshape(2, -1), points.shape[1:])
    lost = _incomparable(old, new)
    unread = np.isin(list(old.spans()), lost)[old.owners()]
    apart = (points - embed(typical[None], state).reshape(2, -1))[..., unread]

    moved, centre, unit = np.zeros((len(stored), 2, width)), np.zeros(width), np.ones(width)
    stretched = np.zeros((2, width))
    for i, j, slope, offset in _matches(old, new, lost):
        moved[..., j] = points[..., i] - [stretch[0, i] * offset, 0]
        stretched[:, j] = stretch[:, i] * [slope, 1]
        centre[j] = (state["scale_centre"][i] - offset) / slope
        unit[j] = state["scale_unit"][i] / slope
    changed = ReferencePoints.of(moved.reshape(len(stored), -1)).to_state()
    changed |= {"scale_centre": centre, "scale_unit": unit, "stretch": stretched}
    changed["pulls"] = state["pulls"] * np.exp(-np.sum(apart**2, axis=(1, 2)))
    return state | {name: np.array(value, order="C") for name, value in changed.items()}


def _incomparable(old: Preprocessing, new: Preprocessing) -> list[str]:
    def encodings(preprocessing: Preprocessing) -> dict[str, str]:
        found = {column.name: "value" for column in preprocessing.numbers}
        found |= {column.name: column.encoding for column in preprocessing.categories}
        found |= {each.sensor: "log" for each in preprocessing.baselines if each.logs}
        return found | {each.sensor: "rate" for each in preprocessing.baselines if each.counter}

    after = encodings(new)
    return [name for name, encoding in encodings(old).items() if after.get(name) != encoding]


def _matches(old: Preprocessing, new: Preprocessing, lost: list[str]) -> Iterator[_Match]:
    before, after = old.spans(), new.spans()
    residual_in_one = {b.sensor for b in old.baselines} ^ {b.sensor for b in new.baselines}
    for column in (each for each in old.numbers if each.name not in lost):
        own = new.numbers[place := after[column.name].start]
        # A residual corresponds to a reading's distance from the median.
        shift = column.fill - own.fill if column.name in residual_in_one else 0
        offset = (own.low / 2 + shift / 2 - column.low / 2) / _half_range(column)
        slope = _half_range(own) / _half_range(column)
        yield _Match(before[column.name].start, place, slope, offset)
    categories = {each.name: list(each.counts) for each in new.categories}
    for each in (each for each in old.categories if each.name not in lost):
        first, start, known = before[each.name].start, after[each.name].start, categories[each.name]
        if each.encoding == "rarity":
            yield _Match(first, start)
            continue
        for place, category in enumerate(each.counts):
            if category in known:
                yield _Match(first + place, start + known.index(category))


def _half_range(column: NumberColumn) -> float:
    return column.high / 2 - column.low / 2 or 1.0
