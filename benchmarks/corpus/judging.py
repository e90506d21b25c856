"""What uoms and its rivals make of one table, worked out from the cached scores."""

from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from benchmarks.choosing.cases import Case
from benchmarks.choosing.fitting import mean_z_score, precision
from benchmarks.harness import Result
from uoms.detectors.arrays import Flags, Floats, Scores
from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.detectors.model.manifest import ModelMember, ScoreScaler
from uoms.detectors.model.quantiles import ScoreQuantiles
from uoms.selection.aggregation.points import best_first
from uoms.selection.auto.prior import Prior
from uoms.selection.auto.roles import choose_blend, role_of
from uoms.selection.flags import threshold
from uoms.selection.ranking.stability import sureness_of
from uoms.selection.surrogates.centrality import consensus, flag_at_each_share
from uoms.selection.thresholds.alarm_rate import NormalScores
from uoms.selection.thresholds.fence import TableScores, is_stacker
from uoms.selection.thresholds.legacy import table_share

ALARM_RATES = (0.05, 0.01, 0.001)

_RELEASE_PRIOR = Prior.model_validate_json(Path(__file__).with_name("0.1.0.json").read_bytes())


class Model(NamedTuple):
    members: list[ModelMember]
    uploaded: Scores
    unseen: Scores

    @property
    def flags(self) -> Flags:
        return self.uploaded > TableScores.of(self.uploaded, self.members).fence()


class Pool(NamedTuple):
    """Each array has a line per candidate."""

    names: list[str]
    precision: list[float]
    unseen: Floats
    standards: Floats
    uploaded: Floats
    judged: Floats

    @classmethod
    def read(cls, *runs: tuple[Result, Path]) -> Self:
        listed = ([v for result, _ in runs for v in result[name]] for name in cls._fields[:2])
        arrays = (np.vstack([np.load(file)[name] for _, file in runs]) for name in cls._fields[2:])
        return cls(next(listed), next(listed), *arrays)

    @property
    def consensus(self) -> Floats:
        return consensus(flag_at_each_share(self.judged), [CATALOGUE[n].family for n in self.names])

    def for_learning(self) -> Result:
        return {"names": self.names, "precision": self.precision, "consensus": self.consensus}

    def model(self, chosen: list[int]) -> Model:
        scales = [ScoreScaler(centre=centre, unit=unit) for centre, unit in self.standards[chosen]]
        members = [ModelMember(**CATALOGUE[self.names[i]].model_dump()) for i in chosen]
        if len(chosen) == 1:
            uploaded = scales[0].centre + scales[0].unit * np.sinh(self.uploaded[chosen[0]])
            return Model(members, uploaded, self.unseen[chosen[0]])
        members = [
            m.model_copy(update={"standard": s}) for m, s in zip(members, scales, strict=True)
        ]
        unseen = np.mean(list(map(ScoreScaler.apply, scales, self.unseen[chosen])), axis=0)
        return Model(members, self.uploaded[chosen].mean(axis=0), unseen)

    def recommend(self, prior: Prior) -> Model:
        candidates, central = [CATALOGUE[name] for name in self.names], self.consensus
        order = best_first(prior.predict(prior.record(candidates, series=False), central), central)
        roles = [role_of(each, series=False) for each in candidates]
        return self.model(choose_blend(order, roles, np.ones(len(roles), np.bool_)))


def judge(case: Case, runs: dict[str, tuple[Result, Path]], prior: Prior) -> Result:
    upload, others = case.upload(), Pool.read(runs["pool"])
    pool, truth = Pool.read(runs["pool"], runs["whole"]), upload.truth
    auto, release = pool.recommend(prior), others.recommend(_RELEASE_PRIOR)
    found: Result = {
        "auto": precision(truth, auto.unseen),
        "release": precision(truth, release.unseen),
        "mean_z": precision(truth, mean_z_score(others.unseen)),
        "random": np.mean(others.precision),
        "hindsight": max(pool.precision),
        "anomalies": upload.labels.sum(),
        "stacker leads": is_stacker(auto.members),
    }
    if is_stacker(auto.members):
        found["sureness"] = sureness_of(TableScores.of(auto.uploaded, auto.members).separation())
    flags = {
        "auto": auto.flags,
        "top": auto.uploaded > threshold(auto.uploaded, 0.01),
        "release": release.uploaded > threshold(release.uploaded, table_share(release.uploaded)),
    }
    for name, own in flags.items():
        found |= {f"{name} flagged": own.sum(), f"{name} found": own[upload.labels].sum()}
    if runs["clean"][0]:
        clean = Pool.read(runs["clean"]).model([0]).flags
        found |= {"clean share": clean.mean(), "clean flagged": clean.sum()}
    if runs["known_good"][0]:
        found |= _judge_known_good(Pool.read(runs["known_good"]), truth)
    return found


def _judge_known_good(pool: Pool, truth: Flags) -> Result:
    held_out, normal = ScoreQuantiles.of(pool.judged[0]), pool.unseen[0][~truth]
    found: Result = {"known_good": pool.precision[0]}
    for rate in ALARM_RATES:
        warned = "warned" if any(NormalScores(held_out, None).warnings(rate, None)) else "promised"
        found[f"{warned} {rate}"] = np.mean(normal > held_out.alarming_at(rate))
    return found
