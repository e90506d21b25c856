"""How likely each item is to be an anomaly, given the verdicts.

A Gaussian process classifier (Rasmussen and Williams, 2006, chapter 3) whose log-odds start from
the label-free blend. Verdicts add two things to them: other weights for the candidates, and a pull
towards each answered item's own verdict that fades with distance. An item is a row or a short span.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from uoms.detectors.arrays import Flags, Floats, Indices, Rows, Scores, State
from uoms.detectors.model.similarity import closeness, embed, learn_measure
from uoms.detectors.neighbours.distances import ReferencePoints

SLOPE = 1.5
"""Log-odds for each unit of the blend's standard score."""

_ODDS_AT_90TH = -1.5
_BIAS_VARIANCE, _WEIGHT_VARIANCE, _PULL_VARIANCE = 1.0, 9.0, 9.0
_SHARED = 0.8
"""About how much of each candidate's score is the blend's, and so says nothing new."""
_ANSWER_VARIANCE = 4.0
_NEWTON_STEPS = 40


class GaussianProcess:
    """The prior over the items, of which the first `sampled` stand for all the data."""

    def __init__(self, scores: Floats, rows: Rows, sampled: int, blend: dict[int, float]) -> None:
        """`scores` are standard ones, with one candidate per row. `rows` has one item per row."""
        self.scores, self.rows, self.sampled, self.blend = scores, rows, sampled, list(blend)
        self.shares = np.array(list(blend.values()))
        self.blended: Scores = self.shares @ scores[self.blend]
        usual = self.blended[:sampled]
        self.prior: Scores = SLOPE * (self.blended - np.quantile(usual, 0.9)) + _ODDS_AT_90TH
        own = scores - _SHARED * self.blended
        self.own: Floats = own - own[:, np.flatnonzero(usual >= np.median(usual))].mean(1)[:, None]
        suspects = np.argsort(-usual, kind="stable")[: max(10, sampled // 3)]
        self.measure = learn_measure(rows[:sampled], rows[suspects])
        self.embedded = embed(rows, self.measure)
        weights = _WEIGHT_VARIANCE * np.mean(self.own**2, axis=0)
        self.variance: Scores = _BIAS_VARIANCE + weights + _PULL_VARIANCE

    def covariance(self, chosen: Indices) -> Floats:
        """Give the covariance of every item with the chosen ones."""
        weights = _WEIGHT_VARIANCE / len(self.own) * self.own.T @ self.own[:, chosen]
        return np.asarray(_BIAS_VARIANCE + weights + self.pull(chosen))

    def pull(self, chosen: Indices) -> Floats:
        if not len(chosen):
            return np.empty((len(self.rows), 0))
        return _PULL_VARIANCE * closeness(ReferencePoints.of(self.embedded[chosen]), self.embedded)


class Posterior:
    """The posterior, by Laplace's approximation. `counts` say how many times each answer counts."""

    def __init__(
        self, process: GaussianProcess, answered: Indices, answers: Flags, counts: Floats
    ) -> None:
        self.process, self.answered, self.answers, self.counts = process, answered, answers, counts
        self._covariance = process.covariance(answered)
        self._gains, self._noise = self._find_mode(counts, np.zeros(len(answered)))
        self.odds: Scores = process.prior + self._covariance @ self._gains

    def resampled_odds(self, rng: np.random.Generator) -> Scores:
        """Draw a Bayesian bootstrap (Rubin, 1981), in which no verdict drops out altogether."""
        counts = self.counts * rng.exponential(size=len(self.counts))
        return self.process.prior + self._covariance @ self._find_mode(counts, self._gains)[0]

    def _find_mode(self, counts: Floats, gains: Floats) -> tuple[Floats, Floats]:
        among, prior = self._covariance[self.answered], self.process.prior[self.answered]
        signs = np.where(self.answers, 1.0, -1.0)

        def loss(tried: Floats) -> float:
            shift = among @ tried
            return float(tried @ shift / 2 + counts @ np.logaddexp(0, -signs * (prior + shift)))

        for _ in range(_NEWTON_STEPS):
            chance = expit(prior + among @ gains)
            noise = 1 / (counts * chance * (1 - chance) + 1e-9)
            aim = among @ gains + noise * counts * (self.answers - chance)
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
        """The weight of each candidate's standard score in the log-odds."""
        process, own = self.process, self.process.own
        weights: Floats = _WEIGHT_VARIANCE / len(own) * own[:, self.answered] @ self._gains
        weights[process.blend] += (SLOPE - _SHARED * weights.sum()) * process.shares
        return weights

    @property
    def pulled(self) -> Scores:
        """The part of the log-odds that `likeness` gives."""
        return self.process.pull(self.answered) @ self._gains

    @property
    def likeness(self) -> State:
        points = ReferencePoints.of(self.process.embedded[self.answered]).to_state()
        learned = self.process.measure | points | {"pulls": _PULL_VARIANCE * self._gains}
        return {name: np.array(value, order="C") for name, value in learned.items()}

    def ask(self, count: int, allowed: Flags, near: Callable[[int], Flags]) -> list[int]:
        """Pick the items whose verdict is most in doubt (Bryan et al., 2005), each as if those
        before it had been answered. Those that are `near` an asked one come last."""
        covariance, asked, allowed = self._covariance, list[int](), allowed.copy()
        inverse = np.linalg.inv(covariance[self.answered] + np.diag(self._noise))
        variance = self.process.variance - ((covariance @ inverse) * covariance).sum(axis=1)
        apart, updates = allowed.copy(), np.empty((0, len(allowed)))
        for item in self.answered[self.counts >= 1]:
            apart &= ~near(item)
        while len(asked) < count and allowed.any():
            doubt = np.sqrt(np.maximum(variance, 0)) - np.abs(self.odds)
            item = int(np.where(apart if apart.any() else allowed, doubt, -np.inf).argmax())
            asked.append(item)
            allowed[item] = False
            apart &= allowed & ~near(item)
            shared = self.process.covariance(np.array([item]))[:, 0] - updates[:, item] @ updates
            shared -= covariance @ (inverse @ covariance[item])
            update = shared / np.sqrt(max(shared[item], 0) + _ANSWER_VARIANCE)
            variance, updates = variance - update**2, np.vstack([updates, update])
        return asked
