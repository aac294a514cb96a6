"""Whether to believe the boundary crossings that a source claims. Moves are in box units."""

import numpy as np
from numpy.typing import NDArray

from pyorch.model.box import Array
from pyorch.trajectory.motion.deformation import Deformation

_COUNTER_PERIOD = 1024  # LAMMPS counts images from −512 to 511; wider counters wrap at multiples
_FEW = 5


def without_overflow(claimed: Array, shortest: Array) -> Array | None:
    """The moves without whole turns of the image counters; None if there are none."""
    extra = claimed - shortest
    turns = _COUNTER_PERIOD * np.rint(extra / _COUNTER_PERIOD)
    is_clear = turns.any() and np.abs(extra - turns).max() < _COUNTER_PERIOD / 8
    return claimed - turns if is_clear else None


def disputed(claimed: Array, shortest: Array, boxes: Deformation) -> NDArray[np.bool_]:
    """The particles that are claimed to have gone to another image than the nearest."""
    return np.asarray(np.abs(claimed - shortest) @ boxes.periodic > 0.5)


def are_miscounted(claimed: Array, shortest: Array, boxes: Deformation, pace: float | None) -> bool:
    """Whether every disputed move is ordinary to the nearest image, and far too long as claimed.

    `pace` is the longest ordinary move as known from earlier frames. A particle that really went
    further would land anywhere in the box, not just beside its old place.
    """
    doubted = disputed(claimed, shortest, boxes)
    short = np.linalg.norm(boxes.as_lengths(shortest), axis=1)
    long = np.linalg.norm(boxes.as_lengths(claimed[doubted]), axis=1)
    width = boxes.after.widths(claimed.shape[1])[boxes.periodic].min()
    if doubted.mean() <= 0.5:
        is_small_sample = pace is None and (~doubted).sum() < 4 * _FEW
        pace = max(pace or 0, short[~doubted].max() * (3 if is_small_sample else 1))
    elif pace is None:
        # A flock that moves by one box between frames also lands beside its old place.
        is_flock = np.ptp(claimed - shortest, axis=0).max() < 0.5
        if is_flock or doubted.sum() < _FEW or short.max() > width / 5:
            return False
        pace = short.max()
    ordinary = max(1.5 * pace, width / 1000)
    return bool(ordinary < width / 2 and short[doubted].max() <= ordinary and long.min() > 2 * pace)


def are_wrapped(old: Array, new: Array, boxes: Deformation) -> bool:
    """Whether positions that claim to be unwrapped all stay in the box, despite long moves."""
    fractions = np.r_[boxes.before.fractional(old), boxes.after.fractional(new)][:, boxes.periodic]
    return len(old) >= 4 * _FEW and bool(np.all(np.abs(fractions - 0.5) < 0.52))
