"""The borders between the paper's states, found on smooth surfaces, with confidence bands.

The paper's rules are applied to each of many surfaces that fit the data. A border is the median
of their answers, and its band holds the share of them that `Thresholds.sigmas` stands for.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.interpolate import NearestNDInterpolator, RegularGridInterpolator
from scipy.ndimage import label
from scipy.spatial import ConvexHull, QhullError

from pyorch.analysis.diagram.states import CANDIDATE_SEPARATOR, State, Thresholds, rule_columns
from pyorch.analysis.diagram.surface import draw_surfaces
from pyorch.model.box import Array

FEWEST_VALUES = 3  # along an axis, to find a border across it
_FEWEST_POINTS = 5
_GRID = (65, 81)
_SURFACES = 400
# A minimum is the lowest point before the curve has risen by this share. Smaller dips are ripples.
_PROMINENCE = 0.05
_CEILING = 1.02  # a little above perfect order, whose odds would be infinite
# An unreliable error is only a lower bound.
_UNRELIABLE_FACTOR = 2.0
LINE_COLUMNS = ["border", "along", "pe", "phi", "error", "low", "high"]


@dataclass(frozen=True)
class Borders:
    """The borders in one Pe–Φ plane.

    Attributes:
        pe, phi: A fine grid over the plane.
        covered: Which nodes of the grid lie among the state points.
        margins: For each state, over (surface, pe, phi), a field that is positive where its rule
            holds. The first rule that holds decides, and local_polar is what remains.
        surfaces: polar_local, and energy if it is known, over (surface, pe, phi).
        lines: A row per border and grid line that it crosses. `along` names the coordinate that
            was located; `low` and `high` are its band, and NaN where that leaves the plane.
        confidence: The chance that a band holds the border, at each place on its own.
    """

    pe: Array
    phi: Array
    covered: NDArray[np.bool_]
    margins: dict[State, Array]
    surfaces: dict[str, Array]
    lines: pd.DataFrame
    confidence: float

    @cached_property
    def bands(self) -> dict[State, Array]:
        """The low, middle and high margin of each state: zero along its band and its border."""
        levels = _levels(self.confidence)
        return {state: np.quantile(each, levels, axis=0) for state, each in self.margins.items()}

    def along_cut(self, name: str, along: str, at: float) -> Array:
        """The low, middle and high value of a surface, on the grid line nearest to `at`."""
        across, axis = (self.pe, 1) if along == "phi" else (self.phi, 2)
        curves = self.surfaces[name].take(np.abs(across - at).argmin(), axis)
        return np.asarray(np.quantile(curves, _levels(self.confidence), axis=0))

    def probabilities(self, pe: Array, phi: Array) -> pd.DataFrame:
        """A row per place, and a column per state."""
        places = np.column_stack([np.log(pe), phi])
        varies = [len(self.pe) > 1, len(self.phi) > 1]
        axes = [axis for axis in (np.log(self.pe), self.phi) if len(axis) > 1]
        chances, is_open = {}, np.array(True)
        for state, margins in self.margins.items():
            fields = np.moveaxis(margins, 0, -1).squeeze()
            between = RegularGridInterpolator(axes, fields, bounds_error=False, fill_value=None)
            holds = between(places[:, varies]) > 0
            chances[state] = (is_open & holds).mean(axis=1)
            is_open = is_open & ~holds
        return pd.DataFrame(chances | {State.LOCAL_POLAR: is_open.mean(axis=1)})


def find_borders(points: pd.DataFrame, thresholds: Thresholds | None = None) -> Borders | None:
    """The borders among the points of one plane, which need lie on no grid. None for too few.

    `points` is as for `classify_states`. An error whose `_reliable` column is false counts double.
    """
    limits = thresholds or Thresholds()
    known = rule_columns(points)
    for name in ("polar_local", "energy"):
        if f"{name}_reliable" in points:
            is_doubtful = ~points[f"{name}_reliable"].eq(True).to_numpy()
            known.loc[is_doubtful, f"{name}_error"] *= _UNRELIABLE_FACTOR
    known = known[known["polar_local"] > 0].sort_values(["pe", "phi"])
    if len(known) < _FEWEST_POINTS:
        return None
    x, phi = _grid(np.log(known["pe"]), _GRID[0]), _grid(known["phi"], _GRID[1])
    random = np.random.default_rng(0)
    polar = _log_surfaces(known, "polar_local", (x, phi), random)
    energy = _log_surfaces(known, "energy", (x, phi), random)
    assert polar is not None

    end_of_disorder = _first_minima(phi, polar, known["phi"].nunique())
    onset_of_clusters = _first_minima(
        x,
        np.zeros((len(polar), len(phi), len(x))) if energy is None else energy.swapaxes(1, 2),
        known.loc[known["energy"] > 0, "pe"].nunique() if energy is not None else 0,
    )
    polar = np.exp(polar)
    too_polar = polar * np.sqrt(phi) - limits.disorder_ceiling
    flocks = _flock_margins(polar, too_polar, _nearest_global(known, x, phi), limits)
    margins = {
        State.FLOCKS: flocks,
        State.DISORDER: np.minimum(end_of_disorder[:, :, None] - phi, -too_polar),
        State.CLUSTERS: x[:, None] - onset_of_clusters[:, None, :],
    }
    confidence, covered = math.erf(limits.sigmas / math.sqrt(2)), _covered(known, x, phi)
    no_flock = _mostly_negative(flocks)
    ordered = no_flock & _mostly_negative(margins[State.DISORDER])
    not_too_polar = no_flock & _mostly_negative(too_polar)
    lines = [
        _line(name, along, positions, (x, phi), covered & where, confidence)
        for name, along, positions, where in (
            (State.DISORDER, "phi", end_of_disorder, not_too_polar),
            (State.CLUSTERS, "pe", onset_of_clusters, ordered),
            (State.FLOCKS, "pe", _first_rises(x, flocks.swapaxes(1, 2)), True),
            (State.FLOCKS, "phi", -_first_rises(-phi[::-1], flocks[:, :, ::-1]), True),
        )
    ]
    table = pd.DataFrame([row for line in lines for row in line], columns=LINE_COLUMNS)
    surfaces = {"polar_local": polar} | ({} if energy is None else {"energy": np.exp(energy)})
    return Borders(np.exp(x), phi, covered, margins, surfaces, table, confidence)


def narrow_states(states: pd.DataFrame, borders: Borders | None) -> pd.DataFrame:
    """Decide, from the surfaces, points of one plane that their neighbours left undecided.

    `states` is from `classify_states`. The copy returned also has `likeliest` and `probability`.
    """
    narrowed = states.assign(likeliest="", probability=math.nan)
    if borders is None:
        return narrowed
    measured = narrowed[narrowed["polar_local"].notna()]
    chances = borders.probabilities(*measured[["pe", "phi"]].to_numpy(float).T)
    for point, (_, chance) in zip(measured.itertuples(), chances.iterrows(), strict=True):
        allowed = point.candidates.split(CANDIDATE_SEPARATOR)
        if State.PHASE_SEPARATED in allowed:
            continue
        update = {"likeliest": str(chance.idxmax()), "probability": chance.max()}
        # A state is out of the question where the point lies beyond the band about its border.
        left = [state for state in allowed if chance[state] > (1 - borders.confidence) / 2]
        if point.state == State.UNDECIDED and not point.overridden and left:
            update["candidates"] = CANDIDATE_SEPARATOR.join(left)
            if len(left) == 1:
                reason = f"{point.reason} The smooth surfaces rule out the other states."
                update |= {"state": left[0], "reason": reason}
        narrowed.loc[point.Index, list(update)] = list(update.values())
    return narrowed


def decided_regions(states: pd.DataFrame, borders: Borders) -> dict[State, Array]:
    """For each state, a field over (pe, phi) that is positive where the data decide on it.

    Such a place lies outside every band, in a region that holds a point of that state, and the
    nearest point does not contradict it. States that no place has are left out.
    """
    points = states[states["polar_local"].notna() & ~states["overridden"]]
    x, own = np.log(borders.pe), points["state"].to_numpy()
    places = np.column_stack([np.log(points["pe"]), points["phi"]])
    nodes = tuple(
        np.abs(axis - at[:, None]).argmin(axis=1)
        for axis, at in zip((x, borders.phi), places.T, strict=True)
    )
    nearest = NearestNDInterpolator(places, np.arange(len(own)), rescale=True)
    nearest = nearest(x[:, None], borders.phi).astype(int)

    fields, is_ruled_out = {}, np.full(borders.covered.shape, np.inf)
    for state, (low, _, high) in borders.bands.items():
        fields[state] = np.minimum(low, is_ruled_out)
        is_ruled_out = np.minimum(is_ruled_out, -high)
    fields[State.LOCAL_POLAR] = is_ruled_out
    is_separated = own == State.PHASE_SEPARATED  # the surfaces know nothing of that state
    regions = {State.PHASE_SEPARATED: np.where(is_separated[nearest], 1.0, -1.0)}
    for state, field in fields.items():
        parts = label((field > 0) & borders.covered)[0]
        is_held = np.isin(parts, parts[nodes][own == state])
        contradicts = is_separated | ((field[nodes] > 0) & (own != state))
        regions[state] = np.where(is_held & ~contradicts[nearest], field, -np.abs(field))
    return {state: field for state, field in regions.items() if (field[borders.covered] > 0).any()}


def _levels(confidence: float) -> list[float]:
    return [(1 - confidence) / 2, 0.5, (1 + confidence) / 2]


def _mostly_negative(margins: Array) -> NDArray[np.bool_]:
    return np.asarray((margins < 0).mean(axis=0) > 0.5)


def _grid(values: pd.Series, size: int) -> Array:
    """Even nodes, of which the nearest is moved onto each value that several points share."""
    if values.nunique() == 1:
        return values.to_numpy()[:1]
    nodes = np.linspace(values.min(), values.max(), size)
    counts = values.value_counts()
    cuts = counts[counts >= FEWEST_VALUES].sort_values().index.to_numpy()
    nearest = np.abs(nodes - cuts[:, None]).argmin(axis=1)
    is_inner = (nearest > 0) & (nearest < size - 1)
    nodes[nearest[is_inner]] = cuts[is_inner]
    return nodes


def _log_surfaces(
    known: pd.DataFrame, name: str, grid: tuple[Array, Array], random: np.random.Generator
) -> Array | None:
    rows = known.loc[known[name] > 0, ["pe", "phi", name, f"{name}_error"]]
    if len(rows) < _FEWEST_POINTS:
        return None
    pe, phi, values, errors = rows.to_numpy().T
    # An order parameter levels off towards 1, which its odds do not, so those are smoother.
    room = 1 - values / _CEILING if name == "polar_local" and values.max() <= 1 else None
    fitted, errors = np.log(values), errors / values
    if room is not None:
        fitted, errors = fitted - np.log(room), errors / room
    drawn = draw_surfaces((np.log(pe), phi), fitted, errors, grid, _SURFACES, random)
    return drawn if room is None else np.asarray(drawn - np.log1p(np.exp(drawn) / _CEILING))


def _first_minima(x: Array, curves: Array, values_along: int) -> Array:
    """Where each curve (the last axis) has its first minimum: just outside `x` if at an end.

    With too few measured values along `x`, every other surface puts it outside each end.
    """
    beyond = (np.ptp(x) or 1) / 40
    if values_along < FEWEST_VALUES:
        ends = np.resize([x[0] - beyond, x[-1] + beyond], len(curves))
        return np.repeat(ends[:, None], curves.shape[1], axis=1)
    has_risen = curves - np.minimum.accumulate(curves, axis=-1) > _PROMINENCE
    lowest = np.where(np.logical_or.accumulate(has_risen, axis=-1), np.inf, curves).argmin(axis=-1)
    near = lowest.clip(1, len(x) - 2)[..., None] + [-1, 0, 1]
    slopes = np.diff(np.take_along_axis(curves, near, axis=-1)) / np.diff(x[near])
    middles = (x[near][..., 1:] + x[near][..., :-1]) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        vertex = middles[..., 0] - slopes[..., 0] * (np.diff(middles) / np.diff(slopes))[..., 0]
    return np.select([lowest == 0, lowest == len(x) - 1], [x[0] - beyond, x[-1] + beyond], vertex)


def _first_rises(x: Array, curves: Array) -> Array:
    """Where each curve (the last axis) first becomes positive: outside `x` if at once or never."""
    first = (curves > 0).argmax(axis=-1)
    near = (first[..., None] + [-1, 0]).clip(min=0)
    before, after = np.moveaxis(np.take_along_axis(curves, near, axis=-1), -1, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        crossing = x[first] - after * np.diff(x[near])[..., 0] / (after - before)
    return np.select([after <= 0, first == 0], [x[-1] + 1, x[0] - 1], crossing)


def _nearest_global(known: pd.DataFrame, x: Array, phi: Array) -> Array:
    places = np.column_stack([np.log(known["pe"]), known["phi"]])
    nearest = NearestNDInterpolator(places, known["polar_global"].fillna(0), rescale=True)
    return np.asarray(nearest(x[:, None], phi))


def _flock_margins(
    polar: Array, too_polar: Array, polar_global: Array, limits: Thresholds
) -> Array:
    rise = polar - np.minimum.accumulate(polar, axis=1)
    evidence = np.maximum(rise - limits.flock_rise, polar_global - limits.flock_global)
    # High order without that evidence may or may not be a flock, so every other surface says so.
    evidence[::2] = np.maximum(evidence[::2], too_polar[::2])
    return np.asarray(np.minimum(polar - limits.flock_level, evidence))


def _covered(known: pd.DataFrame, x: Array, phi: Array) -> NDArray[np.bool_]:
    try:
        sides = ConvexHull(np.column_stack([np.log(known["pe"]), known["phi"]])).equations
    except QhullError:  # the points lie on a line, which is the grid unless it is slanted
        return np.full((len(x), len(phi)), min(len(x), len(phi)) == 1)
    heights = x[:, None, None] * sides[:, 0] + phi[:, None] * sides[:, 1] + sides[:, 2]
    return np.asarray((heights < 1e-9).all(axis=-1))


def _line(
    state: State,
    along: str,
    positions: Array,
    grid: tuple[Array, Array],
    where: NDArray[np.bool_],
    confidence: float,
) -> list[dict[str, object]]:
    """The rows of one border, from its positions over (surface, grid line). Pe is logarithmic."""
    (across, axis), shown = (grid, where) if along == "phi" else (grid[::-1], where.T)
    levels = [*_levels(confidence), 0.1587, 0.8413]
    found = np.quantile(positions, levels, axis=0, method="inverted_cdf")
    found[(found <= axis[0]) | (found >= axis[-1])] = np.nan
    rows: list[dict[str, object]] = []
    for fixed, is_shown, quantiles in zip(across, shown, found.T, strict=True):
        if np.isnan(quantiles[1]) or not is_shown[np.abs(axis - quantiles[1]).argmin()]:
            continue
        low, middle, high, below, above = quantiles if along == "phi" else np.exp(quantiles)
        pe, phi = (np.exp(fixed), middle) if along == "phi" else (middle, fixed)
        values = (str(state), along, float(f"{pe:.12g}"), phi, (above - below) / 2, low, high)
        rows.append(dict(zip(LINE_COLUMNS, values, strict=True)))
    return rows
