"""How a particle moves when it is alone, from the steps of a film in which it is.

A step is split into a part along the axis, a part across it and a turn. The noise of a sighting
adds to one step what it takes from the next, so it drops out of the growth of a sum of steps.
Turns that are too large for diffusion are tumbles or reversals.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pyorch.analysis.statistics import Scalar
from pyorch.experiment.calibration.tracks import Mask, Tracks, dot, unit
from pyorch.model.box import Array
from pyorch.model.particle import Friction

NAMES = ("speed", "rotational_diffusion", "diffusion", "tumble", "reverse")
NOISES = ("position_noise", "angle_noise")

_GROUPS = 40  # of tracks, for the jackknife
_ENOUGH_PAIRS, _FEWEST_PAIRS = 5000, 30  # of successive free steps
_STRETCHES = (2, 3, 5, 8, 16, 32)
_CLEAR_SIGN = 4.5  # standard deviations by which a displacement must exceed the noise
_LONGEST_WINDOW = 31
_STRAIGHT = 0.9  # the cosine between successive steps, if they are to stand for the axis
_DIFFUSIVE_TURN = 4.0  # standard deviations
# In radians: the typical turn from frame to frame beyond which a tumble, or any turn, is lost.
_WIDEST_FOR_TUMBLES, _WIDEST = 0.5, 0.7


@dataclass(frozen=True)
class Method:
    """The choices that were made for a film. A simulation of it is measured with the same.

    Attributes:
        clearance: The gap to all others that makes a particle free. None if hardly any is.
        looks: How often in a step that is tested.
        window: The steps whose sum shows which end is the head. 0 takes the axes as they are.
        typical_turn: The standard deviation of the turn from frame to frame.
        stretch: The number of successive free steps whose sums give the diffusion constants.
    """

    clearance: float | None
    looks: int
    window: int = 0
    typical_turn: float = 0.0
    stretch: int = 2

    @property
    def largest_turn(self) -> float:
        """That still counts as diffusion."""
        if self.typical_turn > _WIDEST_FOR_TUMBLES:
            return math.pi / 2
        return min(max(0.5, _DIFFUSIVE_TURN * self.typical_turn), 1.2)


@dataclass(frozen=True)
class FreeMotion:
    """What the free steps show, before any correction by simulation."""

    method: Method
    values: dict[str, Scalar]
    free_share: float = 0.0
    speed_spread: float = 0.0  # among the tracks: standard deviation over mean


def free_motion(tracks: Tracks, method: Method | None = None) -> FreeMotion:
    """Without a `method`, the one that suits these tracks is chosen."""
    has_axes = tracks.has_axes
    tracks = tracks if has_axes else tracks.with_axes_from_motion()
    context = tracks.first.context
    is_linked = context.settings.get("linked") is not False and "ids" not in context.assumptions
    if not is_linked or _pairs(tracks.is_step) < _FEWEST_PAIRS:
        reason = "too few particles are followed through three frames"
        return FreeMotion(Method(None, 1), dict.fromkeys(NAMES + NOISES, Scalar.unknown(reason)))
    is_chosen = method is not None
    if method is None:
        method, is_free = _choose_clearance(tracks)
    elif method.clearance is None:
        is_free = tracks.is_step
    else:
        is_free = tracks.free_steps(method.clearance, method.looks)
    steps = _Steps(tracks, is_free, has_axes)
    if is_chosen:
        return FreeMotion(method, steps.measure(method))

    method = replace(method, window=steps.window(), typical_turn=steps.typical_turn())
    trials = [replace(method, stretch=stretch) for stretch in _STRETCHES]
    results = {each: steps.measure(each) for each in trials if steps.has_enough(each.stretch)}
    method = min(results, key=lambda each: results[each]["rotational_diffusion"].error)
    share = is_free.sum() / tracks.is_step.sum()
    values = results[method] | _beyond_reach(method, steps)
    return FreeMotion(method, values, float(share), steps.speed_spread())


def _pairs(is_free: Mask) -> int:
    return int(np.sum(is_free[1:] & is_free[:-1]))


def _choose_clearance(tracks: Tracks) -> tuple[Method, Mask]:
    """Wide enough for the reach of the repulsion and for noise, or else as wide as can be had."""
    moves, axes = tracks.moves[tracks.is_step], tracks.axes[tracks.is_step]
    length, width = tracks.sizes.mean(axis=0)
    looks = min(8, math.ceil(1.5 * np.quantile(np.sqrt(dot(moves, moves)), 0.9) / width + 1e-9))
    wobble = _robust_deviation(np.cross(moves, axes), tracks.dimension)
    widest = float(min(0.4 * width + 1.5 * wobble, 2 * length))
    wanted = min(_ENOUGH_PAIRS, max(_FEWEST_PAIRS, 0.1 * _pairs(tracks.is_step)))
    choices = [(widest, wanted), (widest / 2, wanted), (widest / 3, 100), (0.15 * width, 0)]
    for clearance, needed in choices:
        is_free = tracks.free_steps(clearance, looks)
        if _pairs(is_free) >= max(min(needed, wanted), _FEWEST_PAIRS):
            return Method(clearance, looks), is_free
    return Method(None, looks), tracks.is_step


def _robust_deviation(vectors: Array, dimension: int) -> float:
    """Of each component of Gaussian vectors across an axis, from their median length."""
    median = np.median(np.sqrt(dot(vectors, vectors)))
    return float(median / (0.6745 if dimension == 2 else 1.1774))


def _beyond_reach(method: Method, steps: "_Steps") -> dict[str, Scalar]:
    """What this film cannot show, whatever the formulas give."""
    reasons = {}
    if method.typical_turn > _WIDEST_FOR_TUMBLES:
        reasons["tumble"] = "particles turn too far between frames; any is part of their turning"
    if not steps.has_axes:
        reasons["angle_noise"] = "the film has no axes"
    if not (method.window or steps.has_head):
        slow = "the particles have no head, and any swimming is lost in their jitter"
        reasons |= dict.fromkeys(("speed", "reverse") if steps.has_axes else NAMES, slow)
    if method.typical_turn > _WIDEST:
        reasons |= dict.fromkeys(NAMES + NOISES, "particles turn too far between frames")
    return {name: Scalar.unknown(reason) for name, reason in reasons.items()}


class _Steps:
    """All steps, with the signs of the axes made continuous along each track."""

    def __init__(self, tracks: Tracks, is_free: Mask, has_axes: bool) -> None:
        self.tracks, self.is_free, self.has_axes = tracks, is_free, has_axes
        self.has_head = has_axes and tracks.first.context.has_head
        self.freedoms = tracks.dimension - 1
        flips = np.where(dot(tracks.axes, np.roll(tracks.axes, 1, axis=0)) < 0, -1, 1)
        self.signs = np.cumprod(flips)  # that make the given axes of the continuous ones
        axes = tracks.axes * self.signs[:, None]
        later = np.roll(axes, -1, axis=0)
        self.angles = np.arccos(np.clip(np.abs(dot(axes, later)), 0, 1))
        self.turns = unit(np.cross(axes, later)) * self.angles[:, None]
        middle = unit(axes + later)
        moves = tracks.moves - self._drift(middle)
        self.along = dot(moves, middle) * tracks.is_step
        self.across = moves - self.along[:, None] * middle
        # Few tracks are cut into pieces, which are independent if the particles are alike.
        is_few = len(np.unique(tracks.track[is_free])) < _GROUPS
        pieces = np.cumsum(is_free) * _GROUPS // (is_free.sum() + 1)
        self.groups = pieces if is_few else tracks.track % _GROUPS

    def _drift(self, middle: Array) -> Array:
        """A current that carries all particles, from how it moves them sideways."""
        axes, moves = middle[self.is_free], self.tracks.moves[self.is_free]
        sideways = moves - dot(moves, axes)[:, None] * axes
        spread = np.eye(3) - axes.T @ axes / max(1, len(axes))
        return np.asarray(np.linalg.pinv(spread, 0.1) @ sideways.sum(axis=0) / max(1, len(axes)))

    def typical_turn(self) -> float:
        return _robust_deviation(self.turns[self.is_free], self.tracks.dimension)

    def window(self) -> int:
        """The fewest steps over which swimming stands out, if the heads need that."""
        if not self.has_axes:  # then any step is forward, but only swimming makes two alike
            pairs = self.is_free & np.roll(self.is_free, 1)
            moves = self.tracks.moves[pairs], np.roll(self.tracks.moves, 1, axis=0)[pairs]
            return int(np.median(dot(*map(unit, moves))) > _STRAIGHT)
        for window in range(1, _LONGEST_WINDOW + 1, 2):
            sums = self._sums(self.along, window)[self.is_free]
            noise = self._sums(self.across, window)[self.is_free]
            if np.median(np.abs(sums)) > _CLEAR_SIGN * _robust_deviation(noise, 1 + self.freedoms):
                return window
            if self.has_head:
                break
        return 0

    def _sums(self, values: Array, window: int) -> Array:
        """Over the steps around each, as far as they belong to its track."""
        track, rows = self.tracks.track, np.arange(len(values))
        low = np.maximum(rows - window // 2, np.searchsorted(track, track))
        high = np.minimum(rows + window // 2 + 1, np.searchsorted(track, track, "right"))
        totals = np.cumsum(np.insert((values.T * self.tracks.is_step).T, 0, 0, axis=0), axis=0)
        return np.asarray(totals[high] - totals[low])

    def has_enough(self, stretch: int) -> bool:
        return stretch == 2 or int(_ends(self.is_free, stretch).sum()) >= 200 * stretch

    def speed_spread(self) -> float:
        """Beyond what noise gives the mean of a track."""
        track, sizes = self.tracks.track[self.is_free], np.abs(self.along[self.is_free])
        counts = np.bincount(track)
        means = (np.bincount(track, sizes) / np.maximum(counts, 1))[counts >= 10]
        if len(means) < 10 or not means.mean():
            return 0.0
        return float(math.sqrt(max(0, means.var() - sizes.var() / 10)) / means.mean())

    def measure(self, method: Method) -> dict[str, Scalar]:
        sums = self._sums_by_group(method)
        totals = {name: each.sum() for name, each in sums.items()}
        left_out = {name: np.append(totals[name] - sums[name], totals[name]) for name in sums}
        with np.errstate(divide="ignore", invalid="ignore"):
            estimates = self._estimates(left_out, method)
        one_event = 1 / max(1, totals["pairs"]) / self.tracks.interval
        found = {}
        for name, values in estimates.items():
            error = math.sqrt((_GROUPS - 1) * values[:-1].var())
            error = math.hypot(error, one_event if name in ("tumble", "reverse") else 0)
            found[name] = Scalar(float(values[-1]), error, True)
        return found

    def _sums_by_group(self, method: Method) -> dict[str, np.ndarray]:
        if method.window:
            heads = np.where(self._sums(self.along, method.window) < 0, -1, 1)
            is_reversed = heads != np.roll(heads, 1)
        else:
            heads = self.signs
            is_reversed = (heads != np.roll(heads, -1)) & self.has_head
        is_sharp = self.angles > method.largest_turn
        is_pair = self.is_free & np.roll(self.is_free & ~is_sharp, 1)
        # Either of the two steps around a reversal may be cut short by it.
        is_calm = self.is_free & ~is_sharp & ~is_reversed & ~np.roll(is_reversed, -1)
        along = self.along * heads
        jitter = self.across
        if not self.has_axes:
            jitter = np.outer(along - along[is_calm].mean(), [math.sqrt(self.freedoms), 0, 0])
        ends = _ends(is_calm, method.stretch)
        terms = {
            "pairs": is_pair,
            "sharp": is_pair & is_sharp,
            "reversed": is_pair & ~is_sharp & is_reversed,
            "calm": is_calm,
            "along": is_calm * along,
            "stretches": ends,
        }
        for name, vectors in (("turn", self.turns), ("jitter", jitter)):
            vectors = vectors * is_calm[:, None]
            whole = _trailing(vectors, method.stretch)
            terms[f"{name} whole"] = ends * dot(whole, whole)
            terms[f"{name} parts"] = ends * _trailing(dot(vectors, vectors), method.stretch)
        return {name: np.bincount(self.groups, each, _GROUPS) for name, each in terms.items()}

    def _estimates(self, sums: dict[str, Array], method: Method) -> dict[str, Array]:
        """The two noises come as variances, which are linear in the data."""
        interval, stretch, largest = self.tracks.interval, method.stretch, method.largest_turn

        def growth_and_noise(name: str) -> tuple[Array, Array]:
            single = sums[f"{name} parts"] / sums["stretches"] / self.freedoms / stretch
            whole = sums[f"{name} whole"] / sums["stretches"] / self.freedoms
            growth = (whole - single) / (stretch - 1)
            return growth, (single - growth) / 2

        turning, angle_noise = growth_and_noise("turn")
        jitter, position_noise = growth_and_noise("jitter")
        step = sums["along"] / sums["calm"] * (1 + self.freedoms * (turning / 12 + angle_noise / 4))
        if self.has_axes:  # an axis that is slightly off lets some swimming count as sideways
            jitter = jitter - step**2 * (angle_noise + turning / 12)
            position_noise = position_noise + step**2 * angle_noise / 4
        friction = Friction.perrin(self.tracks.mean_shape)
        ratio = friction.perpendicular / friction.parallel
        mean_over_seen = (ratio + self.freedoms) / (1 + self.freedoms)
        mean_over_seen /= 1 if self.has_axes else ratio

        # The share of random directions that lie to the side.
        to_the_side = 1 - 2 * largest / math.pi if self.freedoms == 1 else math.cos(largest)
        tumbles = sums["sharp"] / sums["pairs"] / max(to_the_side, 1e-3)
        reversals = sums["reversed"] / sums["pairs"] - tumbles * (1 - to_the_side) / 2
        return {
            "speed": step / interval,
            "rotational_diffusion": turning / (2 * interval),
            "diffusion": jitter / (2 * interval) * mean_over_seen,
            "tumble": tumbles / interval,
            "reverse": reversals / interval,
            "position_noise": position_noise,
            "angle_noise": angle_noise,
        }


def _trailing(values: Array, count: int) -> Array:
    """The sum of each row and those before it."""
    totals = np.cumsum(values, axis=0)
    return np.concatenate([totals[:count], totals[count:] - totals[:-count]])


def _ends(mask: Mask, count: int) -> Mask:
    """The rows that end `count` true ones."""
    return np.asarray(_trailing(mask.astype(np.int64), count) == count)
