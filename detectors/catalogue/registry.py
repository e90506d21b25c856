"""Every family, by the name that requests and model files know it by."""

from typing import Any

from uoms.core.errors import InputError
from uoms.detectors.base.detector import Detector
from uoms.detectors.base.series_detector import SeriesDetector
from uoms.detectors.catalogue.plugins import installed, load_plugin
from uoms.detectors.families.committees.regression import Regression, Stacking
from uoms.detectors.families.committees.voting import Bagging, RotatedBagging, Voting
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
from uoms.detectors.families.sequence.seasonal import SeasonalResidual
from uoms.detectors.families.sequence.spectral_residual import SpectralResidual
from uoms.detectors.families.sequence.subsequences import MatrixProfile, WindowKNN
from uoms.detectors.families.sequence.symbolic import SymbolicPatterns
from uoms.detectors.families.sequence.telemanom import Telemanom
from uoms.detectors.families.sequence.varima import VARIMA

Family = type[Detector[Any]] | type[SeriesDetector[Any]]

GROUPS: dict[str, tuple[Family, ...]] = {
    "probabilistic": (ECOD, COPOD, ABOD, SOS, KDE, Sampling, GMM),
    "linear": (PCA, KPCA, MCD, OCSVM, LMDD),
    "proximity": (LOF, COF, CBLOF, HBOS, KNN, SOD, ROD),
    "ensembles": (
        IForest,
        INNE,
        ANNE,
        FeatureBagging,
        LODA,
        XGBOD,
        Voting,
        Bagging,
        RotatedBagging,
        Regression,
        Stacking,
    ),
    "neural": (AutoEncoder, VAE, DeepSVDD, ALAD, AnoGAN, LUNAR, SOGAAL, FeatureConvAE),
    "forecasting": (AutoRegressive, SeasonalResidual, LSTM, DeepLog, Telemanom, CNN, GRU, VARIMA),
    "subsequence": (
        WindowKMeans,
        WindowKNN,
        MatrixProfile,
        SpectralResidual,
        SymbolicPatterns,
        ConvAE,
        LSTMAE,
        LSTMVAE,
    ),
}

FAMILIES: dict[str, Family] = {
    family.family: family for group in GROUPS.values() for family in group
}


def find_family(name: str) -> Family:
    for known, family in FAMILIES.items():
        if known.casefold() == name.casefold():
            return family
    if "." in name or name in installed():
        return load_plugin(name)
    known = ", ".join([*FAMILIES, *installed()])
    raise InputError(f'There is no family "{name}". The families are: {known}.')
