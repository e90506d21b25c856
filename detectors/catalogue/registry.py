"""Every family and every named candidate. A family is registered by having an entry here.

A name never changes its meaning: other settings get a new name. The classic pool's settings were
fixed without looking at labels; what `auto` adds was chosen on the benchmark's open families.
"""

from functools import partial
from typing import Any, Literal, NamedTuple

from uoms.core.errors import InputError
from uoms.detectors.base.detector import Detector
from uoms.detectors.base.series_detector import SeriesDetector
from uoms.detectors.catalogue import published
from uoms.detectors.catalogue.plugins import installed, load_plugin
from uoms.detectors.catalogue.pyod.classes import PREFIX
from uoms.detectors.catalogue.pyod.family import load_pyod_family
from uoms.detectors.families.committees.regression import Regression, Stacking
from uoms.detectors.families.committees.settings import FIVE_NETWORKS
from uoms.detectors.families.committees.voting import Bagging, RotatedBagging, Voting
from uoms.detectors.families.context.categories import CategoryPairs
from uoms.detectors.families.context.dates import DatePatterns
from uoms.detectors.families.context.duplicates import Duplicates
from uoms.detectors.families.context.peer_groups import PeerGroups
from uoms.detectors.families.context.relations import NumberRelations
from uoms.detectors.families.ensembles.anne import ANNE
from uoms.detectors.families.ensembles.feature_bagging import FeatureBagging
from uoms.detectors.families.ensembles.iforest import IForest
from uoms.detectors.families.ensembles.inne import INNE
from uoms.detectors.families.ensembles.loda import LODA
from uoms.detectors.families.ensembles.xgbod import XGBOD
from uoms.detectors.families.linear.kpca import KPCA
from uoms.detectors.families.linear.lmdd import LMDD
from uoms.detectors.families.linear.mcd import MCD
from uoms.detectors.families.linear.ocsvm import OCSVM
from uoms.detectors.families.linear.pca import PCA
from uoms.detectors.families.neural.alad import ALAD
from uoms.detectors.families.neural.anogan import AnoGAN
from uoms.detectors.families.neural.autoencoder import AutoEncoder, FeatureConvAE
from uoms.detectors.families.neural.deep_svdd import DeepSVDD
from uoms.detectors.families.neural.lunar import LUNAR
from uoms.detectors.families.neural.so_gaal import SOGAAL
from uoms.detectors.families.neural.vae import VAE
from uoms.detectors.families.probabilistic.abod import ABOD
from uoms.detectors.families.probabilistic.gmm import GMM
from uoms.detectors.families.probabilistic.kde import KDE
from uoms.detectors.families.probabilistic.sampling import Sampling
from uoms.detectors.families.probabilistic.sos import SOS
from uoms.detectors.families.probabilistic.tails import COPOD, ECOD
from uoms.detectors.families.proximity.cblof import CBLOF
from uoms.detectors.families.proximity.cof import COF
from uoms.detectors.families.proximity.hbos import HBOS
from uoms.detectors.families.proximity.knn import KNN
from uoms.detectors.families.proximity.lof import LOF
from uoms.detectors.families.proximity.rod import ROD
from uoms.detectors.families.proximity.sod import SOD
from uoms.detectors.families.sequence.autoencoders import LSTMAE, LSTMVAE, ConvAE
from uoms.detectors.families.sequence.autoregressive import AutoRegressive
from uoms.detectors.families.sequence.cnn import CNN
from uoms.detectors.families.sequence.kmeans import WindowKMeans
from uoms.detectors.families.sequence.lstm import GRU, LSTM, DeepLog
from uoms.detectors.families.sequence.multiscale import MultiscaleKNN
from uoms.detectors.families.sequence.seasonal import SeasonalResidual
from uoms.detectors.families.sequence.spectral_residual import SpectralResidual
from uoms.detectors.families.sequence.subsequences import MatrixProfile, WindowKNN
from uoms.detectors.families.sequence.symbolic import SymbolicPatterns
from uoms.detectors.families.sequence.telemanom import Telemanom
from uoms.detectors.families.sequence.varima import VARIMA
from uoms.detectors.families.sequence.volatility import Volatility
from uoms.detectors.families.stacker.detector import PretrainedStacker

FamilyType = type[Detector[Any]] | type[SeriesDetector[Any]]
Preset = Literal["fast", "balanced", "thorough"]
CandidatePool = Literal["classic", "auto", "series", "general", "context", "unlisted"]


class CatalogueEntry(NamedTuple):
    """A named candidate, and the presets that hold it."""

    pool: CandidatePool
    preset: Preset | None
    """The smallest preset that holds it, or None if it must be asked for by name."""
    name: str
    family: FamilyType
    params: dict[str, Any]


def _entry(
    pool: CandidatePool, preset: Preset | None, name: str, family: FamilyType, /, **params: Any
) -> CatalogueEntry:
    return CatalogueEntry(pool, preset, name, family, params)


_classic = partial(_entry, "classic")
"""The published pool for tables, which both methods use. For a series, `thorough` holds it all."""
_auto = partial(_entry, "auto")
"""What `auto` adds for a table. It goes ahead of the rest, so that a time budget reaches it."""
_general = partial(_entry, "general")
"""What both methods add for a series, and `auto` for a table unless it needs a series."""
_context = partial(_entry, "context", "fast")
"""What `auto` adds to every preset, if it applies to the table's columns."""
_unlisted = partial(_entry, "unlisted", None)
"""No candidate itself. It registers its family, and `series.py` may add suffixes to its name."""

ENTRIES = [
    _classic("fast", "ecod", ECOD),
    _classic("fast", "copod", COPOD),
    _classic("fast", "abod-k10", ABOD, n_neighbors=10),
    _classic("balanced", "abod-k20", ABOD, n_neighbors=20),
    _classic("balanced", "abod-k30", ABOD, n_neighbors=30),
    _classic("thorough", "abod-k60", ABOD, n_neighbors=60),
    _classic("balanced", "sos-p4.5", SOS, perplexity=4.5),
    _classic("balanced", "sos-p10", SOS, perplexity=10),
    _classic("balanced", "sos-p20", SOS, perplexity=20),
    _classic("thorough", "sos-p50", SOS, perplexity=50),
    _classic("balanced", "kde-b0.5", KDE, bandwidth=0.5),
    _classic("fast", "kde-b1", KDE, bandwidth=1),
    _classic("balanced", "kde-b3", KDE, bandwidth=3),
    _classic("balanced", "sampling-s10", Sampling, subset_size=10),
    _classic("fast", "sampling-s20", Sampling, subset_size=20),
    _classic("fast", "sampling-s50", Sampling, subset_size=50),
    _classic("thorough", "sampling-s200", Sampling, subset_size=200),
    _classic("balanced", "gmm-c2", GMM, n_components=2),
    _classic("fast", "gmm-c4", GMM, n_components=4),
    _classic("balanced", "gmm-c8", GMM, n_components=8),
    _classic("thorough", "gmm-c16", GMM, n_components=16),
    _classic("fast", "pca-all", PCA, components="all"),
    _classic("fast", "pca-major", PCA, components="major"),
    _classic("fast", "pca-minor", PCA, components="minor"),
    _classic("thorough", "pca-major-v0.5", PCA, components="major", variance=0.5),
    _classic("thorough", "pca-minor-v0.5", PCA, components="minor", variance=0.5),
    _classic("balanced", "kpca-c4", KPCA, n_components=4),
    _classic("fast", "kpca-c16", KPCA, n_components=16),
    _classic("balanced", "kpca-c64", KPCA, n_components=64),
    _classic("thorough", "kpca-c64-g1", KPCA, n_components=64, gamma=1),
    _classic("balanced", "mcd", MCD),
    _classic("balanced", "mcd-s0.9", MCD, support_fraction=0.9),
    _classic("thorough", "mcd-s0.75", MCD, support_fraction=0.75),
    _classic("fast", "ocsvm-rbf", OCSVM, kernel="rbf"),
    _classic("balanced", "ocsvm-rbf-nu0.1", OCSVM, kernel="rbf", nu=0.1),
    _classic("balanced", "ocsvm-poly", OCSVM, kernel="poly"),
    _classic("balanced", "ocsvm-sigmoid", OCSVM, kernel="sigmoid"),
    _classic("thorough", "ocsvm-rbf-g0.1", OCSVM, kernel="rbf", gamma=0.1),
    _classic("thorough", "ocsvm-rbf-g5", OCSVM, kernel="rbf", gamma=5),
    _classic("balanced", "lmdd-aad", LMDD, dis_measure="aad"),
    _classic("balanced", "lmdd-var", LMDD, dis_measure="var"),
    _classic("fast", "lof-k10", LOF, n_neighbors=10),
    _classic("fast", "lof-k20", LOF, n_neighbors=20),
    _classic("fast", "lof-k50", LOF, n_neighbors=50),
    _classic("thorough", "lof-k100", LOF, n_neighbors=100),
    _classic("balanced", "cof-k10", COF, n_neighbors=10),
    _classic("balanced", "cof-k20", COF, n_neighbors=20),
    _classic("balanced", "cof-k30", COF, n_neighbors=30),
    _classic("thorough", "cof-k60", COF, n_neighbors=60),
    _classic("fast", "cblof-c4", CBLOF, n_clusters=4),
    _classic("fast", "cblof-c8", CBLOF, n_clusters=8),
    _classic("balanced", "cblof-c16", CBLOF, n_clusters=16),
    _classic("thorough", "cblof-c32", CBLOF, n_clusters=32),
    _classic("fast", "hbos-b10", HBOS, n_bins=10),
    _classic("fast", "hbos-b20", HBOS, n_bins=20),
    _classic("balanced", "hbos-b50", HBOS, n_bins=50),
    _classic("thorough", "hbos-b5", HBOS, n_bins=5),
    _classic("fast", "knn-k5", KNN, n_neighbors=5),
    _classic("fast", "knn-k10", KNN, n_neighbors=10),
    _classic("fast", "knn-k50", KNN, n_neighbors=50),
    _classic("balanced", "knn-k20-mean", KNN, n_neighbors=20, method="mean"),
    _classic("thorough", "knn-k1", KNN, n_neighbors=1),
    _classic("thorough", "knn-k100", KNN, n_neighbors=100),
    _classic("balanced", "sod-k10", SOD, n_neighbors=10, ref_set=5),
    _classic("balanced", "sod-k20", SOD, n_neighbors=20, ref_set=10),
    _classic("balanced", "sod-k30", SOD, n_neighbors=30, ref_set=20),
    _classic("thorough", "sod-k60", SOD, n_neighbors=60, ref_set=40),
    _classic("balanced", "rod", ROD),
    _classic("thorough", "rod-s256", ROD, n_subspaces=256),
    _classic("fast", "iforest", IForest),
    _classic("balanced", "iforest-s64", IForest, max_samples=64),
    _classic("balanced", "iforest-s1024", IForest, max_samples=1024),
    _classic("thorough", "iforest-t500", IForest, n_estimators=500),
    _classic("fast", "inne-s8", INNE, max_samples=8),
    _classic("balanced", "inne-s16", INNE, max_samples=16),
    _classic("balanced", "inne-s32", INNE, max_samples=32),
    _classic("thorough", "inne-s64", INNE, max_samples=64),
    _auto("fast", "stacker", PretrainedStacker),
    _context("peer-groups", PeerGroups),
    _context("category-pairs", CategoryPairs),
    _context("date-patterns", DatePatterns),
    _context("relations", NumberRelations),
    _context("relations-exact", NumberRelations, exact=True),
    _context("duplicates", Duplicates),
    _auto("fast", "anne-s32-t30", ANNE, max_samples=32, trim=0.3),
    _auto("fast", "anne-s32-robust-t30", ANNE, max_samples=32, scale="robust", trim=0.3),
    _auto("fast", "anne-s32-quantile-t30", ANNE, max_samples=32, scale="quantile", trim=0.3),
    _auto("balanced", "anne-s8", ANNE, max_samples=8),
    _classic("balanced", "bagging-k10", FeatureBagging, n_neighbors=10),
    _classic("balanced", "bagging-k20", FeatureBagging, n_neighbors=20),
    _classic("balanced", "bagging-k50", FeatureBagging, n_neighbors=50),
    _classic("thorough", "bagging-k20-max", FeatureBagging, n_neighbors=20, combination="max"),
    _classic("fast", "loda-b10", LODA, n_bins=10),
    _classic("fast", "loda-b20", LODA, n_bins=20),
    _classic("balanced", "loda-b50", LODA, n_bins=50),
    _unlisted("xgbod", XGBOD),
    _classic("balanced", "ae-z1", AutoEncoder, hidden=[16], latent_dim=1),
    _classic("balanced", "ae-z2", AutoEncoder, hidden=[32], latent_dim=2),
    _classic("balanced", "ae-z8", AutoEncoder, latent_dim=8),
    _classic("thorough", "ae-z16", AutoEncoder, hidden=[128, 64], latent_dim=16, steps=1500),
    _classic("balanced", "vae-z2", VAE, hidden=[32], latent_dim=2),
    _classic("balanced", "vae-z8", VAE, latent_dim=8),
    _classic("thorough", "vae-z8-b0.1", VAE, latent_dim=8, beta=0.1, steps=1500),
    _classic("balanced", "deepsvdd-h32", DeepSVDD, hidden=[32, 16]),
    _classic("balanced", "deepsvdd-h64", DeepSVDD, hidden=[64, 32]),
    _classic("thorough", "deepsvdd-h128", DeepSVDD, hidden=[128, 64, 32], steps=1500),
    _classic("balanced", "alad", ALAD, hidden=[32]),
    _classic("thorough", "alad-z8", ALAD, latent_dim=8, steps=1500),
    _classic("balanced", "anogan", AnoGAN, hidden=[32, 16]),
    _classic("thorough", "anogan-z8", AnoGAN, latent_dim=8, steps=1500, n_codes=2048),
    _classic("balanced", "lunar-k10", LUNAR, n_neighbors=10, hidden=[32]),
    _classic("balanced", "lunar-k30", LUNAR, n_neighbors=30, hidden=[32]),
    _classic("thorough", "lunar-k100", LUNAR, n_neighbors=100),
    _classic("balanced", "so-gaal", SOGAAL),
    _classic("thorough", "so-gaal-long", SOGAAL, steps=1500),
    _auto("balanced", "knn-k10-t15", KNN, n_neighbors=10, trim=0.15),
    _auto("balanced", "knn-k10-robust", KNN, n_neighbors=10, scale="robust"),
    _auto("thorough", "knn-k10-standard-t15", KNN, n_neighbors=10, scale="standard", trim=0.15),
    _auto("balanced", "knn-k10-quantile-t30", KNN, n_neighbors=10, scale="quantile", trim=0.3),
    _auto("balanced", "lof-k20-t15", LOF, n_neighbors=20, trim=0.15),
    _auto("balanced", "kde-b1-t30", KDE, bandwidth=1, trim=0.3),
    _auto("fast", "gmm-c4-t30", GMM, n_components=4, trim=0.3),
    _auto("balanced", "gmm-c4-robust-t15", GMM, n_components=4, scale="robust", trim=0.15),
    _auto("balanced", "mcd-quantile", MCD, scale="quantile"),
    _auto("balanced", "hbos-b10-t30", HBOS, n_bins=10, trim=0.3),
    _unlisted("ar", AutoRegressive),
    _unlisted("volatility", Volatility),
    _unlisted("seasonal", SeasonalResidual),
    _unlisted("seasonal-p7", SeasonalResidual, periods=7),
    _unlisted("seasonal-previous", SeasonalResidual, baseline="previous"),
    _unlisted("lstm", LSTM),
    _unlisted("deeplog", DeepLog),
    _unlisted("telemanom", Telemanom),
    _unlisted("cnn", CNN),
    _unlisted("kmeans-c4", WindowKMeans, n_clusters=4),
    _unlisted("kmeans-c16", WindowKMeans, n_clusters=16),
    _unlisted("kmeans-c64", WindowKMeans, n_clusters=64),
    _unlisted("wknn-k1", WindowKNN, n_neighbors=1),
    _unlisted("wknn-k10", WindowKNN, n_neighbors=10),
    _unlisted("profile", MatrixProfile),
    _unlisted("spectral", SpectralResidual),
    _unlisted("multiscale", MultiscaleKNN),
    # Carbone (2014)
    _general("thorough", "sax", SymbolicPatterns),
    _general("thorough", "sax-distant", SymbolicPatterns, keep_distant=True),
    _general("thorough", "sax-p7", SymbolicPatterns, periods=7, word_length=168, alphabet=8),
    # Carrasco et al. (2021)
    _general("thorough", "hbos-b100", HBOS, n_bins=100),
    _general("thorough", "hbos-b100-dynamic", HBOS, n_bins=100, binning="dynamic"),
    _general("thorough", "loda-b100", LODA, n_bins=100),
    # Iliopoulos (2023)
    _general("thorough", "ae-deep", AutoEncoder, **published.DEEP_AE),
    _general("thorough", "conv-ae", ConvAE),
    _general("thorough", "lstm-deep", LSTM, **published.DEEP_LSTM),
    _general("thorough", "lstm-ae", LSTMAE),
    _general("thorough", "lstm-vae", LSTMVAE),
    _general(None, "voting", Voting),
    *(
        _general("thorough" if name == "ae-deep" else None, f"{prefix}-{name}", family, member=name)
        for prefix, family in (("bagged", Bagging), ("rotated", RotatedBagging))
        for name in FIVE_NETWORKS
    ),
    _general(None, "regression", Regression),
    _general(None, "stacking", Stacking),
    # Monco (2025)
    _general(None, "ae-process", AutoEncoder, **published.PROCESS_AE),
    _general(None, "dae-process", AutoEncoder, **published.PROCESS_DENOISING_AE),
    _general(None, "sae-process", AutoEncoder, **published.PROCESS_SPARSE_AE),
    _general(None, "cae-process", FeatureConvAE, **published.PROCESS),
    _general(None, "lstm-process", LSTM, **published.PROCESS_RNN),
    _general(None, "gru-process", GRU, **published.PROCESS_RNN),
    _general(None, "lstm-ae-process", LSTMAE, **published.PROCESS_LSTM_AE),
    _general(None, "pca-process", PCA, components="residual", variance=0.95),
    _general("thorough", "varima", VARIMA),
]


def _by_group() -> dict[str, list[FamilyType]]:
    """Group the families in the order of their first entries."""
    groups: dict[str, list[FamilyType]] = {}
    for family in dict.fromkeys(entry.family for entry in ENTRIES):
        groups.setdefault(family.group or family.__module__.split(".")[-2], []).append(family)
    return groups


GROUPS = _by_group()
FAMILIES = {family.family: family for group in GROUPS.values() for family in group}


def find_family(name: str) -> FamilyType:
    for known, family in FAMILIES.items():
        if known.casefold() == name.casefold():
            return family
    if name.startswith(PREFIX) and name not in installed():
        return load_pyod_family(name)
    if "." in name or name in installed():
        return load_plugin(name)
    known = ", ".join([*FAMILIES, *installed()])
    raise InputError(f'There is no family "{name}". The families are: {known}.')
