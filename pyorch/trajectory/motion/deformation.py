"""Moves between two boxes that need not be the same."""

import numpy as np

from pyorch.model.box import Array, Box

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
