"""The choice without labels: the orders, the recommendation, and how stable they are."""

from functools import cached_property

import numpy as np

from uoms.core.errors import InputError
from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.detectors.base.detector import OWN_THRESHOLD
from uoms.selection.aggregation.kemeny import TIME_LIMIT_SECONDS
from uoms.selection.aggregation.points import best_first
from uoms.selection.auto.merit import Prior, shipped_prior
from uoms.selection.auto.roles import choose_blend, role_of
from uoms.selection.budget import seconds_until
from uoms.selection.flags import flag_top
from uoms.selection.ranking import stability
from uoms.selection.ranking.aggregates import SurrogateMetrics, aggregate, by_validation, reorder
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.ranking.validation import f1_of
from uoms.selection.surrogates.centrality import consensus, flag_at_each_share
from uoms.selection.thresholds.rules import SampleScores, plan_model
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.ranking import KemenyProof, Ranked, Stability
from uoms.selection.workspace.recipe import Recipe
from uoms.selection.workspace.records import Choice

_LEAST_KEMENY_SECONDS = 0.2


class Ranker:
    def __init__(
        self,
        workspace: Workspace,
        evidence: CandidateScores,
        deadline: float | None,
        prior: Prior | None,
    ) -> None:
        self._workspace, self._evidence, self._deadline = workspace, evidence, deadline
        self._request = request = workspace.request.read()
        self._options, self._series = request.options, request.timeline is not None
        self._kept = request.kept
        self._prior = prior or shipped_prior(request.profile.kind)
        self._estimate = workspace.calibration.read().contamination
        self._roles = [role_of(each, series=self._series) for each in evidence.candidates]
        self._record = self._prior.record(evidence.candidates, series=self._series)
        self._flags = flag_at_each_share(evidence.judged)
        self._surrogates = SurrogateMetrics(workspace, evidence)
        metrics = self._surrogates.measure()
        seconds = min(TIME_LIMIT_SECONDS, max(_LEAST_KEMENY_SECONDS, seconds_until(deadline) / 3))
        self._standings = aggregate(metrics, self._options, series=self._series, seconds=seconds)
        central, merit = self._merit(self._flags)
        self._by_merit = best_first(merit, central)
        if self._options.method == "auto":
            self._standings.metrics.update(consensus=central, record=np.round(self._record, 10))
            self._standings.points["auto"], self._standings.orders["auto"] = merit, self._by_merit
        if self._options.validates:
            self._standings.points["validation"] = f1_of(evidence.arrays["validation"])
            self._standings.orders["validation"] = self._by_validation()

    @property
    def order(self) -> Indices:
        """The leading one."""
        return self._standings.orders[self._options.leading_aggregation]

    @cached_property
    def recommended(self) -> list[int]:
        return self._recommend(self.order)

    def choice(self, members: list[int]) -> Choice:
        """With these of the `recommended`: a time budget may not afford them all."""
        standings, evidence = self._standings, self._evidence
        places = {name: np.argsort(order) + 1 for name, order in standings.orders.items()}
        proof = standings.consensus
        blend = choose_blend(self._by_merit, self._roles, evidence.blendable)
        return Choice(
            entries=[
                Ranked(
                    rank=places[self._options.leading_aggregation][i],
                    metrics={name: values[i] for name, values in standings.metrics.items()},
                    ranks={name: values[i] for name, values in places.items()},
                    points={name: values[i] for name, values in standings.points.items()},
                    **candidate.model_dump(),
                    **self._workspace.fitted(candidate.name).read().model_dump(),
                )
                for i, candidate in enumerate(evidence.candidates)
            ],
            weights=standings.weights,
            kemeny=KemenyProof(optimal=proof.optimal, distance=proof.distance, bound=proof.bound),
            blend=[evidence.names[i] for i in blend],
            recipe=self._recipe(members),
            stability=self._stability(),
        )

    def _merit(self, flags: Flags) -> tuple[Floats, Floats]:
        families = [candidate.family for candidate in self._evidence.candidates]
        central = np.round(consensus(flags, families), 10)
        return central, self._prior.merit(self._record, central)

    def _by_validation(self, rng: np.random.Generator | None = None) -> Indices:
        unaided = self._standings.orders["borda"]
        return by_validation(unaided, self._evidence.arrays["validation"], rng)

    def _recommend(self, order: Indices) -> list[int]:
        if self._kept:
            names = self._evidence.names
            return [names.index(name) for name in self._kept if name in names]
        if self._options.contamination == "own":
            return [int(order[self._have_own_thresholds[order]][0])]
        if self._options.leading_aggregation != "auto":
            return [int(order[0])]
        return choose_blend(order, self._roles, self._evidence.blendable)

    @cached_property
    def _have_own_thresholds(self) -> Flags:
        states = (self._workspace.arrays(name, "state").read() for name in self._evidence.names)
        if not (found := np.array([OWN_THRESHOLD in state for state in states])).any():
            raise InputError(
                'contamination is "own", but no ranked candidate has a threshold of its own. Those '
                "of the deep ensembles and the symbolic patterns do; give a share for others."
            )
        return found

    def _recipe(self, chosen: list[int]) -> Recipe:
        evidence, alone = self._evidence, len(chosen) == 1
        weights = [self._kept[evidence.names[i]] if self._kept else 1.0 for i in chosen]
        members = [
            evidence.member(i, None if alone else weight / sum(weights))
            for i, weight in zip(chosen, weights, strict=True)
        ]
        scores = np.average(evidence.seen[chosen], axis=0, weights=weights)
        sample = SampleScores(scores, evidence.standards[chosen[0]] if alone else None)
        return plan_model(members, sample, self._estimate, self._request)

    def _stability(self) -> Stability:
        evidence, options, share = self._evidence, self._options, self._estimate.surrogate_value
        judged = evidence.seen[:, -evidence.judged.shape[1] :]

        def chosen(order: Indices) -> tuple[Indices, Flags]:
            scores = judged[self._recommend(order)].mean(axis=0, keepdims=True)
            return order, flag_top(scores, share)[0]

        def rerun(rng: np.random.Generator) -> tuple[Indices, Flags]:
            if options.leading_aggregation == "validation":
                return chosen(self._by_validation(rng))
            rows = stability.resample_rows(judged.shape[1], rng, series=self._series)
            return chosen(self._order_on(rows))

        return stability.assess(
            evidence.names,
            chosen(self.order),
            flag_top(judged, share),
            rerun,
            stability.surrogate_agreement(self._standings.metrics),
            options.seed,
            self._deadline,
        )

    def _order_on(self, rows: Indices) -> Indices:
        """Return the leading order that a resample of the judged rows would give."""
        if self._options.leading_aggregation == "auto":
            return best_first(*reversed(self._merit(self._flags.take(rows, axis=2))))
        metrics = self._surrogates.measure(rows)
        return reorder(metrics, self.order, self._standings.weights, self._options)
