"""Moves across periodic boundaries, and whether to believe the crossings that a source claims."""

import numpy as np
from numpy.typing import NDArray

from pyorch.model.box import Array, Box

_COUNTER_PERIOD = 1024  # LAMMPS counts images from −512 to 511; wider counters wrap at multiples
_FEW = 5
# LAMMPS flips a box whose tilt passes half an edge.
_LARGEST_FLIPPING_TILT = 0.6


class Deformation:
    """A move is a change of fractional coordinates, so that far images do not magnify strain."""

    def __init__(self, before: Box, after: Box, dimension: int) -> None:
        self.after, self._dimension = after, dimension
        self.periodic = np.array(after.periodic[:dimension], bool)
        self.is_none = before is after or (
            np.array_equal(before.vectors[:dimension], after.vectors[:dimension])
            and np.array_equal(before.origin[:dimension], after.origin[:dimension])
        )
        self.before = before if self.is_none else _flipped_like(before, after)

    def change(self, old: Array, new: Array) -> Array:
        """The moves in box units."""
        if self.is_none:
            return self.after.in_box_units(new - old)
        return self.after.fractional(new) - self.before.fractional(old)

    def shortest(self, old: Array, new: Array) -> Array:
        """The moves to the nearest images, in box units."""
        change = self.change(old, new)
        return change - np.rint(change) * self.periodic

    def as_lengths(self, changes: Array) -> Array:
        return changes @ self.after.vectors[: self._dimension, : self._dimension]

    def drift(self, old: Array) -> Array:
        """How far the box would carry particles that kept their fractional coordinates."""
        inside = self.before.wrap(old)
        return self.after.cartesian(self.before.fractional(inside)) - inside


def _flipped_like(before: Box, after: Box) -> Box:
    """The earlier lattice, spanned by the edges that are closest to the later ones."""
    if not all(_may_flip(box) for box in (before, after)):
        return before
    repeats = np.array(before.periodic)
    shifts = np.tril(np.rint(before.in_box_units(after.vectors)), -1) * np.outer(repeats, repeats)
    return Box(before.origin, before.vectors + shifts @ before.vectors, before.periodic)


def _may_flip(box: Box) -> bool:
    tilts = np.abs(np.tril(box.vectors, -1))
    return bool(np.all(tilts <= _LARGEST_FLIPPING_TILT * box.lengths))


def without_overflow(claimed: Array, shortest: Array) -> Array | None:
    """The moves without whole turns of the image counters; None if there are none."""
    extra = claimed - shortest
    turns = _COUNTER_PERIOD * np.rint(extra / _COUNTER_PERIOD)
    is_clear = turns.any() and np.abs(extra - turns).max() < _COUNTER_PERIOD / 8
    return claimed - turns if is_clear else None


def disputed(claimed: Array, shortest: Array, boxes: Deformation) -> NDArray[np.bool_]:
    """The particles that are claimed to have gone to another image than the nearest."""
    return np.asarray(np.abs(claimed - shortest) @ boxes.periodic > 0.5)


def are_miscounted(
    claimed: Array, shortest: Array, boxes: Deformation, usual: float | None
) -> bool:
    """Whether every disputed move is ordinary to the nearest image, and far too long as claimed.

    `usual` is the longest ordinary move as known from earlier frames. A particle that really went
    further would land anywhere in the box, not just beside its old place.
    """
    doubted = disputed(claimed, shortest, boxes)
    short = np.linalg.norm(boxes.as_lengths(shortest), axis=1)
    long = np.linalg.norm(boxes.as_lengths(claimed[doubted]), axis=1)
    width = boxes.after.widths(claimed.shape[1])[boxes.periodic].min()
    if doubted.mean() <= 0.5:
        is_small_sample = usual is None and (~doubted).sum() < 4 * _FEW
        usual = max(usual or 0, short[~doubted].max() * (3 if is_small_sample else 1))
    elif usual is None:
        # A flock that moves by one box between frames also lands beside its old place.
        is_flock = np.ptp(claimed - shortest, axis=0).max() < 0.5
        if is_flock or doubted.sum() < _FEW or short.max() > width / 5:
            return False
        usual = short.max()
    ordinary = max(1.5 * usual, width / 1000)
    return bool(
        ordinary < width / 2 and short[doubted].max() <= ordinary and long.min() > 2 * usual
    )


def are_wrapped(old: Array, new: Array, boxes: Deformation) -> bool:
    """Whether positions that claim to be unwrapped all stay in the box, despite long moves."""
    fractions = np.r_[boxes.before.fractional(old), boxes.after.fractional(new)][:, boxes.periodic]
    return len(old) >= 4 * _FEW and bool(np.all(np.abs(fractions - 0.5) < 0.52))
