"""The released functions that each measure one observable. `measure` does the same for all."""

from pyorch.analysis.observables.clusters import cluster_labels as cluster_labels
from pyorch.analysis.observables.clusters import find_clusters as find_clusters
from pyorch.analysis.observables.defects import find_defects as find_defects
from pyorch.analysis.observables.dynamics import measure_dynamics as measure_dynamics
from pyorch.analysis.observables.dynamics import transport_coefficients as transport_coefficients
from pyorch.analysis.observables.fluctuations import fluctuation_exponent as fluctuation_exponent
from pyorch.analysis.observables.fluctuations import number_fluctuations as number_fluctuations
from pyorch.analysis.observables.order import OrderParameters as OrderParameters
from pyorch.analysis.observables.order import order_parameters as order_parameters
from pyorch.analysis.statistics import time_averages as time_averages
