"""The released functions that each measure one observable. `measure` does the same for all."""

import math
from typing import Any

import numpy as np
import pandas as pd

from pyorch.analysis.loop import measure, warn_once
from pyorch.analysis.measurement import Measurement
from pyorch.analysis.motion import lags, transport
from pyorch.analysis.motion.curves import FEW_TURNS, Curves, mean_correlation
from pyorch.analysis.observables.clusters import Clusters, ClusterSearch
from pyorch.analysis.observables.clusters import cluster_labels as cluster_labels
from pyorch.analysis.observables.defects import Defects, DefectSearch
from pyorch.analysis.observables.dynamics import Dynamics
from pyorch.analysis.observables.fluctuations import Fluctuations, power_law
from pyorch.analysis.observables.order import Order
from pyorch.analysis.parallel import Communicator
from pyorch.analysis.results import NUMBER, labelled
from pyorch.analysis.selection import SpeciesKey
from pyorch.analysis.statistics import Average, mean_with_error, quantities_in
from pyorch.model.frame import Context, Frame

_COEFFICIENTS = ("swim_speed", "rotational_diffusion", "diffusion")
_SLACK = 4


class OrderParameters:
    """Collects the order parameters frame by frame, as `Measurement("order")` does."""

    def __init__(
        self,
        context: Context | None = None,
        *,
        reach: float | None = None,
        spacing: float | None = None,
        species: SpeciesKey | None = None,
        per_species: bool = False,
    ) -> None:
        self.context = context
        options = {"reach": reach, "spacing": spacing, "per_species": per_species}
        self._measurement: Any = Measurement(Order, options | {"species": species})

    @property
    def rows(self) -> list[dict[str, float]]:
        return self._measurement.observable.rows

    @rows.setter
    def rows(self, rows: list[dict[str, float]]) -> None:
        self._measurement.observable.rows = rows

    def add(self, frame: Frame) -> dict[str, float]:
        """Measure a frame, and return its row of the table."""
        self._measurement.add(frame.with_context(self.context))
        failure, self._measurement.failure = self._measurement.failure, None
        if failure:
            raise failure
        return self.rows[-1]

    def result(self) -> pd.DataFrame:
        if not any(row["particles"] for row in self.rows):
            return labelled(pd.DataFrame(self.rows), "order_parameters")
        warn_once([self._measurement])
        return self._measurement.result()


def order_parameters(
    source: Any,
    *,
    reach: float | None = None,
    spacing: float | None = None,
    species: SpeciesKey | None = None,
    per_species: bool = False,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
    comm: Communicator | None = None,
) -> pd.DataFrame:
    """The result of `measure("order", …)`."""
    options = {"reach": reach, "spacing": spacing, "species": species, "per_species": per_species}
    chosen = {"start": start, "stop": stop, "stride": stride}
    return measure(Order, source, **options, **chosen, comm=comm).result()


def find_clusters(
    source: Any,
    *,
    gap: float | None = None,
    min_size: int = 2,
    species: SpeciesKey | None = None,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
) -> Clusters:
    """The result of `measure("clusters", …, each=True)`."""
    options = {"gap": gap, "min_size": min_size, "species": species, "each": True}
    found = measure(ClusterSearch, source, **options, start=start, stop=stop, stride=stride)
    return Clusters(*found.result())


def find_defects(
    source: Any,
    *,
    min_density: float | None = None,
    reach: float | None = None,
    spacing: float | None = None,
    species: SpeciesKey | None = None,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
) -> Defects:
    """The result of `measure("defects", …, each=True)`."""
    options = {"min_density": min_density, "reach": reach, "spacing": spacing, "species": species}
    found = measure(
        DefectSearch, source, **options, each=True, start=start, stop=stop, stride=stride
    )
    return Defects(*found.result())


def measure_dynamics(
    source: Any,
    *,
    species: SpeciesKey | None = None,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
) -> pd.DataFrame:
    """The result of `measure("dynamics", …)`."""
    return measure(
        Dynamics, source, species=species, start=start, stop=stop, stride=stride
    ).result()


def number_fluctuations(
    source: Any,
    *,
    species: SpeciesKey | None = None,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
) -> pd.DataFrame:
    """The result of `measure("fluctuations", …)`."""
    chosen = {"species": species, "start": start, "stop": stop, "stride": stride}
    return measure(Fluctuations, source, **chosen).result()


def time_averages(table: pd.DataFrame) -> pd.DataFrame:
    """The mean and its error for each column of a table that has a row a frame.

    Returns a row a quantity with mean, error, correlation_time (in frames), samples, reliable and
    drifts. `reliable` is false where the series still drifts, follows a schedule, or is too short
    for the error to be more than a lower bound.
    """
    names = quantities_in(table)
    averages = pd.DataFrame(
        [mean_with_error(table[name]) for name in names],
        index=pd.Index(names, name="quantity"),
        columns=Average._fields,
    )
    if table.attrs.get("schedule") or table.attrs.get("doubt"):
        averages["reliable"] = False
    units = {name: table.attrs.get("units", {}).get(name, NUMBER) for name in names}
    units |= {"mean": "as the quantity", "error": "as the quantity", "correlation_time": "frames"}
    return labelled(averages, "time_averages", units, table.attrs.get("settings"))


def transport_coefficients(table: pd.DataFrame) -> dict[str, float]:
    """The swim_speed, rotational_diffusion and long-time diffusion of a table of `dynamics`."""
    if "scalars" in table.attrs:
        stored = table.attrs["scalars"]
        return {name: math.nan if stored[name] is None else stored[name] for name in _COEFFICIENTS}
    curves = _curves_of(table)
    found = transport.swim_speed(curves), transport.rotational_diffusion(curves)
    is_confined = table.attrs["settings"]["confined"]
    diffusion = math.nan if is_confined else transport.diffusion(curves, _SLACK).value
    return dict(zip(_COEFFICIENTS, (*map(float, found), diffusion), strict=True))


def _curves_of(table: pd.DataFrame) -> Curves:
    """The first release stored only the means, so these curves have no errors."""
    sums, known = np.zeros((len(table), lags.LAG + 1)), table.fillna(0)
    correlation = known["orientation_correlation"].to_numpy()
    sums[:, lags.MOVES], sums[:, lags.TURNS] = 1, table["orientation_correlation"].notna()
    sums[:, lags.SQUARE], sums[:, lags.LAG] = table["msd"], table["lag"]
    sums[:, lags.COSINE] = correlation
    memory = np.nan_to_num(mean_correlation(correlation + 0j))
    sums[:, lags.ADVANCE] = known["swim_speed"] * table["lag"] * memory
    origins, dimension = table["origins"].to_numpy(), table.attrs["settings"]["dimension"]
    sums *= FEW_TURNS * origins[:, None]
    return Curves(
        sums[None, None], origins, origins[0], origins[0] * table["lag"].iloc[0], dimension
    )


def fluctuation_exponent(table: pd.DataFrame) -> float:
    """The α of ΔN ∝ ⟨N⟩^α in a table of `fluctuations`. NaN if no such law shows."""
    return power_law(table).value
