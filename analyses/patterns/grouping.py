"""Anomalies that look alike, and so may share a cause."""

import numpy as np

from uoms.analyses.patterns.options import Linkage
from uoms.analyses.patterns.schemas import Grouping, Merge
from uoms.detectors.arrays import Indices
from uoms.detectors.families.sax.words import Sax, Words

MAX_GROUPED = 500


def group_anomalies(
    words: Words, numbers: Indices, sax: Sax, linkage: Linkage, threshold: float
) -> tuple[Grouping | None, dict[int, int]]:
    """The dendrogram, and each frame's group where that is cut at the threshold.

    Groups are numbered from 0, in the order of their first frames.
    """
    if len(words) < 2:
        return None, dict.fromkeys(numbers.tolist(), 0)
    from scipy.cluster import hierarchy

    tree = hierarchy.linkage(sax.distances(words, words)[np.triu_indices(len(words), 1)], linkage)
    order = hierarchy.leaves_list(tree)
    renamed = np.append(np.argsort(order), len(words) + np.arange(len(tree)))
    merges = [
        Merge(left=renamed[int(left)], right=renamed[int(right)], distance=distance)
        for left, right, distance, _ in tree
    ]
    labels = hierarchy.fcluster(tree, threshold, "distance").tolist()
    places = {label: place for place, label in enumerate(dict.fromkeys(labels))}
    groups = dict(zip(numbers.tolist(), map(places.__getitem__, labels), strict=True))
    return Grouping(linkage=linkage, leaves=numbers[order].tolist(), merges=merges), groups
