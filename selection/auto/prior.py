"""Predicts a candidate's quality from how its like did on other data, and its consensus on this."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from pydantic import BaseModel, TypeAdapter

from uoms.detectors.arrays import TINY, Floats, average_ranks
from uoms.detectors.catalogue.candidate import Candidate
from uoms.selection.auto.roles import role_of

PRIORS_FILE = Path(__file__).with_name("priors.json")


class Prior(BaseModel):
    """A linear model, which `benchmarks.corpus` fits for tables, and `.choosing` for series."""

    terms: dict[str, float]
    consensus: float

    def record(self, candidates: Sequence[Candidate], *, series: bool) -> Floats:
        """Sum each candidate's terms. One that was never seen counts for nothing."""
        found = (terms_of(candidate, series=series) for candidate in candidates)
        return np.array([sum(self.terms.get(term, 0.0) for term in terms) for terms in found])

    def predict(self, record: Floats, consensus: Floats) -> Floats:
        return np.round(record + self.consensus * standard_ranks(consensus), 10)


PRIORS = TypeAdapter(dict[str, Prior])
"""The file holds a prior for "table", for "series" and for a series of one "sensor"."""


@cache
def shipped_prior(kind: str) -> Prior:
    return PRIORS.validate_json(PRIORS_FILE.read_bytes())[kind]


def terms_of(candidate: Candidate, *, series: bool) -> list[str]:
    return [
        f"candidate {candidate.name.removesuffix('-causal')}",
        f"family {candidate.family}",
        f"role {role_of(candidate, series=series)}",
        *(["trimmed"] if "trim" in candidate.params else []),
    ]


def standard_ranks(values: Floats) -> Floats:
    ranks = average_ranks(values)
    return np.asarray((ranks - ranks.mean()) / max(ranks.std(), TINY))
