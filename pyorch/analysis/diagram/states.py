"""The four states of the paper, told apart by its three rules, and phase separation."""

from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from pyorch.analysis.diagram.minima import Minimum, first_minimum
from pyorch.errors import PyorchError
from pyorch.model.particle import PAPER_KAPPA
from pyorch.model.validation import Checked


class State(StrEnum):
    DISORDER = "disorder"
    LOCAL_POLAR = "local_polar"
    CLUSTERS = "clusters"
    FLOCKS = "flocks"
    PHASE_SEPARATED = "phase_separated"
    UNDECIDED = "undecided"


STATES = (State.DISORDER, State.LOCAL_POLAR, State.CLUSTERS, State.FLOCKS)  # the paper's
_MEASURED = (
    "polar_local",
    "polar_global",
    "energy",
    "phi_dilute",
    "phi_dense",
    "dense_polarisation",
)
CANDIDATE_SEPARATOR = " or "
# The smoothing covers about ten times as many particles in space as in the plane, so that
# uncorrelated ones have polar_local·√Φ = 0.042 and not 0.126. The ceiling stays at twice that
# level, and the flock level halfway up from it.
_DEFAULTS_IN_SPACE = {"disorder_ceiling": 0.083, "flock_level": 0.45, "dense_polarisation": 0.15}


class Thresholds(Checked):
    """The numbers behind the paper's rules, which it states in words only.

    sigmas: standard errors by which two values must differ to count as different.
    flock_level: the polar_local that flocks exceed.
    flock_rise: how far polar_local must have risen along Pe on the way there.
    flock_global: the polar_global that shows a flock where the grid does not cover that rise.
    disorder_ceiling: the largest polar_local·√Φ of a disordered state.
    density_gap: how far apart two coexisting packing densities must be for phase separation.
    dense_polarisation: the most local polar order that the dense phase may then have.
    """

    sigmas: float = Field(default=2.0, ge=0)
    flock_level: float = Field(default=0.7, gt=0, le=1)
    flock_rise: float = Field(default=0.25, ge=0, le=1)
    flock_global: float = Field(default=0.5, ge=0, le=1)
    disorder_ceiling: float = Field(default=0.25, gt=0)
    density_gap: float = Field(default=0.25, ge=0)
    dense_polarisation: float = Field(default=0.3, ge=0, le=1)

    def in_dimension(self, dimension: int) -> "Thresholds":
        """With the defaults for that dimension, where the user has chosen nothing."""
        defaults = _DEFAULTS_IN_SPACE if dimension == 3 else {}
        return Thresholds(**defaults | self.model_dump(include=self.model_fields_set))


class Override(Checked):
    """The user's own label for one state point; without `kappa`, for every aspect ratio."""

    pe: float
    phi: float
    kappa: float | None = None
    state: State
    note: str = ""


class _Verdict(NamedTuple):
    allowed: frozenset[State]
    reason: str


def _only(*states: State, because: str) -> _Verdict:
    return _Verdict(frozenset(states), because)


def classify_states(
    points: pd.DataFrame,
    thresholds: Thresholds | None = None,
    overrides: Iterable[Override] = (),
) -> pd.DataFrame:
    """Give each state point a `State`, from its own numbers and those of its neighbours.

    `points` has a row per state point, with pe, phi and polar_local, and where known kappa,
    energy, polar_global, the columns of `density`, and the `_error` of each. A value without an
    error column is taken as exact. The copy returned also has `state`, `candidates` (the states
    that the data allow), `reason` and `overridden`.
    """
    limits = thresholds or Thresholds()
    values = rule_columns(points)
    verdicts = [_only(*STATES, because="There are too few results yet.")] * len(points)
    for plane in _planes(values):
        for index, verdict in _classify_plane(plane, limits):
            verdicts[index] = verdict
    verdicts = [
        _separation_rule(point, otherwise, limits)
        for point, otherwise in zip(values.itertuples(), verdicts, strict=True)
    ]

    allowed = [[state for state in State if state in verdict.allowed] for verdict in verdicts]
    classified = points.assign(
        state=[str(each[0] if len(each) == 1 else State.UNDECIDED) for each in allowed],
        candidates=[CANDIDATE_SEPARATOR.join(each) for each in allowed],
        reason=[verdict.reason for verdict in verdicts],
    )
    return with_overrides(classified, overrides)


def with_overrides(states: pd.DataFrame, overrides: Iterable[Override]) -> pd.DataFrame:
    """A copy with the user's own labels, which the column `overridden` marks."""
    changed = states.assign(overridden=False)
    for override in overrides:
        columns = changed.columns.get_indexer(["state", "reason", "overridden"])
        reason = f"Set by the user. {override.note}".strip()
        changed.iloc[_rows_of(override, states), columns] = [str(override.state), reason, True]
    return changed


def locate_minima(points: pd.DataFrame, thresholds: Thresholds | None = None) -> pd.DataFrame:
    """The minima that the grid encloses: of polar_local along Φ, and of energy along Pe.

    `pe` and `phi` give the vertex of a parabola through the lowest point and its neighbours.
    The minimum lies between `low` and `high`, the nearest grid values that are clearly higher.
    """
    sigmas = (thresholds or Thresholds()).sigmas
    rows = []
    for plane in _planes(rule_columns(points)):
        for quantity, along, fixed in (("polar_local", "phi", "pe"), ("energy", "pe", "phi")):
            for value, found in _minima(plane, quantity, along, fixed, sigmas).items():
                if np.isnan(found.estimate):
                    continue
                grid = plane.loc[(plane[fixed] == value) & plane[quantity].notna(), along]
                rows.append(
                    {
                        "kappa": plane["kappa"].iloc[0],
                        "quantity": quantity,
                        "along": along,
                        fixed: value,
                        along: found.estimate,
                        "low": grid[grid < found.first].max(),
                        "high": grid[grid > found.last].min(),
                    }
                )
    return pd.DataFrame(rows, columns=["kappa", "quantity", "along", "pe", "phi", "low", "high"])


def rule_columns(points: pd.DataFrame) -> pd.DataFrame:
    """The columns that the rules read, indexed by position; NaN where value or error is unknown."""

    def numbers(name: str, default: float) -> np.ndarray:
        if name not in points:
            return np.full(len(points), default)
        try:
            column = points[name].to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError):
            raise PyorchError(f"The column {name} must hold numbers only.") from None
        return np.where(np.isfinite(column), column, np.nan)

    missing = [name for name in ("pe", "phi", "polar_local") if name not in points]
    if missing:
        raise PyorchError(f"States cannot be classified without the column {missing[0]}.")
    values = pd.DataFrame({name: numbers(name, PAPER_KAPPA) for name in ("kappa", "pe", "phi")})
    if not (values > 0).all(axis=None):
        raise PyorchError("Every state point needs a positive kappa, pe and phi.")
    if values.duplicated().any():
        kappa, pe, phi = values[values.duplicated()].iloc[0]
        raise PyorchError(
            f"Pe {pe:g}, Φ {phi:g}, κ {kappa:g} has several rows. Pool the repeats first."
        )
    for name in _MEASURED:
        error = numbers(f"{name}_error", 0.0)
        values[name] = np.where(error >= 0, numbers(name, np.nan), np.nan)
        values[f"{name}_error"] = error
    return values


def _planes(values: pd.DataFrame) -> list[pd.DataFrame]:
    """The points with results, one table per aspect ratio."""
    return [plane for _, plane in values.dropna(subset="polar_local").groupby("kappa")]


def _minima(
    plane: pd.DataFrame, quantity: str, along: str, fixed: str, sigmas: float
) -> dict[float, Minimum]:
    minima = {}
    for value, cut in plane.dropna(subset=quantity).sort_values(along).groupby(fixed):
        x, y, error = cut[[along, quantity, f"{quantity}_error"]].to_numpy().T
        if along == "pe":  # Pe spans decades, so the parabola is in log Pe
            found = first_minimum(np.log(x), y, error, sigmas)
            first, last = x[np.searchsorted(np.log(x), [found.first, found.last])]
            minima[value] = Minimum(first, last, float(np.exp(found.estimate)))
        else:
            minima[value] = first_minimum(x, y, error, sigmas)
    return minima


def _classify_plane(plane: pd.DataFrame, limits: Thresholds) -> Iterator[tuple[int, _Verdict]]:
    along_phi = _minima(plane, "polar_local", "phi", "pe", limits.sigmas)
    along_pe = _minima(plane, "energy", "pe", "phi", limits.sigmas)
    plane = plane.sort_values("pe")
    plane["rise"] = plane["polar_local"] - plane.groupby("phi")["polar_local"].cummin()
    least_ordered_phi = np.inf  # among the points so far, all of which have no higher Pe
    for point in plane.sort_values(["pe", "phi"]).itertuples():
        flock = _flock_rule(point, limits)
        if flock.allowed == {State.FLOCKS}:
            least_ordered_phi = min(least_ordered_phi, point.phi)
            yield point.Index, flock
            continue
        beyond_order = point.phi >= least_ordered_phi
        verdict = _polarisation_rule(point, along_phi[point.pe], beyond_order, limits)
        if State.DISORDER not in verdict.allowed:
            least_ordered_phi = min(least_ordered_phi, point.phi)
        if State.CLUSTERS in verdict.allowed:
            energy = _energy_rule(point, along_pe.get(point.phi))
            verdict = _Verdict(
                verdict.allowed & energy.allowed, f"{verdict.reason} {energy.reason}"
            )
        if State.FLOCKS in flock.allowed:
            verdict = _Verdict(verdict.allowed | {State.FLOCKS}, f"{flock.reason} {verdict.reason}")
        yield point.Index, verdict


def _too_polar_for_disorder(point: pd.Series, limits: Thresholds) -> bool:
    # Uncorrelated particles have polar_local ∝ 1/√Φ, which nears 1 in a very dilute gas.
    return bool(point.polar_local * np.sqrt(point.phi) > limits.disorder_ceiling)


def _flock_rule(point: pd.Series, limits: Thresholds) -> _Verdict:
    margin = limits.sigmas * point.polar_local_error
    no_flock = _only(State.DISORDER, State.LOCAL_POLAR, State.CLUSTERS, because="")
    if point.polar_local + margin < limits.flock_level:
        return no_flock
    has_risen = point.rise >= limits.flock_rise
    if not (has_risen or point.polar_global >= limits.flock_global):
        if not _too_polar_for_disorder(point, limits):
            return no_flock
        return _only(*STATES, because="polar_local is as high as in flocks, but no rise is seen.")
    if point.polar_local - margin < limits.flock_level:
        return _only(*STATES, because="polar_local is at the flock level within its error.")
    if has_risen:
        return _only(State.FLOCKS, because="polar_local has risen sharply, past the flock level.")
    return _only(State.FLOCKS, because="polar_local and polar_global are both at flock levels.")


def _polarisation_rule(
    point: pd.Series, minimum: Minimum, beyond_order: bool, limits: Thresholds
) -> _Verdict:
    ordered = (State.LOCAL_POLAR, State.CLUSTERS)
    if point.phi > minimum.last:
        return _only(*ordered, because="polar_local is past its minimum along Φ.")
    too_polar = _too_polar_for_disorder(point, limits)
    if point.phi < minimum.first and not too_polar:
        return _only(State.DISORDER, because="polar_local still falls along Φ.")
    if beyond_order:
        return _only(*ordered, because="There is order already at no higher Pe and Φ.")
    if point.phi < minimum.first:
        reason = "polar_local still falls along Φ, but is too high for disorder."
    elif np.isnan(minimum.estimate):
        reason = "The grid does not enclose a minimum of polar_local along Φ."
    else:
        reason = "polar_local is at its minimum along Φ."
    return _only(State.DISORDER, *ordered, because=reason)


def _energy_rule(point: pd.Series, minimum: Minimum | None) -> _Verdict:
    if minimum is None:
        return _only(*STATES, because="The energy is not known.")
    if point.pe > minimum.last:
        return _only(State.DISORDER, State.CLUSTERS, because="Energy has begun to rise along Pe.")
    if point.pe < minimum.first:
        return _only(State.DISORDER, State.LOCAL_POLAR, because="Energy still falls along Pe.")
    if np.isnan(minimum.estimate):
        return _only(*STATES, because="The grid does not enclose a minimum of energy along Pe.")
    return _only(*STATES, because="Energy is at its minimum along Pe.")


def _separation_rule(point: pd.Series, otherwise: _Verdict, limits: Thresholds) -> _Verdict:
    """Polar clusters have two densities as well, but their dense phase is polarised."""
    order = "polar_local" if np.isnan(point.dense_polarisation) else "dense_polarisation"
    gap = point.phi_dense - point.phi_dilute
    margins = np.array(
        [gap - limits.density_gap, limits.dense_polarisation - getattr(point, order)]
    )
    gap_error = np.hypot(point.phi_dense_error, point.phi_dilute_error)
    doubts = limits.sigmas * np.array([gap_error, getattr(point, f"{order}_error")])
    if (margins > doubts).all():
        reason = "Two densities coexist, and the dense phase is not polarised."
        return _only(State.PHASE_SEPARATED, because=reason)
    if (margins >= -doubts).all():
        reason = f"It is at the threshold of phase separation within its errors. {otherwise.reason}"
        return _only(State.PHASE_SEPARATED, *otherwise.allowed, because=reason)
    return otherwise


def _rows_of(override: Override, states: pd.DataFrame) -> np.ndarray:
    wanted = override.model_dump(include={"pe", "phi", "kappa"}, exclude_none=True)
    places = states.reindex(columns=list(wanted), fill_value=PAPER_KAPPA).astype(float)
    ratios = places / pd.Series(wanted)
    # As loose as the six digits that the report prints.
    rows = np.flatnonzero(np.isclose(ratios, 1, rtol=1e-5).all(axis=1))
    if not len(rows):
        named = ", ".join(f"{name} = {value:g}" for name, value in wanted.items())
        raise PyorchError(
            f"The override for {named} matches no state point. "
            "Give the values as the study file has them."
        )
    return rows
