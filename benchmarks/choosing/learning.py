"""Fits the prior of `auto`: a ridge regression of each candidate's standing within a task."""

from collections import Counter
from collections.abc import Container, Mapping

import numpy as np

from benchmarks.choosing.cases import Case
from benchmarks.harness import Result
from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.selection.auto.prior import PRIORS, PRIORS_FILE, Prior, standard_ranks, terms_of
from uoms.selection.auto.roles import MULTISCALE, STACKER, VOLATILITY

_LEADERS = {"table": STACKER, "series": VOLATILITY, "sensor": MULTISCALE}
_TERM_PENALTY, _CONSENSUS_PENALTY = 1.0, 80.0
_RANGE_OF_RANKS = 3.5
_LEAST_SPREAD = 0.03
"""Where all candidates do about as well, their order says little."""


def learn(runs: Mapping[Case, Result], kind: str, held_out: Container[str] = ()) -> Prior:
    """Fit a prior to the open families of tables or series, but for those that are held out."""
    series = kind != "table"
    runs = {
        case: result
        for case, result in runs.items()
        if result
        and (case.kind == "series") == series
        and not case.sealed
        and case.family not in held_out
    }
    names = {name for result in runs.values() for name in result["names"]}
    own_terms = {name: terms_of(CATALOGUE[name], series=series) for name in names}
    terms = sorted({term for each in own_terms.values() for term in each})
    marks = {name: np.isin(terms, each) for name, each in own_terms.items()}
    sizes = Counter(map(_source, runs))
    gram = np.diag([*[_TERM_PENALTY] * len(terms), _CONSENSUS_PENALTY])
    moment = np.zeros(len(gram))
    for case, result in runs.items():
        weight = 1 / sizes[_source(case)]
        inputs = np.column_stack(
            [[marks[name] for name in result["names"]], standard_ranks(result["consensus"])]
        )
        inputs -= inputs.mean(axis=0)
        found = np.array(result["precision"])
        gram += weight * inputs.T @ inputs
        moment += weight * inputs.T @ (found - found.mean()) / (found.std() + _LEAST_SPREAD)
    *weights, central = np.linalg.solve(gram, moment).round(4).tolist()
    prior = Prior(terms=dict(zip(terms, weights, strict=True)), consensus=central)
    leader = _LEADERS[kind]
    return _with_first(prior, leader, sorted(names), series) if leader in names else prior


def series_priors(runs: Mapping[Case, Result], held_out: Container[str] = ()) -> dict[str, Prior]:
    """Fit the priors for several sensors and for one. A series with no anomaly teaches nothing."""
    runs = {case: result for case, result in runs.items() if any(result["precision"])}
    return {kind: learn(runs, kind, held_out) for kind in ("series", "sensor")}


def _with_first(prior: Prior, leader: str, names: list[str], series: bool) -> Prior:
    """Raise its record beyond the reach of any consensus: a rival that overtook it did worse."""
    record = prior.record([CATALOGUE[name] for name in names], series=series)
    own, reach = record[names.index(leader)], _RANGE_OF_RANKS * abs(prior.consensus)
    term = f"candidate {leader}"
    prior.terms[term] = round(prior.terms[term] + record.max() + reach - own, 4)
    return prior


def store(kind: str, prior: Prior) -> None:
    priors = PRIORS.validate_json(PRIORS_FILE.read_bytes()) | {kind: prior}
    PRIORS_FILE.write_bytes(PRIORS.dump_json(priors, indent=1) + b"\n")


def _source(case: Case) -> str:
    """Each table counts once, and so does each source of series."""
    return case.name if case.kind == "table" else case.family
