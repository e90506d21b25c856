"""The pool for a series: the registry's entries, with windows and smoothing added by suffixes."""

from typing import Any

from uoms.detectors.catalogue.registry import ENTRIES, CatalogueEntry, Preset

# What a suffix adds to a candidate's settings.
_SUFFIXES: dict[str, dict[str, Any]] = {
    "w1": {"window": 1},
    "wshort": {"window": "short"},
    "w48": {"window": 48},
    "wlong": {"window": "long"},
    "mshort": {"smooth": "short"},
    "m48": {"smooth": 48},
    "mlong": {"smooth": "long"},
}

# Each is an entry's name and then suffixes, listed under the smallest preset that holds it.
_NAMES: dict[Preset, str] = {
    "fast": """
        multiscale volatility iforest knn-k10 pca-all
        iforest-mshort knn-k10-mshort lof-k50-mshort pca-all-mshort gmm-c4-mshort
        iforest-m48 knn-k10-m48 pca-all-m48 cblof-c8-m48 hbos-b20-mlong knn-k10-mlong
        pca-all-wshort pca-all-w48 pca-all-wlong
        ar-wshort ar-w48-mshort ar-wshort-mlong seasonal-mshort seasonal-previous-mshort
        kmeans-c16-wshort kmeans-c16-w48 kmeans-c16-wlong wknn-k1-wshort wknn-k10-w48 wknn-k1-wlong
        profile-wlong spectral-w48-mshort
    """,
    "balanced": """
        lof-k20 gmm-c4 ocsvm-rbf
        ae-z8 vae-z8 deepsvdd-h64 alad anogan lunar-k10 so-gaal
        ecod-mshort copod-mshort abod-k10-mshort sos-p20-mshort kde-b1-mshort sampling-s50-mshort
        kpca-c16-mshort mcd-mshort ocsvm-rbf-mshort lmdd-var-mshort cof-k20-mshort cblof-c8-mshort
        hbos-b20-mshort sod-k20-mshort rod-mshort inne-s16-mshort bagging-k20-mshort loda-b20-mshort
        lof-k50-m48 gmm-c4-m48 kde-b1-m48 ocsvm-rbf-m48 inne-s16-m48
        iforest-mlong pca-all-mlong gmm-c4-mlong lof-k50-mlong
        pca-minor-w48 pca-major-wshort iforest-wshort
        ae-z8-w48 vae-z8-w48 deepsvdd-h64-w48 alad-w48 anogan-w48 lunar-k10-w48 so-gaal-w48
        ar-wshort-m48 seasonal seasonal-p7-mshort seasonal-m48
        lstm-w1-mshort lstm-w48-mshort deeplog-wshort-m48 telemanom-wshort cnn-w48-mshort
        cnn-wshort-m48 kmeans-c4-w48 kmeans-c64-wshort wknn-k10-wshort-m48 profile-w48
    """,
    "thorough": """
        ar-wlong seasonal-p7 seasonal-previous lstm-w48 deeplog-w1 deeplog-w48 telemanom-w48
        cnn-w48 cnn-wlong-mshort kmeans-c64-wlong wknn-k1-w48 profile-wshort spectral-w48
        ae-z8-wshort ae-z8-m48 pca-minor-wlong
    """,
}


def _expand(name: str, preset: Preset) -> CatalogueEntry:
    if name in _STEMS:
        return _STEMS[name]._replace(pool="series", preset=preset)
    rest, _, suffix = name.rpartition("-")
    entry = _expand(rest, preset)
    return entry._replace(name=name, params=entry.params | _SUFFIXES[suffix])


_STEMS = {entry.name: entry for entry in ENTRIES}
SERIES_ENTRIES = [_expand(name, preset) for preset in _NAMES for name in _NAMES[preset].split()]
