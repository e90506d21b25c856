"""The table of surrogates. A new one goes last, since a list of weights follows this order."""

from uoms.selection.surrogates.base import Surrogate
from uoms.selection.surrogates.centrality import ModelCentrality
from uoms.selection.surrogates.cohesion import ClusterCohesion
from uoms.selection.surrogates.injection import AnomalyInjection

SURROGATES: tuple[type[Surrogate], ...] = (ModelCentrality, AnomalyInjection, ClusterCohesion)
