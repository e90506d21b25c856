"""The choice without labels: the orders, the recommendation, and how stable they are."""

from functools import cached_property

import numpy as np

from uoms.core.errors import InputError
from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.detectors.base.detector import OWN_THRESHOLD
from uoms.detectors.preprocessing.cells import holds_records
from uoms.selection.aggregation.kemeny import TIME_LIMIT_SECONDS
from uoms.selection.aggregation.points import best_first
from uoms.selection.auto.prior import Prior, shipped_prior
from uoms.selection.auto.roles import best_of_each_role, blend_weights, choose_blend, role_of
from uoms.selection.budget import seconds_until
from uoms.selection.flags import flag_top
from uoms.selection.ranking import stability
from uoms.selection.ranking.aggregates import (
    SurrogateMetrics,
    aggregate,
    by_borda,
    by_validation,
    reorder,
)
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.ranking.context import after_the_leader, joining, with_context
from uoms.selection.ranking.grid_default import merits_of, tiers_of
from uoms.selection.ranking.validation import f1_of
from uoms.selection.surrogates.centrality import consensus, flag_at_each_share
from uoms.selection.surrogates.injection import CONTEXT
from uoms.selection.thresholds.fence import TableScores, is_stacker
from uoms.selection.thresholds.rules import SampleScores, plan_model
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.ranking import KemenyProof, Ranked, Stability
from uoms.selection.workspace.records import LabelFreeChoice

_LEAST_KEMENY_SECONDS = 0.2


class Ranker:
    def __init__(
        self,
        workspace: Workspace,
        scored: CandidateScores,
        deadline: float | None,
        prior: Prior | None,
    ) -> None:
        self._workspace, self._scored, self._deadline = workspace, scored, deadline
        self._request = request = workspace.request.read()
        self._options, self._series = request.options, request.timeline is not None
        self._prior = prior or shipped_prior(request.data_kind)
        self._records = holds_records(workspace.preprocessing.read().cells)
        self._one_sensor = request.data_kind == "sensor"
        self._estimate = workspace.calibration.read().contamination
        self._roles = [role_of(each, series=self._series) for each in scored.candidates]
        self._record = self._prior.record(scored.candidates, series=self._series)
        self._flags = flag_at_each_share(scored.judged)
        self._surrogates = SurrogateMetrics(workspace, scored)
        metrics = self._surrogates.measure()
        self._worth = metrics.get(CONTEXT, np.zeros(len(scored.names)))
        altered = scored.arrays.get(CONTEXT, scored.judged)
        planted = self._surrogates.planted_in_context
        self._joins = joining(scored.reads_context, scored.judged, altered, planted)
        seconds = min(TIME_LIMIT_SECONDS, max(_LEAST_KEMENY_SECONDS, seconds_until(deadline) / 3))
        self._aggregates = aggregate(metrics, self._options, series=self._series, seconds=seconds)
        points, orders = self._aggregates.points, self._aggregates.orders
        predicted, central = self._predict(self._flags)
        self._auto_order = best_first(predicted, central)
        if self._options.method == "auto":
            metrics.update(consensus=central, record=np.round(self._record, 10))
            points["auto"], orders["auto"] = predicted, self._auto_order
        self._tiers = None
        if self._options.grid and self._options.leading_aggregation == "auto":
            self._tiers = tiers_of(scored, self._surrogates, orders["borda"], self._options)
            points["auto"] = merits_of(self._tiers, orders["borda"])
            orders["auto"] = best_first(points["auto"])
        if self._options.validates:
            points["validation"] = f1_of(scored.arrays["validation"])
            orders["validation"] = by_validation(orders["borda"], points["validation"])
        self.order = orders[self._options.leading_aggregation]

    def choice(self, members: list[int]) -> LabelFreeChoice:
        """Record the choice with these `members`: a budget may not afford all the recommended."""
        (metrics, weights, points, orders, proof), scored = self._aggregates, self._scored
        places = {name: np.argsort(order) + 1 for name, order in orders.items()}
        blend = best_of_each_role(self._auto_order, self._roles, scored.blendable)
        sample = self._sample(members)
        return LabelFreeChoice(
            entries=[
                Ranked(
                    rank=places[self._options.leading_aggregation][i],
                    metrics={name: values[i] for name, values in metrics.items()},
                    ranks={name: values[i] for name, values in places.items()},
                    points={name: values[i] for name, values in points.items()},
                    **candidate.model_dump(),
                    **self._workspace.fitted(candidate.name).read().model_dump(),
                )
                for i, candidate in enumerate(scored.candidates)
            ],
            weights=weights,
            kemeny=KemenyProof(optimal=proof.optimal, distance=proof.distance, bound=proof.bound),
            blend=[scored.names[i] for i in blend],
            recipe=plan_model(sample, self._estimate, self._request),
            stability=self._with_sureness(self._stability(), members),
        )

    def recommend(self, order: Indices) -> list[int]:
        if kept := self._request.kept:
            return [self._scored.names.index(name) for name in kept if name in self._scored.names]
        if self._options.contamination == "own":
            return [int(order[self._have_own_thresholds[order]][0])]
        if self._options.grid or self._options.leading_aggregation != "auto":
            return [int(order[0])]
        # The causal twin raises alarms by its smallest windows alone, and so needs company.
        one_sensor = self._one_sensor and not self._options.causal
        chosen = choose_blend(order, self._roles, self._scored.blendable, one_sensor=one_sensor)
        return chosen + [int(i) for i in order if self._joins[i] and i not in chosen]

    def _weights(self, chosen: list[int]) -> list[float]:
        members = [self._scored.candidates[i] for i in chosen]
        if kept := self._request.kept:
            return [kept[member.name] for member in members]
        return blend_weights(members, one_sensor=self._one_sensor)

    def _predict(self, flags: Flags) -> tuple[Floats, Floats]:
        """Return each candidate's points under `auto`, and the consensus that went into them."""
        central = np.round(consensus(flags, [each.family for each in self._scored.candidates]), 10)
        merits = self._prior.predict(self._record, central)
        if (context := self._scored.reads_context).any():
            merits = np.round(after_the_leader(merits, context, self._joins, self._worth), 10)
        return merits, central

    @cached_property
    def _have_own_thresholds(self) -> Flags:
        states = (self._workspace.arrays(name, "state").read() for name in self._scored.names)
        if not (found := np.array([OWN_THRESHOLD in state for state in states])).any():
            raise InputError(
                'contamination is "own", but no ranked candidate has a threshold of its own. Those '
                "of the deep ensembles and the symbolic patterns do; give a share for others."
            )
        return found

    def _sample(self, chosen: list[int]) -> SampleScores:
        scored, general = self._scored, self._general(chosen)
        if general == chosen or len(chosen) == 1:
            return self._plain_sample(chosen)
        context = [i for i in chosen if i not in general]
        base = self._plain_sample(general) if general else None
        members = [scored.member(i, 1) for i in context]
        return with_context(
            base, members, scored.compared[general + context], records=self._records
        )

    def _general(self, chosen: list[int]) -> list[int]:
        """Leave out the detectors of context, which join a model whichever candidate leads it."""
        return [i for i in chosen if not self._scored.reads_context[i]]

    def _plain_sample(self, chosen: list[int]) -> SampleScores:
        scored, weights, alone = self._scored, self._weights(chosen), len(chosen) == 1
        shares = [None if alone else weight / sum(weights) for weight in weights]
        members = list(map(scored.member, chosen, shares))
        scores = np.average(scored.standard_scores[chosen], axis=0, weights=weights)
        return SampleScores(members, scores, scored.standards[chosen[0]] if alone else None)

    def _with_sureness(self, found: Stability, chosen: list[int]) -> Stability:
        """It is calibrated only for the stacker, on measurements that may hold anomalies."""
        sample = self._plain_sample(self._general(chosen) or chosen)
        others = self._series or self._options.known_good or self._records
        if is_stacker(sample.members) and not others:
            separation = TableScores.of(sample.on_model_scale(), sample.members).separation()
            found.separation = round(separation, 2)
            found.sureness = stability.sureness_of(found.separation)
        return found

    def _stability(self) -> Stability:
        scored, share = self._scored, self._estimate.surrogate_value
        judged = scored.standard_scores[:, -scored.judged.shape[1] :]

        def with_top_rows(order: Indices) -> tuple[Indices, Flags]:
            chosen = self._general(every := self.recommend(order)) or every
            scores = np.average(judged[chosen], 0, self._weights(chosen), keepdims=True)
            return order, flag_top(scores, share)[0]

        return stability.assess(
            scored.names,
            with_top_rows(self.order),
            flag_top(judged, share),
            lambda rng: with_top_rows(self._resampled_order(rng)),
            stability.surrogate_agreement(self._aggregates.metrics),
            self._options.seed,
            self._deadline,
        )

    def _resampled_order(self, rng: np.random.Generator) -> Indices:
        scored, options, aggregates = self._scored, self._options, self._aggregates
        if options.leading_aggregation == "validation":
            f1 = f1_of(scored.arrays["validation"], rng)
            return by_validation(aggregates.orders["borda"], f1)
        rows = stability.resample_rows(scored.judged.shape[1], rng, series=self._series)
        if self._tiers is not None:
            borda = by_borda(self._surrogates.measure(rows), options)
            return best_first(merits_of(self._tiers, borda))
        if options.leading_aggregation == "auto":
            return best_first(*self._predict(self._flags.take(rows, axis=2)))
        return reorder(self._surrogates.measure(rows), self.order, aggregates.weights, options)
