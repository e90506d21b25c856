"""How likely each item is to be an anomaly, given the verdicts.

A Gaussian process classifier (Rasmussen and Williams, 2006, chapter 3) whose log-odds start from
the label-free blend. Verdicts add two things to them: other weights for the candidates, and a pull
towards each answered item's own verdict that fades with distance. An item is a row or a short span.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit

from uoms.detectors.arrays import Flags, Floats, Indices, Rows, Scores, State
from uoms.detectors.model.similarity import closeness, embed, learn_measure
from uoms.detectors.neighbours.distances import Reference

SLOPE = 1.5
"""Log-odds for each unit of the blend's standard score."""

_ODDS_AT_90TH = -1.5
_BIAS_VARIANCE, _WEIGHT_VARIANCE, _PULL_VARIANCE = 1.0, 9.0, 9.0
_SHARED = 0.8
"""About how much of each candidate's score is the blend's, and so says nothing new."""
_ANSWER_VARIANCE = 4.0
_NEWTON_STEPS = 40


@dataclass(frozen=True)
class Items:
    scores: Floats
    """Standard ones, with one candidate per row."""
    rows: Rows

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: Indices) -> Self:
        return type(self)(self.scores[:, which], self.rows[which])

    def joined(self, other: Self) -> Self:
        return type(self)(
            np.hstack([self.scores, other.scores]), np.vstack([self.rows, other.rows])
        )


class Space:
    """The items, as the process sees them. The first `sampled` of them stand for all the data."""

    def __init__(self, items: Items, sampled: int, blend: list[int]) -> None:
        self.items, self.sampled, self.blend = items, sampled, blend
        self.blended: Scores = items.scores[blend].mean(axis=0)
        usual = self.blended[:sampled]
        self.prior: Scores = SLOPE * (self.blended - np.quantile(usual, 0.9)) + _ODDS_AT_90TH
        own = items.scores - _SHARED * self.blended
        self.own: Floats = own - own[:, np.flatnonzero(usual >= np.median(usual))].mean(1)[:, None]
        suspects = np.argsort(-usual, kind="stable")[: max(10, sampled // 3)]
        self.measure = learn_measure(items.rows[:sampled], items.rows[suspects])
        self.embedded = embed(items.rows, self.measure)

    @property
    def variance(self) -> Scores:
        weights = _WEIGHT_VARIANCE * np.mean(self.own**2, axis=0)
        return np.asarray(_BIAS_VARIANCE + weights + _PULL_VARIANCE)

    def covariance(self, chosen: Indices) -> Floats:
        """Of every item with the chosen ones."""
        weights = _WEIGHT_VARIANCE / len(self.own) * self.own.T @ self.own[:, chosen]
        return np.asarray(_BIAS_VARIANCE + weights + self.pull(chosen))

    def pull(self, chosen: Indices) -> Floats:
        if not len(chosen):
            return np.empty((len(self.items), 0))
        return _PULL_VARIANCE * closeness(Reference.of(self.embedded[chosen]), self.embedded)


class Posterior:
    """The posterior, by Laplace's approximation. `trust` is how many times a verdict counts."""

    def __init__(self, space: Space, answered: Indices, answers: Flags, trust: Floats) -> None:
        self.space, self.answered, self.answers, self.trust = space, answered, answers, trust
        self._covariance = space.covariance(answered)
        self._gains, self._noise = self._settle(trust, np.zeros(len(answered)))
        self.odds: Scores = space.prior + self._covariance @ self._gains

    def odds_with(self, trust: Floats) -> Scores:
        return self.space.prior + self._covariance @ self._settle(trust, self._gains)[0]

    def _settle(self, trust: Floats, gains: Floats) -> tuple[Floats, Floats]:
        among, prior = self._covariance[self.answered], self.space.prior[self.answered]
        signs = np.where(self.answers, 1.0, -1.0)

        def loss(tried: Floats) -> float:
            shift = among @ tried
            return float(tried @ shift / 2 + trust @ np.logaddexp(0, -signs * (prior + shift)))

        for _ in range(_NEWTON_STEPS):
            chance = expit(prior + among @ gains)
            noise = 1 / (trust * chance * (1 - chance) + 1e-9)
            aim = among @ gains + noise * trust * (self.answers - chance)
            step, before = np.linalg.solve(among + np.diag(noise), aim) - gains, loss(gains)
            # Far from the mode, a whole step overshoots.
            while loss(gains + step) > before + 1e-9:
                step /= 2
            gains = gains + step
            if before - loss(gains) < 1e-6:
                break
        return gains, noise

    @property
    def weights(self) -> Floats:
        """Of each candidate's standard score in the log-odds."""
        space = self.space
        weights: Floats = (
            _WEIGHT_VARIANCE / len(space.own) * space.own[:, self.answered] @ self._gains
        )
        weights[space.blend] += (SLOPE - _SHARED * weights.sum()) / len(space.blend)
        return weights

    @property
    def pulled(self) -> Scores:
        """The part of the log-odds that `likeness` gives."""
        return self.space.pull(self.answered) @ self._gains

    @property
    def likeness(self) -> State:
        points = Reference.of(self.space.embedded[self.answered]).to_state()
        learned = self.space.measure | points | {"pulls": _PULL_VARIANCE * self._gains}
        return {name: np.array(value, order="C") for name, value in learned.items()}

    def ask(self, count: int, allowed: Flags, crowding: Callable[[int], Flags]) -> list[int]:
        """The items whose verdict is most in doubt (Bryan et al., 2005), each as if those before it
        had been answered. Those that `crowding` marks as too near an asked one come last."""
        covariance, asked, allowed = self._covariance, list[int](), allowed.copy()
        inverse = np.linalg.inv(covariance[self.answered] + np.diag(self._noise))
        variance = self.space.variance - ((covariance @ inverse) * covariance).sum(axis=1)
        roomy, lessons = allowed.copy(), np.empty((0, len(allowed)))
        for item in self.answered[self.trust >= 1]:
            roomy &= ~crowding(item)
        while len(asked) < count and allowed.any():
            doubt = np.sqrt(np.maximum(variance, 0)) - np.abs(self.odds)
            item = int(np.where(roomy if roomy.any() else allowed, doubt, -np.inf).argmax())
            asked.append(item)
            allowed[item] = False
            roomy &= allowed & ~crowding(item)
            shared = self.space.covariance(np.array([item]))[:, 0] - lessons[:, item] @ lessons
            shared -= covariance @ (inverse @ covariance[item])
            lesson = shared / np.sqrt(max(shared[item], 0) + _ANSWER_VARIANCE)
            variance, lessons = variance - lesson**2, np.vstack([lessons, lesson])
        return asked
