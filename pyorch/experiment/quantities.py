"""What a comparison measures on each of its two sources."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pyorch.analysis.loop import measure
from pyorch.analysis.measurement import Measurement
from pyorch.analysis.statistics import Scalar, mean_with_error
from pyorch.errors import PyorchError
from pyorch.model.box import Array
from pyorch.model.frame import Frame
from pyorch.model.particle import REPULSION_RANGE
from pyorch.trajectory import Trajectory
from pyorch.trajectory.motion import Follower, shared_rows
from pyorch.trajectory.plausibility import has_sizes

BLOCKS = 8  # stretches of time, whose scatter gives the errors of a curve
_MOST_FRAMES = 160  # for structure; neighbouring frames add little
_SHELLS, _SPEED_BINS, _CLUSTER_CLASSES = 30, 20, 8
_FEWEST_PAIRS = 20  # in a shell and a block


class Quantity(NamedTuple):
    """A number or a curve in a comparison.

    Attributes:
        unit: In terms of {L} and {T}.
        fitted_by: The results of a calibration that fix it.
        relative, absolute: A difference below either does not matter, however sure it is.
        x: The label of a curve's abscissa.
        needs_same_view: It depends on how large the view is.
    """

    label: str
    unit: str = ""
    fitted_by: tuple[str, ...] = ()
    relative: float = 0.05
    absolute: float = 0
    x: str = ""
    needs_same_view: bool = False


_TURNING = ("rotational_diffusion", "tumble", "reverse")
QUANTITIES = {
    "length": Quantity("mean length", "{L}", ("length",), 0.03),
    "width": Quantity("mean width", "{L}", ("width",), 0.03),
    "length_spread": Quantity("spread of lengths", "", ("length_spread",), 0.1, 0.03),
    "phi": Quantity("packing density Φ", "", ("phi",)),
    "speed": Quantity("mean speed between frames", "{L}/{T}", ("speed",)),
    "swim_speed": Quantity("speed along the axis", "{L}/{T}", ("speed",)),
    "rotational_diffusion": Quantity("rate of turning D_R", "1/{T}", _TURNING, 0.1),
    "diffusion": Quantity("long-time diffusion", "{L}²/{T}", (), 0.2),
    "neighbours_polar": Quantity("neighbours' polar alignment", absolute=0.03),
    "neighbours_nematic": Quantity("neighbours' nematic alignment", absolute=0.03),
    "polar_local": Quantity("local polar order", absolute=0.02),
    "nematic": Quantity("local nematic order", absolute=0.02),
    "polar_global": Quantity("global polar order", absolute=0.05, needs_same_view=True),
    "nematic_global": Quantity("global nematic order", absolute=0.05, needs_same_view=True),
    "mean_cluster_size": Quantity("mean cluster size", relative=0.1, needs_same_view=True),
    "speeds": Quantity("distribution of speeds", "", ("speed",), 0.15, 0.02, "speed / ({L}/{T})"),
    "msd": Quantity("mean squared displacement", "{L}²", ("speed",), 0.12, 0, "lag / {T}"),
    "orientation": Quantity("orientation correlation", "", _TURNING, 0, 0.05, "lag / {T}"),
    "g": Quantity("g(r)", "", (), 0.1, 0.1, "r / {L}"),
    "pairs_polar": Quantity("polar alignment of pairs", "", (), 0, 0.05, "r / {L}"),
    "pairs_nematic": Quantity("nematic alignment of pairs", "", (), 0, 0.05, "r / {L}"),
    "cluster_sizes": Quantity(
        "particles by cluster size", "", (), 0.1, 0.03, "size, up to the next"
    ),
}


class Curve(NamedTuple):
    x: Array
    y: Array
    error: Array


class Scales(NamedTuple):
    """The bins and ranges, which both sources must share."""

    length: float  # of a particle
    diameter: float
    room: float  # the shortest edge of either view
    speed: float  # the end of the histogram
    has_head: bool


@dataclass
class Measured:
    """`reasons` say why a quantity is missing. Those in `frozen` have too small an error."""

    numbers: dict[str, Scalar] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    frozen: set[str] = field(default_factory=set)


class Side(NamedTuple):
    """One source as it was compared."""

    name: str
    frames: Trajectory
    measured: Measured


def speeds_by_frame(source: Trajectory) -> list[Array]:
    """The length of each move to the next frame, over its time."""
    follower, last, speeds = Follower(), None, []
    for frame in source:
        paths = follower.follow(frame)
        if last is not None:
            then, now = shared_rows(last.tracks, paths.tracks)
            moves = np.linalg.norm(paths.positions[now] - last.positions[then], axis=1)
            speeds.append(moves / (paths.time - last.time))
        last = paths
    return speeds


def measured(source: Trajectory, scales: Scales) -> Measured:
    found, thinned = Measured(), source[:: -(-len(source) // _MOST_FRAMES)]
    parts = (
        (_sizes, thinned, "length width length_spread phi"),
        (_speeds, source, "speed speeds"),
        (_motion, source, "swim_speed rotational_diffusion diffusion msd orientation"),
        (_order, thinned, "polar_local nematic polar_global nematic_global"),
        (_pairs, thinned, "neighbours_polar neighbours_nematic g pairs_polar pairs_nematic"),
        (_clusters, thinned, "mean_cluster_size cluster_sizes"),
    )
    if _hardly_moves(source, scales.length):
        found.frozen = {"phi", *(name for _, _, names in parts[3:] for name in names.split())}
    for part, frames, names in parts:
        try:
            results = part(frames, scales)
        except PyorchError as error:
            found.reasons |= dict.fromkeys(names.split(), str(error))
            continue
        for name in names.split():
            result = results[name]
            if isinstance(result, Scalar) and math.isfinite(result.value):
                found.numbers[name] = result
            elif isinstance(result, Curve) and np.isfinite(result.y).any():
                found.curves[name] = result
            else:
                found.reasons[name] = getattr(result, "note", "") or "it needs axes, or heads"
    return found


def _hardly_moves(source: Trajectory, length: float) -> bool:
    """Whether particles move less than their length in a block, so that all show one structure."""
    first, later = source[0], source[len(source) // BLOCKS]
    then, now = shared_rows(first.ids, later.ids)
    moves = first.box.nearest_image(later.positions[now] - first.positions[then])
    return len(moves) > first.count / 2 and np.median(np.linalg.norm(moves, axis=1)) < length


def _require_sizes(frame: Frame) -> None:
    if not has_sizes(frame):
        raise PyorchError("the particles' sizes are not known; give --shape")


def _sizes(source: Trajectory, scales: Scales) -> dict[str, Any]:
    frames = [frame for frame in source if frame.count]
    _require_sizes(frames[0])
    lengths, widths = (
        np.concatenate([getattr(f, n) for f in frames]) for n in ("lengths", "widths")
    )
    count = len(lengths) / len(frames)  # the same particles may return under new ids
    spread = round(float(lengths.std() / lengths.mean()), 12)
    phi = Scalar.of(mean_with_error([frame.phi for frame in frames]))
    return {
        "length": Scalar(lengths.mean(), lengths.std() / count**0.5, True),
        "width": Scalar(widths.mean(), widths.std() / count**0.5, True),
        "length_spread": Scalar(spread, spread / (2 * count) ** 0.5, True),
        "phi": phi,
    }


def _speeds(source: Trajectory, scales: Scales) -> dict[str, Any]:
    speeds = [each for each in speeds_by_frame(source) if len(each)]
    if not speeds or not scales.speed > 0:
        raise PyorchError("no particle moves between two frames")
    edges = np.linspace(0, scales.speed, _SPEED_BINS + 1)
    shares = np.array([np.histogram(each, edges)[0] / len(each) for each in speeds])
    blocks = [block.mean(axis=0) for block in np.array_split(shares, min(BLOCKS, len(shares)))]
    return {
        "speed": Scalar.of(mean_with_error([each.mean() for each in speeds])),
        "speeds": _over_blocks((edges[1:] + edges[:-1]) / 2, blocks),
    }


def _motion(source: Trajectory, scales: Scales) -> dict[str, Any]:
    dynamics = measure("dynamics", source)
    table = dynamics.result()
    turning = "orientation_correlation" if scales.has_head else "nematic_correlation"
    columns = {"msd": "msd", "orientation": turning}
    return dynamics.scalars() | {
        name: Curve(*table[["lag", column, f"{column}_error"]].to_numpy().T)
        for name, column in columns.items()
    }


def _order(source: Trajectory, scales: Scales) -> dict[str, Any]:
    reach = max(min(5 * scales.diameter, scales.room / 5), scales.length)
    return measure("order", source, reach=reach).scalars()


def _blocks(name: str, source: Trajectory, **options: Any) -> Iterator[Measurement]:
    for block in np.array_split(np.arange(len(source)), min(BLOCKS, len(source))):
        yield measure(name, source[block[0] : block[-1] + 1], **options)


def _over_blocks(x: Any, values: Any, weights: Any = 1) -> Curve:
    """The weighted mean, with an error from the scatter. A block without weight does not count."""
    weights = np.broadcast_to(weights, np.shape(values)) * np.isfinite(values)
    values, count = np.nan_to_num(values), np.count_nonzero(weights, axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = weights / weights.sum(axis=0)
        mean = (shares * values).sum(axis=0)
        variance = (shares**2 * (values - mean) ** 2).sum(axis=0) * count / (count - 1)
    return Curve(np.asarray(x), mean, np.sqrt(np.where(count > 2, variance, np.nan)))


def _pairs(source: Trajectory, scales: Scales) -> dict[str, Any]:
    bins = {"r_max": min(4 * scales.length, scales.room / 4), "r_bins": _SHELLS}
    blocks = [each.result() for each in _blocks("radial", source, **bins)]
    r, counts = blocks[0]["r"].to_numpy(), np.array([block["counts"] for block in blocks])
    found: dict[str, Any] = {"g": _over_blocks(r, [block["g"] for block in blocks])}
    near = counts * (r < 1.5 * scales.length)
    for name in ("polar", "nematic"):
        values = np.array([block[name] for block in blocks])
        is_filled = counts.mean(axis=0) >= _FEWEST_PAIRS
        found[f"pairs_{name}"] = _over_blocks(r, values, counts * is_filled)
        by_block = _over_blocks(r, values.T, near.T).y
        _, mean, error = _over_blocks(r, by_block, near.sum(axis=1))
        found[f"neighbours_{name}"] = Scalar(float(mean), float(error))
    return found


def _clusters(source: Trajectory, scales: Scales) -> dict[str, Any]:
    _require_sizes(source[0])
    gap, starts = REPULSION_RANGE * scales.diameter, 2 ** np.arange(_CLUSTER_CLASSES)
    whole, shares = None, []
    for block in _blocks("clusters", source, gap=gap):
        sizes = block.result().sizes
        edges = np.append(starts, np.inf)
        shares.append(np.histogram(sizes["size"], edges, weights=sizes["particle_fraction"])[0])
        if whole is None:
            whole = block
        else:
            whole.merge(block)
    assert whole is not None
    return whole.scalars() | {"cluster_sizes": _over_blocks(starts, shares)}
