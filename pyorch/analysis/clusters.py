"""A public import path. The code is in `observables/clusters.py`."""

from pyorch.analysis.observables.clusters import cluster_labels

__all__ = ["cluster_labels"]
