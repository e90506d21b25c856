"""The catalogue for the conformance tests of a series. Candidates that train by epochs stop early,
and an ensemble has fewer and smaller members. All else is as it is."""

import numpy as np

from uoms.detectors.base.detector import LabelledRows
from uoms.detectors.catalogue import presets
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.preprocessing.series import Series


def _member(name):
    """Narrow and quick to learn: a member votes only once its errors are small."""
    candidate = presets.CATALOGUE[name]
    hidden = [min(width, 12) for width in candidate.params["hidden"]]
    quick = {"hidden": hidden, "steps": 40, "learning_rate": 0.02}
    return {"family": candidate.family, "params": candidate.params | quick}


def abridged(candidate):
    params = dict(candidate.params)
    if params.get("epochs") and candidate.series_only:
        params |= {"steps": 12, "batch": 32}
    if "member" in params and candidate.series_only:
        params |= {"member": _member(params["member"]), "n_estimators": 3}
    if "members" in params:
        params["members"] = [_member(name) for name in params["members"]]
        params |= {"n_estimators": 1} if "n_estimators" in params else {}
    changed = params != candidate.params
    return Candidate.of(candidate.family, params, candidate.name) if changed else candidate


CATALOGUE = {name: abridged(each) for name, each in presets.CATALOGUE.items()}


def labelled_like(series):
    """The last 200 rows, with a burst of their own that is labelled."""
    rows, burst = series.rows[-200:].copy(), np.isin(np.arange(200), range(90, 110))
    rows[burst] += np.random.default_rng(7).normal(0, 0.3, rows[burst].shape)
    return LabelledRows(Series.unbroken(rows), np.arange(200), burst)
