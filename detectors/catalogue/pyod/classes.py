"""Every detector of PyOD: the fixed list that is accepted, and why the others are refused.

`python -m docs.pyod_table` runs them all, and fails where an entry here is not borne out.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from uoms.detectors.base.detector import Cost, Role
from uoms.detectors.catalogue.pyod import mends
from uoms.detectors.catalogue.pyod.settings import FRACTION, Kind, choice, count, widths

PREFIX = "pyod."


class Accepted(NamedTuple):
    path: str
    """Its module under `pyod.models`, and its class."""
    ours: str | None
    """A candidate of our own family of the same algorithm."""
    cost: Cost
    max_rows: int
    """Loading fits it again, which on this many rows takes seconds at most."""
    settings: str
    """The names of those that have their usual kind. Every class also takes `contamination`."""
    special: Mapping[str, Kind] = {}
    role: Role = "overall shape"
    mend: Callable[[Any], type] | None = None
    packages: tuple[str, ...] = ()
    """What it imports that PyOD does not install."""
    epochs: tuple[str, ...] = ()
    """A network's settings for its length of training. Loading sets them to 1, and then puts the
    stored weights in place."""
    stored: tuple[str, ...] = ()
    """Fitted arrays that another processor's rounding would change, and loading puts back."""
    nested: str | None = None
    """The setting that holds other detectors."""


class Refused(NamedTuple):
    path: str
    ours: str | None
    reason: str


_SEARCH = "algorithm leaf_size metric metric_params"
_NEIGHBOURS = f"n_neighbors p {_SEARCH}"
_DEEP = """preprocessing lr epoch_num batch_size optimizer_name optimizer_params random_state
    hidden_activation_name batch_norm dropout_rate"""
_GAAL = "lr_d lr_g momentum"
_TORCH, _TORCH_AND_TQDM = ("torch",), ("torch", "tqdm")

# fmt: off
_ACCEPTED = [
    Accepted("abod.ABOD", "abod-k10", "high", 5000, _NEIGHBOURS,
             # The other method takes every pair of training rows, for each row.
             {"n_neighbors": count(100), "method": choice("fast")}, "neighbours"),
    Accepted("cblof.CBLOF", "cblof-c8", "low", 10_000,
             "n_clusters alpha beta use_weights random_state"),
    Accepted("copod.COPOD", "copod", "low", 10_000, "", {}, "extreme values", mends.copod_alone),
    Accepted("dif.DIF", None, "high", 2000,
             """batch_size representation_dim hidden_activation skip_connection n_ensemble
             max_samples random_state""",
             {"n_estimators": count(100), "hidden_neurons": widths(3, 1024)},
             mend=mends.training_scale, packages=_TORCH),
    Accepted("ecod.ECOD", "ecod", "low", 10_000, "", {}, "extreme values", mends.ecod_alone),
    Accepted("feature_bagging.FeatureBagging", "bagging-k20", "high", 5000,
             "max_features bootstrap_features combination random_state",
             {"n_estimators": count(100)}, "neighbours",
             packages=("combo",), nested="base_estimator"),
    Accepted("gmm.GMM", "gmm-c4", "low", 10_000,
             """covariance_type tol reg_covar n_init init_params weights_init means_init
             precisions_init random_state""",
             {"n_components": count(64), "max_iter": count(10_000)}),
    Accepted("hbos.HBOS", "hbos-b10", "low", 10_000, "n_bins alpha tol", {}, "extreme values"),
    Accepted("hdbscan.HDBSCAN", None, "medium", 5000,
             "min_cluster_size min_samples metric alpha algorithm leaf_size", {}, "neighbours",
             stored=("decision_scores_",)),
    Accepted("iforest.IForest", "iforest", "low", 10_000,
             "n_estimators max_samples max_features bootstrap random_state", {}, "extreme values"),
    Accepted("inne.INNE", "inne-s8", "medium", 10_000, "random_state",
             {"n_estimators": count(1000), "max_samples": count(1024) | FRACTION | choice("auto")},
             mend=mends.closed_balls, stored=("_centroids_radius", "_ratio")),
    Accepted("kde.KDE", "kde-b1", "high", 2000, f"bandwidth {_SEARCH}", {}, "neighbours"),
    Accepted("knn.KNN", "knn-k5", "medium", 10_000, f"radius {_NEIGHBOURS}",
             {"method": choice("largest", "mean", "median")}, "neighbours"),
    Accepted("kpca.KPCA", "kpca-c16", "high", 1000,
             """n_components n_selected_components kernel gamma degree coef0 alpha eigen_solver tol
             max_iter remove_zero_eig sampling subset_size random_state"""),
    Accepted("loda.LODA", "loda-b10", "low", 10_000, "n_bins n_random_cuts random_state", {},
             "extreme values"),
    Accepted("lof.LOF", "lof-k20", "medium", 10_000, _NEIGHBOURS, {}, "neighbours"),
    Accepted("lscp.LSCP", None, "high", 2000, "local_region_size local_max_features random_state",
             {"n_bins": count(1000)}, mend=mends.same_subspaces, nested="detector_list"),
    Accepted("mad.MAD", None, "low", 10_000, "threshold", {}, "extreme values"),
    Accepted("mcd.MCD", "mcd", "low", 2000,
             "assume_centered support_fraction random_state",
             stored=("detector_.location_", "detector_.precision_")),
    Accepted("ocsvm.OCSVM", "ocsvm-rbf", "medium", 5000,
             "kernel degree gamma coef0 tol nu shrinking max_iter"),
    Accepted("pca.PCA", "pca-all", "low", 10_000,
             """n_selected_components whiten svd_solver tol iterated_power weighted standardization
             random_state""", {"n_components": count(4096) | FRACTION | choice("mle")}),
    Accepted("qmcd.QMCD", None, "high", 5000, "", mend=mends.one_thread_at_a_time),
    Accepted("sampling.Sampling", "sampling-s20", "low", 10_000,
             "subset_size metric metric_params random_state"),
    Accepted("ae1svm.AE1SVM", None, "medium", 5000,
             """hidden_neurons hidden_activation batch_norm learning_rate epochs batch_size
             dropout_rate weight_decay preprocessing alpha sigma nu kernel_approx_features""",
             mend=mends.no_batch_of_one, packages=_TORCH, epochs=("epochs",)),
    Accepted("alad.ALAD", "alad", "medium", 5000,
             """activation_hidden_gen activation_hidden_disc output_activation dropout_rate
             latent_dim dec_layers enc_layers disc_xx_layers disc_zz_layers disc_xz_layers
             learning_rate_gen learning_rate_disc add_recon_loss lambda_recon_loss epochs
             preprocessing add_disc_zz_loss spectral_normalization batch_size""",
             mend=mends.without_dropout, packages=_TORCH, epochs=("epochs",)),
    Accepted("anogan.AnoGAN", "anogan", "high", 1000,
             """activation_hidden dropout_rate latent_dim_G G_layers D_layers preprocessing epochs
             index_D_layer_for_recon_error learning_rate learning_rate_query epochs_query batch_size
             output_activation""", packages=_TORCH, epochs=("epochs", "epochs_query")),
    Accepted("auto_encoder.AutoEncoder", "ae-z8", "medium", 5000, f"hidden_neuron_list {_DEEP}",
             packages=_TORCH_AND_TQDM, epochs=("epoch_num",)),
    Accepted("deep_svdd.DeepSVDD", "deepsvdd-h64", "medium", 5000,
             """c use_ae hidden_neurons hidden_activation output_activation optimizer epochs
             batch_size dropout_rate l2_regularizer preprocessing learning_rate random_state""",
             packages=_TORCH, epochs=("epochs",)),
    Accepted("lunar.LUNAR", "lunar-k10", "medium", 2000,
             f"""model_type n_neighbours negative_sampling val_size scaler epsilon proportion
             n_epochs lr wd p random_state {_SEARCH}""", {}, "neighbours",
             packages=_TORCH, epochs=("n_epochs",)),
    Accepted("mo_gaal.MO_GAAL", None, "medium", 5000, f"k stop_epochs {_GAAL}",
             packages=_TORCH, epochs=("stop_epochs",)),
    Accepted("so_gaal.SO_GAAL", "so-gaal", "medium", 5000, f"stop_epochs {_GAAL}",
             packages=_TORCH, epochs=("stop_epochs",)),
    Accepted("so_gaal_new.SO_GAAL", "so-gaal", "medium", 5000,
             f"preprocessing epoch_num criterion_name random_state {_GAAL}",
             packages=_TORCH_AND_TQDM, epochs=("epoch_num",)),
    Accepted("vae.VAE", "vae-z2", "medium", 5000,
             f"""beta capacity encoder_neuron_list decoder_neuron_list latent_dim
             output_activation_name logvar_clip {_DEEP}""",
             mend=mends.mean_code, packages=_TORCH_AND_TQDM, epochs=("epoch_num",)),
]
# fmt: on

BY_BATCH = "scores a row by the others in its batch"
IN_ORDER = "reads each batch as a whole series"
_LABELS = "learns from a label for every row"
_GRAPH = "needs a graph, and not a table"

_REFUSED = [
    Refused("cd.CD", "relations", BY_BATCH),
    Refused("cof.COF", "cof-k20", BY_BATCH),
    Refused("lmdd.LMDD", "lmdd-aad", BY_BATCH),
    Refused("loci.LOCI", "lof-k20", BY_BATCH),
    Refused("rgraph.RGraph", "pca-minor", BY_BATCH),
    Refused("rod.ROD", "rod", BY_BATCH),
    Refused("sod.SOD", "sod-k20", BY_BATCH),
    Refused("sos.SOS", "sos-p4.5", BY_BATCH),
    Refused("suod.SUOD", "voting", "hands its work to the package suod, with its own processes"),
    Refused("devnet.DevNet", "regression", _LABELS),
    Refused("xgbod.XGBOD", "regression", _LABELS),
    Refused("ts_anomaly_transformer.AnomalyTransformer", "lstm-ae", IN_ORDER),
    Refused("ts_kshape.KShape", "kmeans-c16-w48", IN_ORDER),
    Refused("ts_lstm.LSTMAD", "lstm-w48", IN_ORDER),
    Refused("ts_matrix_profile.MatrixProfile", "profile-w48", "cannot score new rows"),
    Refused("ts_od.TimeSeriesOD", "iforest-wshort", IN_ORDER),
    Refused("ts_sand.SAND", "kmeans-c16-w48", IN_ORDER),
    Refused("ts_spectral_residual.SpectralResidual", "spectral-w48", IN_ORDER),
    Refused("audio_ae.AudioAE", None, "needs sound, and not a table"),
    Refused("embedding.EmbeddingOD", None, "loads an encoder for text or images"),
    Refused("embedding.MultiModalOD", None, "needs several kinds of data, and not a table"),
    Refused("pyg_anomalous.ANOMALOUS", None, _GRAPH),
    Refused("pyg_anomalydae.AnomalyDAE", None, _GRAPH),
    Refused("pyg_cola.CoLA", None, _GRAPH),
    Refused("pyg_conad.CONAD", None, _GRAPH),
    Refused("pyg_dominant.DOMINANT", None, _GRAPH),
    Refused("pyg_guide.GUIDE", None, _GRAPH),
    Refused("pyg_radar.Radar", None, _GRAPH),
    Refused("pyg_scan.SCAN", None, _GRAPH),
]


def family_name(path: str) -> str:
    """Name a class's family. The second class that is called SO_GAAL keeps its module's name."""
    return PREFIX + (path if path.startswith("so_gaal_new.") else path.rpartition(".")[2])


ACCEPTED = {family_name(entry.path): entry for entry in _ACCEPTED}
REFUSED = {family_name(entry.path): entry for entry in _REFUSED}
