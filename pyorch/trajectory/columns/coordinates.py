"""Positions from any mixture of x, xs, xu, xsu and image flags."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pyorch.errors import PyorchError
from pyorch.model.box import Array, Box

_WRAPPED, _UNWRAPPED = ("", "s"), ("u", "su")


@dataclass(frozen=True)
class Coordinates:
    """The column of each axis, or None."""

    positions: tuple[str | None, ...]
    images: tuple[str | None, ...]
    unwrapped: tuple[str | None, ...]

    @staticmethod
    @lru_cache(maxsize=64)
    def among(names: tuple[str, ...]) -> "Coordinates":
        wrapped, unwrapped = _first(names, _WRAPPED), _first(names, _UNWRAPPED)
        mixed = _first(names, _WRAPPED + _UNWRAPPED)
        positions = next((one for one in (wrapped, unwrapped) if _covers(one, mixed)), mixed)
        images = tuple(f"i{axis}" if f"i{axis}" in names else None for axis in "xyz")
        # Image flags lose no digits, as unwrapped coordinates do far from the box.
        if positions == wrapped and _covers(images, wrapped):
            unwrapped = (None, None, None)
        return Coordinates(positions, images, unwrapped)

    @property
    def columns(self) -> list[str]:
        return [name for name in self.positions + self.images + self.unwrapped if name]

    def locate(
        self, values: Mapping[str, Array], box: Box, dimension: int, rotation: Array | None
    ) -> tuple[Array, Array | None]:
        """The positions, and the unwrapped positions if every periodic axis has them."""
        kinds = {name.endswith("u") for name in self.positions[:dimension] if name}
        if box.is_triclinic and len(kinds) > 1:
            raise PyorchError(
                "In a triclinic box, wrapped and unwrapped coordinates cannot be mixed, as in "
                f"{' '.join(filter(None, self.positions))}. Dump all axes in the same way."
            )
        positions = _cartesian(self.positions, values, box, rotation)
        periodic = [axis for axis in range(dimension) if box.periodic[axis]]
        if all(self.unwrapped[axis] for axis in range(dimension) if self.positions[axis]):
            names = tuple(u or x for u, x in zip(self.unwrapped, self.positions, strict=True))
            return positions, _cartesian(names, values, box, rotation)
        if not all(self.images[axis] or self.unwrapped[axis] for axis in periodic):
            return positions, None
        unwrapped = positions.copy()
        for axis in periodic:
            if self.unwrapped[axis] and not box.is_triclinic:
                unwrapped[:, axis] = _cartesian(self.unwrapped, values, box, None)[:, axis]
            elif name := self.images[axis]:
                for component in np.flatnonzero(box.vectors[axis]):
                    unwrapped[:, component] += values[name] * box.vectors[axis, component]
            else:
                return positions, None
        return positions, unwrapped


def _first(names: Collection[str], suffixes: tuple[str, ...]) -> tuple[str | None, ...]:
    return tuple(
        next((axis + suffix for suffix in suffixes if axis + suffix in names), None)
        for axis in "xyz"
    )


def _covers(names: tuple[str | None, ...], axes: tuple[str | None, ...]) -> bool:
    return all(name for name, axis in zip(names, axes, strict=True) if axis)


def _cartesian(
    names: tuple[str | None, ...], values: Mapping[str, Array], box: Box, rotation: Array | None
) -> Array:
    """An axis without a column is 0."""
    count = len(next(iter(values.values())))
    positions = np.zeros((count, 3))
    is_scaled = any(name and "s" in name for name in names)
    fractions = np.zeros((3, count)) if is_scaled else None
    # The box is lower triangular, so each axis depends only on those after it.
    for axis in (2, 1, 0):
        if (name := names[axis]) is None:
            continue
        positions[:, axis] = values[name]
        if fractions is not None:
            offset = box.origin[axis] + box.vectors[:, axis] @ fractions
            if "s" in name:
                fractions[axis] = values[name]
                positions[:, axis] = offset + values[name] * box.lengths[axis]
            elif box.lengths[axis]:
                fractions[axis] = (values[name] - offset) / box.lengths[axis]
    if rotation is not None and not is_scaled:
        return (positions - box.origin) @ rotation + box.origin
    return positions
