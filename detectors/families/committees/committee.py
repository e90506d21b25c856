"""The common part of the ensembles: members fitted and scored, each on its own view of the rows."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Protocol, TypeVar

import numpy as np

from uoms.detectors.arrays import (
    TINY,
    Flags,
    Floats,
    Indices,
    Rows,
    Scores,
    State,
    prefixed,
    spread,
    standardised,
)
from uoms.detectors.base.detector import (
    OWN_THRESHOLD,
    FitContext,
    Requirements,
    Teacher,
    UnsuitableError,
    far_out,
)
from uoms.detectors.base.series_detector import Reach, SeriesDetector
from uoms.detectors.families.committees.settings import CommitteeParams, RotationParams
from uoms.detectors.families.committees.subspaces import draw_features, draw_rotation
from uoms.detectors.families.neural.together import fit_together
from uoms.detectors.neighbours.search import Searches
from uoms.detectors.preprocessing.series import Series

NEEDS = Requirements("high", max_rows=1 << 15, neural=True)
_THRESHOLD_ROWS = 4096

P = TypeVar("P", bound=CommitteeParams)


@dataclass(frozen=True)
class MemberCandidate(Protocol):
    """What an ensemble needs of the candidates that the catalogue hands it."""

    name: str
    family: str
    params: dict[str, Any]

    @property
    def settings(self) -> dict[str, Any]: ...

    def with_params(self, changes: dict[str, Any]) -> "MemberCandidate": ...

    def detector(self, state: State | None = None) -> SeriesDetector[Any]: ...


class Committee(SeriesDetector[P]):
    """Its window scores have a column for each member, and `_combine` makes one of their rows'."""

    group = "ensembles"
    needs = NEEDS
    bags: ClassVar[bool] = False
    """Whether each member reads only some of the columns."""

    def __init__(self, params: P, state: State | None, members: Sequence[MemberCandidate]) -> None:
        super().__init__(params, state)
        self.kinds = [self._adapt(each) for each in members]
        self._in_z_scores = ["standardise" in kind.settings for kind in self.kinds]
        self._unfitted = [kind.detector() for kind in self.kinds]
        needs = [each.needs for each in self._unfitted]
        self.needs = replace(  # type: ignore[misc]
            self.needs,
            neural=any(each.neural for each in needs),
            holds_rows=any(each.holds_rows for each in needs),
        )

    @property
    def rotates(self) -> bool:
        return isinstance(self.params, RotationParams)

    def _adapt(self, kind: MemberCandidate) -> MemberCandidate:
        """The candidate with the settings that the ensemble imposes on its members."""
        params, own = self.params, kind.settings
        changes: dict[str, Any] = {} if params.smooth == 1 else {"smooth": params.smooth}
        changes |= {"causal": True} if params.causal else {}
        if params.drop_extremes and "drop_extremes" in own:
            # Members that leave out the same rows can train as one.
            changes["drop_extremes"] = False
        if self.rotates and own.get("standardise") == "plain":
            changes["standardise"] = "off"
        return kind.with_params(changes)

    @property
    def seats(self) -> list[MemberCandidate]:
        """The candidate that each member is: each of the `kinds`, once for each copy."""
        return [kind for kind in self.kinds for _ in range(self.params.copies)]

    @cached_property
    def members(self) -> list[SeriesDetector[Any]]:
        states: list[State] = [{} for _ in self.seats]
        for name, values in self.state.items():
            if name.startswith("member."):
                _, index, own = name.split(".", 2)
                states[int(index)][own] = values
        return [seat.detector(state) for seat, state in zip(self.seats, states, strict=True)]

    @property
    def looks_ahead(self) -> bool:
        return any(each.looks_ahead for each in self._unfitted)

    @property
    def batch_only(self) -> bool:
        return any(each.batch_only for each in self._unfitted)

    @property
    def margin(self) -> Reach:
        return Reach.widest(each.margin for each in self._unfitted)

    @property
    def needs_clock(self) -> bool:
        return any(each.needs_clock for each in self.members)

    @property
    def span(self) -> int:
        return max(each.span for each in self.members)

    @property
    def reach(self) -> Reach:
        return Reach.widest(each.reach for each in self.members)

    def fit(self, series: Series, fitting: FitContext) -> None:
        self.needs.require(*series.rows.shape)
        if len(series) > (limit := self.needs.sample_rows(series.rows.shape[1])):
            shuffled = series.starts.all()
            fitting.reduce(f"{'a sample of' if shuffled else 'the last'} {limit:,} rows")
            series = series.take(np.arange(limit) + (0 if shuffled else len(series) - limit))
        self.state = self._projection(series.rows.shape[1], fitting)
        series = self._projected(series)
        extremes = far_out(series.rows) & self.params.drop_extremes
        if series.starts.all() and extremes.any():
            fitting.notes.append(f"trained without the {extremes.sum():,} most extreme rows")
            series, extremes = series.take(np.flatnonzero(~extremes)), extremes[~extremes]
        self.state |= self._draw_views(series.rows[~extremes], fitting)
        fitted = fitting.where_it_fits(lambda: self._fit_members(series, extremes, fitting))
        self._keep(self.state | fitted)
        self._keep(self.state | self._floors_and_thresholds(series, extremes))
        self._keep(self.state | self._learn_to_combine(fitting))

    def _draw_views(self, rows: Rows, fitting: FitContext) -> State:
        rng, params, width = fitting.rng(), self.params, rows.shape[1]
        views = {"mean": rows.mean(axis=0), "scale": spread(rows)} if self.rotates else {}
        for index in range(len(self.seats) if self.bags else 0):
            views[f"features.{index}"] = features = draw_features(width, rng)
            if isinstance(params, RotationParams):
                own = standardised(rows, views)[:, features]
                views[f"rotation.{index}"] = draw_rotation(own, params.groups, params.fraction, rng)
        return views

    def _view(self, index: int, series: Series) -> Series:
        if not self.bags:
            return series
        state, features = self.state, self.state[f"features.{index}"]
        rows = series.rows.take(features, axis=1)
        if self.rotates:
            scale = state["scale"][features]
            rows = (rows - state["mean"][features]) / scale @ state[f"rotation.{index}"]
            if not self._in_z_scores[index // self.params.copies]:
                # Other families count on the size of prepared rows.
                rows = 0.5 + min(scale.mean(), 0.25) * rows
        return replace(series, rows=rows)

    def _fit_members(self, series: Series, extremes: Flags, fitting: FitContext) -> State:
        seats = self.seats
        seeds = np.random.SeedSequence(fitting.seed).generate_state(len(seats))
        fittings: dict[int, FitContext] = {}

        def fit(index: int, teacher: Teacher) -> State:
            own = replace(fitting, seed=int(seeds[index]), searches=Searches(), notes=[])
            own.extremes, own.teacher = extremes, teacher
            if self.bags or "projection" in self.state:
                own.columns = None
            fittings[index], detector = own, seats[index].detector()
            try:
                detector.fit(self._view(index, series), own)
            except UnsuitableError as error:
                raise UnsuitableError(f"has a member, {seats[index].name}, that {error}") from None
            finally:
                fitting.ran_on = own.ran_on if own.ran_on != "cpu" else fitting.ran_on
            return prefixed(f"member.{index}.", detector.state)

        fitting.ran_on = "cpu"
        states = fit_together([partial(fit, index) for index in range(len(seats))])
        notes = (f"{seats[i].name}: {note}" for i, own in fittings.items() for note in own.notes)
        fitting.notes += dict.fromkeys(notes)
        fitting.reduced |= any(own.reduced for own in fittings.values())
        fitting.training_rows = max(own.training_rows for own in fittings.values())
        return {name: values for state in states for name, values in state.items()}

    def _floors_and_thresholds(self, series: Series, extremes: Flags) -> State:
        """An error's floor is 0. Other scores have no natural one, so theirs is the median."""
        found, latest = [], np.arange(len(series))[-_THRESHOLD_ROWS:]
        for index, member in enumerate(self.members):
            if OWN_THRESHOLD in member.state:
                found.append([0.0, float(member.state[OWN_THRESHOLD])])
                continue
            part = self._view(index, series.take(latest))
            scores, (back, ahead) = member.score(part), member.reach
            if np.isnan(scores).all():
                raise UnsuitableError(f"has a member, {self.seats[index].name}, that scores no row")
            calm = scores.copy()
            calm[part.around(np.flatnonzero(extremes[latest]), ahead, back)] = np.nan
            usual = scores if np.isnan(calm).all() else calm
            found.append(np.nanquantile(usual, [0.5, self.params.quantile]).tolist())
        return dict(zip(("floors", "thresholds"), np.transpose(found), strict=True))

    def window_scores(
        self, series: Series, ends: Indices | None = None, searches: Searches | None = None
    ) -> Floats:
        ends = np.arange(len(series)) if ends is None else ends
        needed = series.around(ends, self.span - 1 + self.margin.back, self.margin.ahead)
        needed = np.arange(len(series)) if self.batch_only else needed
        part, at = self._projected(series.take(needed)), np.searchsorted(needed, ends)
        scores = np.full((len(series), len(self.members)), np.nan)
        for index, member in enumerate(self.members):
            scores[ends, index] = member.window_scores(self._view(index, part), at)[at]
        return scores

    def rescore(
        self,
        series: Series,
        window_scores: Floats,
        altered: Indices,
        rows: Rows,
        searches: Searches,
    ) -> Floats:
        """Member by member: one with short windows has far fewer to score again."""
        series, mixed = self._projected(series), window_scores.copy()
        new = Series.unordered(self._project(rows))
        for index, member in enumerate(self.members):
            view, own = self._view(index, series), self._view(index, new).rows
            mixed[:, index] = member.rescore(view, mixed[:, index], altered, own, Searches())
        return mixed

    def ends_read(self, series: Series, positions: Indices) -> Indices:
        every = [member.ends_read(series, positions) for member in self.members]
        return np.unique(np.concatenate(every))

    def member_scores(self, series: Series, window_scores: Floats) -> Floats:
        """A column for each member, with NaN where it has too little to read."""
        series, scores = self._projected(series), window_scores.copy()
        for index, member in enumerate(self.members):
            scores[:, index] = member.row_scores(self._view(index, series), window_scores[:, index])
        return scores

    def row_scores(self, series: Series, window_scores: Floats) -> Scores:
        back, ahead = self.reach
        scored = series.before + np.minimum(ahead, series.after) >= back
        return np.where(scored, self._combine(self.member_scores(series, window_scores)), np.nan)

    def _ratios(self, scores: Floats) -> Floats:
        """1 at each member's threshold, and 0 at its floor or where it has no score."""
        floors = self.state["floors"]
        units = np.maximum(self.state["thresholds"] - floors, TINY)
        return np.asarray(np.nan_to_num((scores - floors) / units))

    @abstractmethod
    def _learn_to_combine(self, fitting: FitContext) -> dict[str, Any]:
        """With the members fitted. It includes `own_threshold`."""

    @abstractmethod
    def _combine(self, scores: Floats) -> Scores: ...

    def _fit(self, series: Series, ends: Indices, fitting: FitContext) -> dict[str, Any]:
        raise NotImplementedError("Each member cuts its own windows.")

    def _score(self, series: Series, ends: Indices, searches: Searches) -> Scores:
        raise NotImplementedError("Each member cuts its own windows.")
