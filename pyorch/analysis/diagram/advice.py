"""What to simulate next, so that undecided points get a state."""

from collections import Counter

import numpy as np
import pandas as pd

from pyorch.analysis.diagram.states import CANDIDATE_SEPARATOR, State

_SYMBOLS = {"phi": "Φ", "pe": "Pe"}
_DENSEST = 0.8
_MOST_NAMED = 3


def advice_for_points(states: pd.DataFrame) -> pd.Series:
    """A sentence for each undecided point of one plane, and "" for the others."""
    advice = pd.Series("", states.index)
    for index, point in _undecided(states).iterrows():
        steps = [
            f"add {_listed(axis, values)}"
            for axis in _open_axes(point)
            if (values := _neighbours(states, point, axis))
        ]
        steps += ["run it for longer"] * (_is_unreliable(point) or not steps)
        advice.loc[index] = f"To decide this point, {', and '.join(steps)}."
    return advice


def advice_for_plane(states: pd.DataFrame) -> str:
    """Such as "add Φ 0.25, 0.4 and Pe 5.7": the values that most undecided points need."""
    needed: dict[str, Counter[float]] = {axis: Counter() for axis in _SYMBOLS}
    undecided = [point for _, point in _undecided(states).iterrows()]
    for point in undecided:
        for axis in _open_axes(point):
            needed[axis].update(_neighbours(states, point, axis))
    values = [
        _listed(axis, sorted(value for value, _ in counts.most_common(_MOST_NAMED)))
        for axis, counts in needed.items()
        if counts
    ]
    steps = [f"add {' and '.join(values)}"] if values else []
    if undecided and (not values or 2 * sum(map(_is_unreliable, undecided)) >= len(undecided)):
        steps.append("run for longer")
    return ", and ".join(steps)


def _undecided(states: pd.DataFrame) -> pd.DataFrame:
    is_open = (states["state"] == State.UNDECIDED) & ~states["overridden"]
    return states[is_open & states["polar_local"].notna()]


def _is_unreliable(point: pd.Series) -> bool:
    return not point.get("polar_local_reliable", True)


def _open_axes(point: pd.Series) -> list[str]:
    """Disorder ends along Φ. The ordered states follow each other along Pe."""
    allowed = set(point["candidates"].split(CANDIDATE_SEPARATOR)) - {State.PHASE_SEPARATED}
    needs_phi = State.DISORDER in allowed and len(allowed) > 1
    return ["phi"] * needs_phi + ["pe"] * (len(allowed - {State.DISORDER}) > 1)


def _neighbours(states: pd.DataFrame, point: pd.Series, axis: str) -> list[float]:
    """Halfway to the next values on the point's cut. Where the cut ends, a step beyond it."""
    across = "pe" if axis == "phi" else "phi"
    known = states.loc[states[across] == point[across], axis].to_numpy(float)
    here = float(point[axis])
    found = []
    for side, sign in ((known[known < here], -1), (known[known > here], 1)):
        nearest = side[np.abs(side - here).argmin()] if len(side) else None
        if axis == "pe":
            found.append(np.sqrt(here * nearest) if nearest else here * 2.0**sign)
        else:
            found.append((here + nearest) / 2 if nearest else max(here + 0.15 * sign, here / 2))
    rounded = [float(f"{value:.2g}") for value in found]
    return [
        value for value in rounded if value not in known and (axis == "pe" or value <= _DENSEST)
    ]


def _listed(axis: str, values: list[float]) -> str:
    return f"{_SYMBOLS[axis]} {', '.join(f'{value:g}' for value in values)}"
