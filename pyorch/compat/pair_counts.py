"""The released classes and functions of the pair distributions."""

from pyorch.analysis.observables.pairdist import PairDistribution as PairDistribution
from pyorch.analysis.observables.pairdist import pair_distribution as pair_distribution
from pyorch.analysis.observables.radial import RadialDistribution as RadialDistribution
from pyorch.analysis.observables.radial import radial_distribution as radial_distribution
from pyorch.analysis.pairs import measure_pairs as measure_pairs
