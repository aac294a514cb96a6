"""Whether the signs of orientations mean anything. Image analysis finds axes, not heads."""

from collections.abc import Iterable

import numpy as np

from pyorch.model.box import Array
from pyorch.model.frame import Frame
from pyorch.trajectory.motion import shared_rows

HEADLESS = "headless"  # a column whose presence says so, as `export` writes it
REMEDY = "--head motion points each particle the way it moves; --head given trusts the signs."

_ROUNDING = 1e-4
_NEAR_FOLD = 0.35  # about 20°
_ENOUGH = 12


def half_space(frames: Iterable[Frame]) -> tuple[bool, bool]:
    """Whether all orientations keep to one side of a plane, and whether they are cut off there.

    Heads that merely prefer a direction thin out before they reach that plane.
    """
    sides = np.vstack([np.eye(3), -np.eye(3)])
    seen = []
    for frame in frames:
        if frame.orientations is not None:
            seen.append(frame.orientations)
            sides = sides[(frame.orientations @ sides.T).min(axis=0, initial=0) > -_ROUNDING]
            sides = sides[sides[:, 2] == 0] if frame.dimension == 2 else sides
        if not len(sides):
            return False, False
    directions = np.vstack([np.zeros((0, 3)), *seen])
    varies = len(directions) > _ENOUGH and np.ptp(directions, axis=0).max() > _ROUNDING
    return bool(varies), any(_is_cut_off(directions, side) for side in sides)


def _is_cut_off(directions: Array, side: Array) -> bool:
    heights = directions @ side
    near = directions[(heights > _ROUNDING) & (heights < _NEAR_FOLD)] * (side == 0)
    # A fold sends what passes one end of the range to the other.
    at_both_ends = np.minimum((near > 0.5).sum(axis=0), (near < -0.5).sum(axis=0)).max()
    return len(near) >= max(_ENOUGH, len(directions) / 500) and at_both_ends >= _ENOUGH / 4


def flip_at_random(first: Frame, second: Frame) -> bool:
    """Whether the axes hardly turn between two frames, while about half of the signs change."""
    if first.orientations is None or second.orientations is None:
        return False
    then, now = shared_rows(first.ids, second.ids)
    before, after = first.orientations[then], second.orientations[now]
    cosines = np.einsum("ij,ij->i", before, after)
    if len(cosines) < 2 * _ENOUGH or np.mean(cosines < 0) < 0.3:
        return False
    # In a nematic, even the axes of different particles are alike.
    by_chance = np.sum((before.T @ before) * (after.T @ after)) / len(cosines) ** 2
    return bool(1 - np.mean(cosines**2) < (1 - by_chance) / 2)
