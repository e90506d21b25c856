"""Every family, by the name that requests and model files know it by."""

from typing import Any

from detectors.contract import Detector
from detectors.families.committees.regression import Regression, Stacking
from detectors.families.committees.voting import Bagging, RotatedBagging, Voting
from detectors.families.ensembles.anne import ANNE
from detectors.families.ensembles.feature_bagging import FeatureBagging
from detectors.families.ensembles.iforest import IForest
from detectors.families.ensembles.inne import INNE
from detectors.families.ensembles.loda import LODA
from detectors.families.ensembles.xgbod import XGBOD
from detectors.families.linear.kpca import KPCA
from detectors.families.linear.lmdd import LMDD
from detectors.families.linear.mcd import MCD
from detectors.families.linear.ocsvm import OCSVM
from detectors.families.linear.pca import PCA
from detectors.families.neural.alad import ALAD
from detectors.families.neural.anogan import AnoGAN
from detectors.families.neural.autoencoder import AutoEncoder, FeatureConvAE
from detectors.families.neural.deep_svdd import DeepSVDD
from detectors.families.neural.lunar import LUNAR
from detectors.families.neural.so_gaal import SOGAAL
from detectors.families.neural.vae import VAE
from detectors.families.probabilistic.abod import ABOD
from detectors.families.probabilistic.gmm import GMM
from detectors.families.probabilistic.kde import KDE
from detectors.families.probabilistic.sampling import Sampling
from detectors.families.probabilistic.sos import SOS
from detectors.families.probabilistic.tails import COPOD, ECOD
from detectors.families.proximity.cblof import CBLOF
from detectors.families.proximity.cof import COF
from detectors.families.proximity.hbos import HBOS
from detectors.families.proximity.knn import KNN
from detectors.families.proximity.lof import LOF
from detectors.families.proximity.rod import ROD
from detectors.families.proximity.sod import SOD
from detectors.families.sequence.autoregressive import AutoRegressive
from detectors.families.sequence.cnn import CNN
from detectors.families.sequence.kmeans import WindowKMeans
from detectors.families.sequence.lstm import GRU, LSTM, DeepLog
from detectors.families.sequence.rebuilders import LSTMAE, LSTMVAE, ConvAE
from detectors.families.sequence.seasonal import SeasonalResidual
from detectors.families.sequence.spectral_residual import SpectralResidual
from detectors.families.sequence.subsequences import MatrixProfile, WindowKNN
from detectors.families.sequence.symbolic import SymbolicPatterns
from detectors.families.sequence.telemanom import Telemanom
from detectors.families.sequence.varima import VARIMA
from detectors.plugins import installed, load_plugin
from detectors.series.contract import SeriesDetector
from table_io.errors import InputError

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
