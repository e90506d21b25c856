"""The named candidates and the presets.

The published pool's settings were fixed without looking at labels; what `auto` adds was chosen on
the benchmark's open families. A name never changes its meaning: other settings get a new name.
"""

from difflib import get_close_matches
from typing import Any, get_args

from uoms.core.errors import InputError
from uoms.detectors.catalogue.candidate import Candidate, Preset
from uoms.detectors.catalogue.plugins import installed
from uoms.detectors.catalogue.published import ENTRIES
from uoms.detectors.catalogue.series import series_candidates

PRESETS: tuple[Preset, ...] = get_args(Preset)

# Each entry names the smallest preset that holds it.
_ENTRIES: list[tuple[Preset, str, str, dict[str, Any]]] = [
    ("fast", "ecod", "ECOD", {}),
    ("fast", "copod", "COPOD", {}),
    ("fast", "abod-k10", "ABOD", {"n_neighbors": 10}),
    ("balanced", "abod-k20", "ABOD", {"n_neighbors": 20}),
    ("balanced", "abod-k30", "ABOD", {"n_neighbors": 30}),
    ("thorough", "abod-k60", "ABOD", {"n_neighbors": 60}),
    ("balanced", "sos-p4.5", "SOS", {"perplexity": 4.5}),
    ("balanced", "sos-p10", "SOS", {"perplexity": 10}),
    ("balanced", "sos-p20", "SOS", {"perplexity": 20}),
    ("thorough", "sos-p50", "SOS", {"perplexity": 50}),
    ("balanced", "kde-b0.5", "KDE", {"bandwidth": 0.5}),
    ("fast", "kde-b1", "KDE", {"bandwidth": 1}),
    ("balanced", "kde-b3", "KDE", {"bandwidth": 3}),
    ("balanced", "sampling-s10", "Sampling", {"subset_size": 10}),
    ("fast", "sampling-s20", "Sampling", {"subset_size": 20}),
    ("fast", "sampling-s50", "Sampling", {"subset_size": 50}),
    ("thorough", "sampling-s200", "Sampling", {"subset_size": 200}),
    ("balanced", "gmm-c2", "GMM", {"n_components": 2}),
    ("fast", "gmm-c4", "GMM", {"n_components": 4}),
    ("balanced", "gmm-c8", "GMM", {"n_components": 8}),
    ("thorough", "gmm-c16", "GMM", {"n_components": 16}),
    ("fast", "pca-all", "PCA", {"components": "all"}),
    ("fast", "pca-major", "PCA", {"components": "major"}),
    ("fast", "pca-minor", "PCA", {"components": "minor"}),
    ("thorough", "pca-major-v0.5", "PCA", {"components": "major", "variance": 0.5}),
    ("thorough", "pca-minor-v0.5", "PCA", {"components": "minor", "variance": 0.5}),
    ("balanced", "kpca-c4", "KPCA", {"n_components": 4}),
    ("fast", "kpca-c16", "KPCA", {"n_components": 16}),
    ("balanced", "kpca-c64", "KPCA", {"n_components": 64}),
    ("thorough", "kpca-c64-g1", "KPCA", {"n_components": 64, "gamma": 1}),
    ("balanced", "mcd", "MCD", {}),
    ("balanced", "mcd-s0.9", "MCD", {"support_fraction": 0.9}),
    ("thorough", "mcd-s0.75", "MCD", {"support_fraction": 0.75}),
    ("fast", "ocsvm-rbf", "OCSVM", {"kernel": "rbf"}),
    ("balanced", "ocsvm-rbf-nu0.1", "OCSVM", {"kernel": "rbf", "nu": 0.1}),
    ("balanced", "ocsvm-poly", "OCSVM", {"kernel": "poly"}),
    ("balanced", "ocsvm-sigmoid", "OCSVM", {"kernel": "sigmoid"}),
    ("thorough", "ocsvm-rbf-g0.1", "OCSVM", {"kernel": "rbf", "gamma": 0.1}),
    ("thorough", "ocsvm-rbf-g5", "OCSVM", {"kernel": "rbf", "gamma": 5}),
    ("balanced", "lmdd-aad", "LMDD", {"dis_measure": "aad"}),
    ("balanced", "lmdd-var", "LMDD", {"dis_measure": "var"}),
    ("fast", "lof-k10", "LOF", {"n_neighbors": 10}),
    ("fast", "lof-k20", "LOF", {"n_neighbors": 20}),
    ("fast", "lof-k50", "LOF", {"n_neighbors": 50}),
    ("thorough", "lof-k100", "LOF", {"n_neighbors": 100}),
    ("balanced", "cof-k10", "COF", {"n_neighbors": 10}),
    ("balanced", "cof-k20", "COF", {"n_neighbors": 20}),
    ("balanced", "cof-k30", "COF", {"n_neighbors": 30}),
    ("thorough", "cof-k60", "COF", {"n_neighbors": 60}),
    ("fast", "cblof-c4", "CBLOF", {"n_clusters": 4}),
    ("fast", "cblof-c8", "CBLOF", {"n_clusters": 8}),
    ("balanced", "cblof-c16", "CBLOF", {"n_clusters": 16}),
    ("thorough", "cblof-c32", "CBLOF", {"n_clusters": 32}),
    ("fast", "hbos-b10", "HBOS", {"n_bins": 10}),
    ("fast", "hbos-b20", "HBOS", {"n_bins": 20}),
    ("balanced", "hbos-b50", "HBOS", {"n_bins": 50}),
    ("thorough", "hbos-b5", "HBOS", {"n_bins": 5}),
    ("fast", "knn-k5", "KNN", {"n_neighbors": 5}),
    ("fast", "knn-k10", "KNN", {"n_neighbors": 10}),
    ("fast", "knn-k50", "KNN", {"n_neighbors": 50}),
    ("balanced", "knn-k20-mean", "KNN", {"n_neighbors": 20, "method": "mean"}),
    ("thorough", "knn-k1", "KNN", {"n_neighbors": 1}),
    ("thorough", "knn-k100", "KNN", {"n_neighbors": 100}),
    ("balanced", "sod-k10", "SOD", {"n_neighbors": 10, "ref_set": 5}),
    ("balanced", "sod-k20", "SOD", {"n_neighbors": 20, "ref_set": 10}),
    ("balanced", "sod-k30", "SOD", {"n_neighbors": 30, "ref_set": 20}),
    ("thorough", "sod-k60", "SOD", {"n_neighbors": 60, "ref_set": 40}),
    ("balanced", "rod", "ROD", {}),
    ("thorough", "rod-s256", "ROD", {"n_subspaces": 256}),
    ("fast", "iforest", "IForest", {}),
    ("balanced", "iforest-s64", "IForest", {"max_samples": 64}),
    ("balanced", "iforest-s1024", "IForest", {"max_samples": 1024}),
    ("thorough", "iforest-t500", "IForest", {"n_estimators": 500}),
    ("fast", "inne-s8", "INNE", {"max_samples": 8}),
    ("balanced", "inne-s16", "INNE", {"max_samples": 16}),
    ("balanced", "inne-s32", "INNE", {"max_samples": 32}),
    ("thorough", "inne-s64", "INNE", {"max_samples": 64}),
    ("balanced", "bagging-k10", "FeatureBagging", {"n_neighbors": 10}),
    ("balanced", "bagging-k20", "FeatureBagging", {"n_neighbors": 20}),
    ("balanced", "bagging-k50", "FeatureBagging", {"n_neighbors": 50}),
    ("thorough", "bagging-k20-max", "FeatureBagging", {"n_neighbors": 20, "combination": "max"}),
    ("fast", "loda-b10", "LODA", {"n_bins": 10}),
    ("fast", "loda-b20", "LODA", {"n_bins": 20}),
    ("balanced", "loda-b50", "LODA", {"n_bins": 50}),
    ("balanced", "ae-z1", "AutoEncoder", {"hidden": [16], "latent_dim": 1}),
    ("balanced", "ae-z2", "AutoEncoder", {"hidden": [32], "latent_dim": 2}),
    ("balanced", "ae-z8", "AutoEncoder", {"latent_dim": 8}),
    ("thorough", "ae-z16", "AutoEncoder", {"hidden": [128, 64], "latent_dim": 16, "steps": 1500}),
    ("balanced", "vae-z2", "VAE", {"hidden": [32], "latent_dim": 2}),
    ("balanced", "vae-z8", "VAE", {"latent_dim": 8}),
    ("thorough", "vae-z8-b0.1", "VAE", {"latent_dim": 8, "beta": 0.1, "steps": 1500}),
    ("balanced", "deepsvdd-h32", "DeepSVDD", {"hidden": [32, 16]}),
    ("balanced", "deepsvdd-h64", "DeepSVDD", {"hidden": [64, 32]}),
    ("thorough", "deepsvdd-h128", "DeepSVDD", {"hidden": [128, 64, 32], "steps": 1500}),
    ("balanced", "alad", "ALAD", {"hidden": [32]}),
    ("thorough", "alad-z8", "ALAD", {"latent_dim": 8, "steps": 1500}),
    ("balanced", "anogan", "AnoGAN", {"hidden": [32, 16]}),
    ("thorough", "anogan-z8", "AnoGAN", {"latent_dim": 8, "steps": 1500, "n_codes": 2048}),
    ("balanced", "lunar-k10", "LUNAR", {"n_neighbors": 10, "hidden": [32]}),
    ("balanced", "lunar-k30", "LUNAR", {"n_neighbors": 30, "hidden": [32]}),
    ("thorough", "lunar-k100", "LUNAR", {"n_neighbors": 100}),
    ("balanced", "so-gaal", "SO-GAAL", {}),
    ("thorough", "so-gaal-long", "SO-GAAL", {"steps": 1500}),
]

# `auto` adds these to a table's preset. `classic` keeps to the published pool.
_AUTO_ENTRIES: list[tuple[Preset, str, str, dict[str, Any]]] = [
    ("fast", "anne-s32-t30", "ANNE", {"max_samples": 32, "trim": 0.3}),
    ("fast", "anne-s32-robust-t30", "ANNE", {"max_samples": 32, "scale": "robust", "trim": 0.3}),
    (
        "fast",
        "anne-s32-quantile-t30",
        "ANNE",
        {"max_samples": 32, "scale": "quantile", "trim": 0.3},
    ),
    ("balanced", "anne-s8", "ANNE", {"max_samples": 8}),
    ("balanced", "knn-k10-t15", "KNN", {"n_neighbors": 10, "trim": 0.15}),
    ("balanced", "knn-k10-robust", "KNN", {"n_neighbors": 10, "scale": "robust"}),
    (
        "thorough",
        "knn-k10-standard-t15",
        "KNN",
        {"n_neighbors": 10, "scale": "standard", "trim": 0.15},
    ),
    (
        "balanced",
        "knn-k10-quantile-t30",
        "KNN",
        {"n_neighbors": 10, "scale": "quantile", "trim": 0.3},
    ),
    ("balanced", "lof-k20-t15", "LOF", {"n_neighbors": 20, "trim": 0.15}),
    ("balanced", "kde-b1-t30", "KDE", {"bandwidth": 1, "trim": 0.3}),
    ("fast", "gmm-c4-t30", "GMM", {"n_components": 4, "trim": 0.3}),
    ("balanced", "gmm-c4-robust-t15", "GMM", {"n_components": 4, "scale": "robust", "trim": 0.15}),
    ("balanced", "mcd-quantile", "MCD", {"scale": "quantile"}),
    ("balanced", "hbos-b10-t30", "HBOS", {"n_bins": 10, "trim": 0.3}),
]

_FOR_TABLES = {
    name: Candidate.of(family, params, name) for _, name, family, params in _ENTRIES + _AUTO_ENTRIES
}
_FOR_SERIES = series_candidates(_FOR_TABLES)
_PUBLISHED = {
    name: (preset, Candidate.of(family, params, name)) for preset, name, family, params in ENTRIES
}
_CAUSAL_TWINS = {
    name: Candidate.of(each.family, each.params | {"causal": True}, f"{name}-causal")
    for name, (_, each) in (_FOR_SERIES | _PUBLISHED).items()
    if each.detector().looks_ahead
}

CATALOGUE = {
    candidate.name: candidate
    for candidate in (
        *_FOR_TABLES.values(),
        *(candidate for _, candidate in _FOR_SERIES.values()),
        *(candidate for _, candidate in _PUBLISHED.values()),
        *_CAUSAL_TWINS.values(),
    )
}


def in_preset(
    preset: Preset, *, series: bool = False, causal: bool = False, auto: bool = False
) -> list[Candidate]:
    """With `causal`, a twin that does not look ahead stands in for each candidate that does."""
    # Ahead of the rest, so that a time budget reaches them.
    added = _AUTO_ENTRIES if auto and not series else []
    smallest = {name: first for first, name, _, _ in added + _ENTRIES}
    if series:
        smallest = dict.fromkeys(smallest, PRESETS[-1])
        smallest |= {name: first for name, (first, _) in _FOR_SERIES.items()}
    included = PRESETS[: PRESETS.index(preset) + 1]
    twins = _CAUSAL_TWINS if causal else {}
    names = [name for name, first in smallest.items() if first in included]
    names += [
        name
        for name, (first, each) in _PUBLISHED.items()
        if first in included and (series or (auto and not each.series_only))
    ]
    return [twins.get(name, CATALOGUE[name]) for name in names]


def find_candidate(name: str) -> Candidate:
    if name in CATALOGUE:
        return CATALOGUE[name]
    if name in installed():
        return Candidate.of(name, {}, name)
    near = get_close_matches(name.lower(), [*CATALOGUE, *installed()], cutoff=0.5)
    hint = f"Did you mean {' or '.join(near)}? " if near else ""
    raise InputError(f'There is no candidate "{name}". {hint}`uoms detectors` lists them all.')
