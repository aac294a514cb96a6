"""Which columns hold the orientation, and the unit vectors they stand for."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from pyorch.errors import PyorchError, warn
from pyorch.model.box import Array
from pyorch.trajectory.options import ANGLE_AXES, ReadOptions

# Yields these columns for one frame after another, as far as they are needed to decide.
Sampler = Callable[[Sequence[str]], Iterable[Array]]

QUATERNION = ("quatw", "quati", "quatj", "quatk")
_NAMED_QUATERNIONS = (
    QUATERNION,
    ("qw", "qx", "qy", "qz"),
    *(tuple(f"Orientation{dot}{part}" for part in "WXYZ") for dot in ("", ".")),
)
# The names under which OVITO reads and writes quaternions, in extended XYZ and in dumps.
_IN_XYZ, _IN_DUMPS = "orientation[1]", "c_orient[1]"
_ZERO = 1e-6
_GIVE_ORDER = "Give --quaternion-order wxyz (scalar first) or xyzw (scalar last)."


@dataclass(frozen=True)
class Orientation:
    """An angle (one column), a direction (two or three) or a quaternion (four, w first)."""

    columns: tuple[str, ...]
    description: str
    body_axis: str = "x"
    degrees: bool = False
    angle_axes: str = "x,y"

    def directions(self, values: Array, long_axes: NDArray[np.intp] | None = None) -> Array:
        """Unit vectors, or zero where the values are zero or not finite.

        A quaternion turns each particle's own long axis (0, 1 or 2), if those are given.
        """
        vectors = np.zeros((values.shape[1], 3))
        with np.errstate(all="ignore"):
            if len(values) == 1:
                angles = np.radians(values[0]) if self.degrees else values[0]
                first, second = ANGLE_AXES[self.angle_axes]
                turned = first * np.cos(angles) + second * np.sin(angles)
                values = np.array([turned.real, turned.imag])
            # Scaled first, so that the squares of very long or short vectors stay finite.
            values = values / np.abs(values).max(axis=0)
            if len(values) == 4 and long_axes is not None and long_axes.any():
                values = np.choose(long_axes, [_turned_axis(values, axis) for axis in "xyz"])
            elif len(values) == 4:
                values = _turned_axis(values, self.body_axis)
            lengths = np.sqrt(np.einsum("ij,ij->j", values, values))
            vectors[:, : len(values)] = (values / lengths).T
        vectors[~np.isfinite(lengths)] = 0
        return vectors


def _turned_axis(quaternions: Array, body_axis: str) -> Array:
    """A column of the rotation matrix, times the quaternion's squared norm."""
    w, v = quaternions[0], quaternions[1:]
    i = "xyz".index(body_axis[-1])
    j, k = (i + 1) % 3, (i + 2) % 3
    turned = np.empty_like(v)
    turned[i] = w**2 + v[i] ** 2 - v[j] ** 2 - v[k] ** 2
    turned[j] = 2 * (v[i] * v[j] + w * v[k])
    turned[k] = 2 * (v[i] * v[k] - w * v[j])
    return -turned if body_axis.startswith("-") else turned


def choose_orientation(
    names: Sequence[str], options: ReadOptions, sample: Sampler, source: str
) -> Orientation | None:
    if options.angle is None and (options.angle_unit or options.angle_axes):
        raise PyorchError("--angle-unit and --angle-axes need --angle, the column they describe.")
    if options.angle is not None:
        unit = options.angle_unit or "radians"
        _require_columns([options.angle], names, "--angle", source)
        first = islice(sample([options.angle]), 2)
        if options.angle_unit is None and any(map(look_like_degrees, first)):
            warn(
                f"{source}: {options.angle} looks like degrees, but is read as radians. Say which "
                "it is with --angle-unit."
            )
        axes = options.angle_axes or "x,y"
        description = f"angle {options.angle}, in {unit}"
        description += " from {} towards {}".format(*axes.split(",")) * (axes != "x,y")
        return Orientation((options.angle,), description, "x", unit == "degrees", axes)
    if options.orientation is not None:
        return _as_asked(options.orientation, names, options, sample, source)

    dipole = [name for name in ("mux", "muy", "muz") if name in names]
    has_dipole = dipole[:2] == ["mux", "muy"] and not options.asks_for_quaternion
    if has_dipole and any(values.any() for values in sample(dipole)):
        return _direction(dipole)
    candidates = [list(set_) for set_ in _NAMED_QUATERNIONS if set(set_) <= set(names)][:1]
    candidates = candidates or [
        columns for columns in _sets_of_four(names) if _are_quaternions(sample(columns))
    ]
    if len(candidates) == 1:
        if found := _quaternion(candidates[0], options, sample, source):
            return found
        warn(f"{_undecided(candidates[0], source)} Until then, there are no orientations.")
    elif candidates:
        listed = " and ".join(columns[0].removesuffix("[1]") for columns in candidates)
        warn(f"{source}: {listed} could be the orientation. Choose with --orientation.")
    elif options.asks_for_quaternion:
        raise PyorchError(
            f"{source} has no columns that look like a quaternion among {' '.join(names)}. Name "
            "them with --orientation, or leave out --quaternion-order and --body-axis."
        )
    return _direction(dipole) if has_dipole and not candidates else None


def look_like_degrees(angles: Array) -> bool:
    """Radians that are not wrapped can be as large, but rarely are."""
    return bool(4 * np.pi < np.abs(angles[np.isfinite(angles)]).max(initial=0) <= 360)


def _as_asked(
    asked: Sequence[str], names: Sequence[str], options: ReadOptions, sample: Sampler, source: str
) -> Orientation:
    columns = list(asked)
    if len(columns) == 1:
        columns = [name for name in names if name.startswith(f"{asked[0]}[")] or columns
        columns.sort(key=lambda name: (len(name), name))
    _require_columns(columns, names, "--orientation", source)
    if not 2 <= len(columns) <= 4 or len(set(columns)) < len(columns):
        raise PyorchError(
            "--orientation takes 2 or 3 different columns for a direction or 4 for a quaternion, "
            f"not {' '.join(columns)}. For an angle, use --angle."
        )
    if len(columns) < 4:
        if options.asks_for_quaternion:
            raise PyorchError("--quaternion-order and --body-axis need four orientation columns.")
        return _direction(columns)
    if found := _quaternion(columns, options, sample, source):
        return found
    raise PyorchError(_undecided(columns, source))


def _direction(columns: Sequence[str]) -> Orientation:
    return Orientation(tuple(columns), f"direction {' '.join(columns)}")


def _quaternion(
    columns: list[str], options: ReadOptions, sample: Sampler, source: str
) -> Orientation | None:
    order, reason = options.quaternion_order, "as given"
    is_inferred = False
    if named := [set_ for set_ in _NAMED_QUATERNIONS if set(set_) == set(columns)]:
        columns, order, reason = list(named[0]), "wxyz", "from the names"
    elif order is None:
        order, reason = _order_in_plane(sample(columns)), "as only that gives rotations about z"
        if order is None and columns[0] in (_IN_XYZ, _IN_DUMPS):
            order, reason = "xyzw", "as OVITO takes that name"
        if order is None:
            return None
        is_inferred = (columns[0], order) != (_IN_XYZ, "xyzw")
    axis = options.body_axis or "x"
    description = (
        f"quaternion {' '.join(columns)} in the order {order} ({reason}), body axis {axis}"
    )
    if is_inferred:
        warn(f"{source}: reading the {description}. --quaternion-order sets the order.")
    return Orientation(
        tuple(columns if order == "wxyz" else [columns[3], *columns[:3]]), description, axis
    )


def _order_in_plane(samples: Iterable[Array]) -> str | None:
    """A rotation about z is (w, 0, 0, z) or (0, 0, z, w). (0, 0, 0, 1) fits both orders."""
    for values in samples:
        first, second, third, _ = (np.any(np.abs(row) > _ZERO) for row in values)
        if second or (first and third):
            return None
        if first or third:
            return "wxyz" if first else "xyzw"
    return None


def _sets_of_four(names: Sequence[str]) -> list[list[str]]:
    stems = [name.removesuffix("[4]") for name in dict.fromkeys(names) if name.endswith("[4]")]
    sets = [[f"{stem}[{index}]" for index in range(1, 5)] for stem in stems]
    return [columns for columns in sets if set(columns) <= set(names)]


def _are_quaternions(samples: Iterable[Array]) -> bool:
    for values in samples:
        norms = np.hypot.reduce(values, axis=0)
        if (norms > 0).any():
            return bool(np.all(np.abs(norms[norms > 0] - 1) < 0.02))
    return False


def _require_columns(wanted: Sequence[str], names: Sequence[str], option: str, source: str) -> None:
    if missing := [name for name in wanted if name not in names]:
        raise PyorchError(
            f"{source} has no column {missing[0]!r} for {option}. It has: {' '.join(names)}."
        )


def _undecided(columns: Sequence[str], source: str) -> str:
    return f"{source}: the values do not tell the order of {' '.join(columns)}. {_GIVE_ORDER}"


def quaternions_of(directions: Array, body_axis: str = "x") -> Array:
    """Quaternions that turn the x or z axis into these directions: about y, then about z."""
    x, y, z = directions.T
    azimuth, elevation = np.arctan2(y, x) / 2, np.arctan2(z, np.hypot(x, y)) / 2
    elevation = elevation - np.pi / 4 * (body_axis == "z")
    cos, sin = np.cos(azimuth), np.sin(azimuth)
    up, level = np.sin(elevation), np.cos(elevation)
    return np.array([cos * level, sin * up, -cos * up, sin * level]) + 0.0  # no "-0"
