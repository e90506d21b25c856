"""The fitted candidates' scores of the compared rows, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from uoms.detectors.arrays import Flags, Floats
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.catalogue.registry import find_family
from uoms.detectors.model.manifest import CONTEXT_SCALE, ModelMember, ScoreScaler
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.records import LabelFreeChoice

MAX_WARM_UP = 0.025
"""A blend scores only the rows that all its members do, so none may miss more than this share."""
MANY_ROWS, MANY_CELLS = 100_000, 2_000_000
"""Beyond either, a blend of slow members would spend much of the selection scoring the rows."""


@dataclass(frozen=True)
class CandidateScores:
    """Each matrix has one candidate per row."""

    candidates: list[Candidate]
    arrays: dict[str, Floats]
    """They have the names under which the fit step stored them."""
    large_upload: bool
    given_standards: dict[str, ScoreScaler] = field(default_factory=dict)

    @classmethod
    def read(cls, workspace: Workspace, candidates: Sequence[Candidate]) -> Self:
        stored = [workspace.arrays(candidate.name, "scores").read() for candidate in candidates]
        scores = {part: np.array([each[part] for each in stored]) for part in stored[0]}
        rows, columns = workspace.request.read().rows, workspace.rows.read().shape[1]
        return cls(list(candidates), scores, rows > MANY_ROWS or rows * columns > MANY_CELLS)

    @classmethod
    def of_choice(cls, workspace: Workspace, choice: LabelFreeChoice) -> Self:
        """Read the scores of the candidates that a finished selection ranked."""
        ranked = [Candidate(name=e.name, family=e.family, params=e.params) for e in choice.entries]
        return cls.read(workspace, ranked).on_scales_of(choice.recipe.members)

    def on_scales_of(self, members: Sequence[ModelMember]) -> Self:
        """Standardise these members as their model does."""
        return replace(self, given_standards={m.name: m.standard for m in members if m.standard})

    @property
    def judged(self) -> Floats:
        return self.arrays["judged"]

    @cached_property
    def names(self) -> list[str]:
        return [candidate.name for candidate in self.candidates]

    @cached_property
    def standards(self) -> list[ScoreScaler]:
        usual = map(ScoreScaler.of, self.arrays["sampled"], self.judged)
        return [
            self.given_standards.get(each.name, CONTEXT_SCALE if each.reads_context else own)
            for each, own in zip(self.candidates, usual, strict=True)
        ]

    @cached_property
    def reads_context(self) -> Flags:
        return np.array([candidate.reads_context for candidate in self.candidates])

    @property
    def compared(self) -> Floats:
        """The scores of the sampled rows, then the judged."""
        return np.hstack([self.arrays["sampled"], self.judged])

    @cached_property
    def standard_scores(self) -> Floats:
        """Standard scores of the sampled rows, then the judged. Warm-up counts as typical."""
        return self.standardise(self.compared)

    def standardise(self, scores: Floats) -> Floats:
        return np.asarray(np.nan_to_num(list(map(ScoreScaler.apply, self.standards, scores))))

    @cached_property
    def blendable(self) -> Flags:
        """Which may join a blend by their role. A condition that none of them meets is waived."""
        suited = self.arrays["unscored"][:, 0] <= MAX_WARM_UP
        suited |= not suited.any()
        general = ~self.reads_context
        # New rows may come without times.
        untimed = [not each.detector().needs_clock for each in self.candidates]
        quick = [find_family(each.family).needs.cost == "low" for each in self.candidates]
        for wanted in (general, untimed, quick) if self.large_upload else (general, untimed):
            if (suited & wanted).any():
                suited &= wanted
        return suited

    def member(self, index: int, weight: float | None = None) -> ModelMember:
        """Make a member of a candidate. Without a weight it stands alone, on its own scale."""
        blended = {} if weight is None else {"weight": weight, "standard": self.standards[index]}
        return ModelMember.model_validate(self.candidates[index].model_dump() | blended)
