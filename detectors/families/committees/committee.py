"""The base class of the ensembles: members are fitted and scored, each on its own columns."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar, Protocol, TypeVar

import numpy as np

from uoms.detectors.arrays import TINY, Flags, Floats, Indices, Rows, Scores, State, prefixed
from uoms.detectors.base.detector import (
    OWN_THRESHOLD,
    FitContext,
    Requirements,
    TrainingHook,
    UnsuitableError,
    extreme_rows,
)
from uoms.detectors.base.series_detector import Reach, SeriesDetector
from uoms.detectors.families.committees.settings import CommitteeParams, RotationParams
from uoms.detectors.families.committees.subspaces import draw_subspaces
from uoms.detectors.families.neural.fit_together import fit_together
from uoms.detectors.neighbours.search import SearchCache
from uoms.detectors.preprocessing.series import Series

NEEDS = Requirements("high", max_rows=1 << 15, neural=True)
_THRESHOLD_ROWS = 4096

P = TypeVar("P", bound=CommitteeParams)


class MemberCandidate(Protocol):
    """What an ensemble needs of the candidates that the catalogue hands it."""

    @property
    def name(self) -> str: ...
    @property
    def family(self) -> str: ...
    @property
    def params(self) -> dict[str, Any]: ...
    @property
    def settings(self) -> dict[str, Any]: ...
    def with_params(self, changes: dict[str, Any]) -> "MemberCandidate": ...
    def detector(self, state: State | None = None) -> SeriesDetector[Any]: ...


class Committee(SeriesDetector[P]):
    """An ensemble. Its window scores have a column per member, which `_combine` joins by row."""

    group = "ensembles"
    needs = NEEDS
    subsamples_columns: ClassVar[bool] = False
    """Whether each member reads only some of the columns."""

    def __init__(self, params: P, state: State | None, members: Sequence[MemberCandidate]) -> None:
        super().__init__(params, state)
        distinct = [self._adapt(each) for each in members]
        self.candidates = [each for each in distinct for _ in range(params.copies)]
        self._in_z_scores = ["standardise" in each.settings for each in distinct]
        self._unfitted = [each.detector() for each in distinct]
        needs = [each.needs for each in self._unfitted]
        self.needs = replace(  # type: ignore[misc]
            self.needs,
            neural=any(each.neural for each in needs),
            holds_rows=any(each.holds_rows for each in needs),
        )

    @property
    def rotates(self) -> bool:
        return isinstance(self.params, RotationParams)

    def _adapt(self, candidate: MemberCandidate) -> MemberCandidate:
        """The candidate with the settings that the ensemble imposes on its members."""
        params, own = self.params, candidate.settings
        changes: dict[str, Any] = {} if params.smooth == 1 else {"smooth": params.smooth}
        changes |= {"causal": True} if params.causal else {}
        if params.drop_extremes and "drop_extremes" in own:
            # Members that leave out the same rows can train as one.
            changes["drop_extremes"] = False
        if self.rotates and own.get("standardise") == "plain":
            changes["standardise"] = "off"
        return candidate.with_params(changes)

    @cached_property
    def members(self) -> list[SeriesDetector[Any]]:
        states: list[State] = [{} for _ in self.candidates]
        for name, values in self.state.items():
            if name.startswith("member."):
                _, index, own = name.split(".", 2)
                states[int(index)][own] = values
        return [each.detector(state) for each, state in zip(self.candidates, states, strict=True)]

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
            fitting.note_reduction(f"{'a sample of' if shuffled else 'the last'} {limit:,} rows")
            series = series.take(np.arange(limit) + (0 if shuffled else len(series) - limit))
        self.state = self._projection(series.rows.shape[1], fitting)
        series = self._projected(series)
        extremes = extreme_rows(series.rows) & (
            self.params.drop_extremes and not fitting.known_good
        )
        if series.starts.all() and extremes.any():
            fitting.notes.append(f"trained without the {extremes.sum():,} most extreme rows")
            series, extremes = series.take(np.flatnonzero(~extremes)), extremes[~extremes]
        if self.subsamples_columns:
            usual, count = series.rows[~extremes], len(self.candidates)
            self.state |= draw_subspaces(usual, count, self.params, fitting.rng())
        fitted = fitting.with_cpu_fallback(lambda: self._fit_members(series, extremes, fitting))
        self._keep(self.state | fitted)
        self._keep(self.state | self._floors_and_thresholds(series, extremes))
        self._keep(self.state | self._learn_to_combine(fitting))

    def _input_of(self, index: int, series: Series) -> Series:
        if not self.subsamples_columns:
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
        names = [each.name for each in self.candidates]
        seeds = np.random.SeedSequence(fitting.seed).generate_state(len(names))
        contexts: dict[int, FitContext] = {}

        def fit(index: int, hook: TrainingHook) -> State:
            own = replace(fitting, seed=int(seeds[index]), searches=SearchCache(), notes=[])
            own.extremes, own.training_hook = extremes, hook
            if self.subsamples_columns or "projection" in self.state:
                own.columns = None
            contexts[index], detector = own, self.candidates[index].detector()
            try:
                detector.fit(self._input_of(index, series), own)
            except UnsuitableError as error:
                raise UnsuitableError(f"has a member, {names[index]}, that {error}") from None
            finally:
                fitting.ran_on = own.ran_on if own.ran_on != "cpu" else fitting.ran_on
            return prefixed(f"member.{index}.", detector.state)

        fitting.ran_on = "cpu"
        states = fit_together([partial(fit, index) for index in range(len(names))])
        notes = (f"{names[i]}: {note}" for i, own in contexts.items() for note in own.notes)
        fitting.notes += dict.fromkeys(notes)
        fitting.reduced |= any(own.reduced for own in contexts.values())
        fitting.training_rows = max(own.training_rows for own in contexts.values())
        return {name: values for state in states for name, values in state.items()}

    def _floors_and_thresholds(self, series: Series, extremes: Flags) -> State:
        """Find each member's threshold, and its floor: 0 for an error, otherwise the median."""
        found, latest = [], np.arange(len(series))[-_THRESHOLD_ROWS:]
        for index, member in enumerate(self.members):
            if OWN_THRESHOLD in member.state:
                found.append([0.0, float(member.state[OWN_THRESHOLD])])
                continue
            part = self._input_of(index, series.take(latest))
            scores, (back, ahead) = member.score(part), member.reach
            if np.isnan(scores).all():
                raise UnsuitableError(
                    f"has a member, {self.candidates[index].name}, that scores no row"
                )
            clean = scores.copy()
            clean[part.around(np.flatnonzero(extremes[latest]), ahead, back)] = np.nan
            usual = scores if np.isnan(clean).all() else clean
            found.append(np.nanquantile(usual, [0.5, self.params.quantile]).tolist())
        return dict(zip(("floors", "thresholds"), np.transpose(found), strict=True))

    def window_scores(
        self, series: Series, ends: Indices | None = None, searches: SearchCache | None = None
    ) -> Floats:
        ends = np.arange(len(series)) if ends is None else ends
        needed = series.around(ends, self.span - 1 + self.margin.back, self.margin.ahead)
        needed = np.arange(len(series)) if self.batch_only else needed
        part, at = self._projected(series.take(needed)), np.searchsorted(needed, ends)
        scores = np.full((len(series), len(self.members)), np.nan)
        for index, member in enumerate(self.members):
            scores[ends, index] = member.window_scores(self._input_of(index, part), at)[at]
        return scores

    def rescore(
        self,
        series: Series,
        window_scores: Floats,
        altered: Indices,
        rows: Rows,
        searches: SearchCache,
    ) -> Floats:
        """Rescore member by member, since one with short windows has far fewer to score again."""
        series, mixed = self._projected(series), window_scores.copy()
        new = Series.unordered(self._project(rows))
        for index, member in enumerate(self.members):
            inputs, own = self._input_of(index, series), self._input_of(index, new).rows
            mixed[:, index] = member.rescore(inputs, mixed[:, index], altered, own, SearchCache())
        return mixed

    def ends_read(self, series: Series, positions: Indices) -> Indices:
        every = [member.ends_read(series, positions) for member in self.members]
        return np.unique(np.concatenate(every))

    def member_scores(self, series: Series, window_scores: Floats) -> Floats:
        """The row scores, in a column for each member, with NaN where it has too little to read."""
        series, scores = self._projected(series), window_scores.copy()
        for index, member in enumerate(self.members):
            scores[:, index] = member.row_scores(self._input_of(index, series), scores[:, index])
        return scores

    def row_scores(self, series: Series, window_scores: Floats) -> Scores:
        back, ahead = self.reach
        scored = series.before + np.minimum(ahead, series.after) >= back
        return np.where(scored, self._combine(self.member_scores(series, window_scores)), np.nan)

    def _ratios(self, scores: Floats) -> Floats:
        """Rescale scores to 1 at each member's threshold, and 0 at its floor or where missing."""
        floors = self.state["floors"]
        units = np.maximum(self.state["thresholds"] - floors, TINY)
        return np.asarray(np.nan_to_num((scores - floors) / units))

    @abstractmethod
    def _learn_to_combine(self, fitting: FitContext) -> dict[str, Any]:
        """Return the state that `_combine` needs, and `own_threshold`. The members are fitted."""

    @abstractmethod
    def _combine(self, scores: Floats) -> Scores: ...
