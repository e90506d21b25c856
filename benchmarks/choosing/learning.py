"""Fits the prior of `auto`: a ridge regression of each candidate's standing within a task."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from benchmarks.choosing.cases import Case
from benchmarks.harness import Result
from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.selection.auto.prior import Prior, standard_ranks, terms_of

GENERATED_WEIGHT = {"table": 2.0, "series": 1.0}
"""All the tasks made from one source weigh this much, against the source's own."""

_TERM_PENALTY, _CONSENSUS_PENALTY = 1.0, 80.0
_LEAST_SPREAD = 0.03
"""Where all candidates do about as well, their order says little."""


def learn(runs: Mapping[Case, Result], kind: str, held_out: str | None = None) -> Prior:
    """Fit a prior to the open families of a kind, but for one that is held out."""
    runs = {
        case: result
        for case, result in runs.items()
        if result and case.kind == kind and not case.sealed and case.family != held_out
    }
    names = {name for result in runs.values() for name in result["names"]}
    own_terms = {name: terms_of(CATALOGUE[name], series=kind == "series") for name in names}
    terms = sorted({term for each in own_terms.values() for term in each})
    marks = {name: np.isin(terms, each) for name, each in own_terms.items()}
    sizes = Counter(map(_source, runs))
    gram = np.diag([*[_TERM_PENALTY] * len(terms), _CONSENSUS_PENALTY])
    moment = np.zeros(len(gram))
    for case, result in runs.items():
        weight = (GENERATED_WEIGHT[kind] if case.recipe else 1) / sizes[_source(case)]
        inputs = np.column_stack(
            [[marks[name] for name in result["names"]], standard_ranks(result["consensus"])]
        )
        inputs -= inputs.mean(axis=0)
        found = np.array(result["precision"])
        gram += weight * inputs.T @ inputs
        moment += weight * inputs.T @ (found - found.mean()) / (found.std() + _LEAST_SPREAD)
    *weights, central = np.linalg.solve(gram, moment).round(4).tolist()
    return Prior(terms=dict(zip(terms, weights, strict=True)), consensus=central)


def _source(case: Case) -> tuple[str, bool]:
    """Each table counts once, and each family of series, whose sets are much alike."""
    return case.name if case.kind == "table" else case.family, case.recipe is None
