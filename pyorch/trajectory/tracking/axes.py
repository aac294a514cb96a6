"""The particles' axes in a tracking table, tested against their motion and their neighbours.

Directions in the plane are complex numbers. The square of one is an axis, which has no sign.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyorch.model.box import Array, Box
from pyorch.model.frame import Frame
from pyorch.trajectory.columns.signs import REMEDY
from pyorch.trajectory.options import ANGLE_AXES, ReadOptions
from pyorch.trajectory.plausibility import overlapping
from pyorch.trajectory.tracking.identities import frames_sampled, links
from pyorch.trajectory.tracking.loading import Sightings

_Complex = NDArray[np.complex128]
_MOST_MOVES, _FEWEST_MOVES, _FEWEST_OVERLAPS = 20_000, 30, 15
_LAGS = (1, 4, 16)  # over more frames, swimming outweighs the noise


class Particles(NamedTuple):
    """What the axes are tested against, for each row."""

    steps: Array
    ids: Array
    positions: Array
    sizes: Array | None


class _Reading(NamedTuple):
    """One way to read an angle. `axes` are those at 0 and at 90°."""

    unit: str
    axes: str

    def __str__(self) -> str:
        return "{} from {} towards {}".format(self.unit, *self.axes.split(","))

    @property
    def is_mirrored(self) -> bool:
        first, second = ANGLE_AXES[self.axes]
        return (second / first).imag < 0

    def directions(self, angles: Array) -> _Complex:
        angles = np.radians(angles) if self.unit == "degrees" else angles
        first, second = ANGLE_AXES[self.axes]
        return np.asarray(np.cos(angles) * first + np.sin(angles) * second)

    def reversed(self) -> "_Reading":
        opposite = tuple(-axis for axis in ANGLE_AXES[self.axes])
        return self._replace(axes=next(k for k, axes in ANGLE_AXES.items() if axes == opposite))


def axes_of(
    sightings: Sightings, ends: tuple[str, str] | None, particles: Particles, options: ReadOptions
) -> tuple[Array | None, bool]:
    """A vector along each row's particle, and whether it points to the head."""
    columns, has_head = sightings.columns, True
    # Where TrackMate has no outline, it reports a circle at the angle 0.
    is_round = sightings.has("half_length", "half_width") and np.array_equal(
        columns["half_length"], columns["half_width"]
    )
    if "angle" not in sightings.chosen and (ends is not None or sightings.has("ux", "uy")):
        stems = ("ux",) if ends is None or "ux" in sightings.chosen else ends
        vectors = sightings.vectors(stems[-1]) - (len(stems) - 1) * sightings.vectors(stems[0])
        titles = " to ".join(map(sightings.describe, stems))
        sightings.settings["orientation"] = f"direction {titles}"
        if not vectors[:, 2].any():
            _check_vectors(sightings, np.arctan2(vectors[:, 1], vectors[:, 0]), particles, titles)
        if stems[-1] not in ("ux", "head_x"):
            has_head = False
            sightings.notes["head"] = f"Two end points do not tell head from tail. {REMEDY}"
    elif sightings.has("angle") and ("angle" in sightings.chosen or not is_round):
        directions, has_head = _from_angles(sightings, particles, options)
        vectors = np.column_stack([directions.real, directions.imag, np.zeros(len(directions))])
    else:
        return None, True
    if has_head and options.head is None and (share := _share_of_false_turns(vectors, particles)):
        has_head = False
        sightings.notes["head"] = (
            f"In {share:.1%} of the moves, head and tail swap while the particle swims on, so the "
            f"orientations are taken as axes with no head. {REMEDY}"
        )
    elif has_head and options.head is None and _move_backwards(vectors[:, :2] @ [1, 1j], particles):
        sightings.notes["head"] = f"As they are read, the particles move tail first. {REMEDY}"
    return vectors, has_head


def _from_angles(
    sightings: Sightings, particles: Particles, options: ReadOptions
) -> tuple[_Complex, bool]:
    angles, title, program = (
        sightings.columns["angle"],
        sightings.titles["angle"],
        sightings.program,
    )
    expected, units, is_documented = _expected(sightings, options)
    candidates = [_Reading(unit, axes) for unit in units for axes in list(ANGLE_AXES)[:4]]
    candidates = [_Reading(unit, expected.axes) for unit in units] + candidates
    best, evidence = _judged(expected, candidates, angles, particles)
    is_turned = best.is_mirrored == expected.is_mirrored and best.axes != expected.axes
    # Particles can move sideways, but not as their mirror images.
    is_firm = options.angle is not None or (is_documented and not program.versions_differ)
    is_kept = best.axes != expected.axes and (options.angle_axes or (is_turned and is_firm))
    reading = expected._replace(unit=best.unit) if is_kept else best
    has_head = program.has_head or not (is_documented or program.angle_axes is None)
    may_reverse = reading != expected or not (is_firm or options.head == "given")
    is_full_turn = np.nanmax(angles) - np.nanmin(angles) > (200 if best.unit == "degrees" else 3.5)
    may_reverse = may_reverse and has_head and bool(is_full_turn) and not options.angle_axes
    if may_reverse and _move_backwards(reading.directions(angles), particles):
        reading, evidence = reading.reversed(), "the particles move head first"
    remedy = "--angle-unit and --angle-axes overrule that."
    if is_kept:
        note = (
            f"{title} is read as {reading}, but only as {best} do {evidence}. If that is how it "
            f"is meant, give --angle-axes {best.axes}."
        )
    elif reading != expected:
        note = f"{title} is taken as {reading}, since only then do {evidence}. {remedy}"
    elif evidence is None and not (is_documented or options.angle_axes or options.angle):
        note = (
            f"{title} is taken as {reading}. Neither the motion nor the neighbours confirm it, so "
            f"look at `pyorch info --picture`. {remedy}"
        )
    elif len(units) > 1 and reading.unit == "degrees":
        note = f"{title} goes beyond 2π, so it is taken as degrees. --angle-unit overrules that."
    else:
        note = None
    if note:
        sightings.notes["orientation"] = note
    if np.ptp(particles.positions[:, 2]) and options.dimension != 2:
        sightings.notes["axes"] = (
            f"{title} gives axes in the xy plane, though z varies. Give columns ux, uy and uz, or "
            "--dimension 2."
        )
    if not has_head:
        sightings.notes["head"] = f"A fitted outline has no head. {REMEDY}"
    sightings.settings["orientation"] = f"the column {title!r}, in {reading}"
    return reading.directions(angles), has_head


def _expected(sightings: Sightings, options: ReadOptions) -> tuple[_Reading, list[str], bool]:
    """The reading before any test, the possible units, and whether a program documents it."""
    program, largest = sightings.program, np.nanmax(np.abs(sightings.columns["angle"]))
    own = "degrees" if program.angle_range >= 90 else "radians"
    is_small = largest <= 2 * np.pi + 0.01
    is_documented = (
        program.angle_axes is not None
        and sightings.is_programs("angle")
        and largest <= program.angle_range + 0.001
        and not (own == "degrees" and is_small and largest > 1.5)
    )
    stated = sightings.units.get("angle", "").lower()
    unit = options.angle_unit or {"r": "radians", "d": "degrees", "°": "degrees"}.get(stated[:1])
    unit = unit or (own if is_documented else None)
    units = [unit] if unit else ["radians", "degrees"][:: 1 if is_small else -1]
    axes = options.angle_axes or (program.angle_axes if is_documented else None) or "x,y"
    return _Reading(units[0], axes), units, is_documented


def _check_vectors(sightings: Sightings, angles: Array, particles: Particles, titles: str) -> None:
    """Vectors are never changed."""
    given = _Reading("radians", "x,y")
    others = [given._replace(axes=axes) for axes in list(ANGLE_AXES)[:4]]
    best, evidence = _judged(given, others, angles, particles)
    if best != given:
        change = "mirrored" if best.is_mirrored else "turned by 90°"
        sightings.notes["orientation"] = (
            f"The axes from {titles} are used as they are, but only if {change} do {evidence}. "
            "Check the columns."
        )


def _judged(
    expected: _Reading, candidates: Sequence[_Reading], angles: Array, particles: Particles
) -> tuple[_Reading, str | None]:
    """The reading that the data support and why; else the expected one, with no reason."""
    candidates = list(dict.fromkeys([expected, *candidates]))
    if (best := _by_motion(candidates, angles, particles)) is not None:
        return best, "the particles move along their axes"
    if (best := _by_overlaps(candidates, angles, particles)) is not None:
        return best, "neighbours keep clear of each other"
    return expected, None


def _some_links(particles: Particles, lag: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    before, after = links(particles.ids, particles.steps, lag)
    stride = max(1, len(before) // _MOST_MOVES)
    return before[::stride], after[::stride]


def _headings(particles: Particles, before: np.ndarray, after: np.ndarray) -> _Complex:
    """The directions of the moves, or 0 where there is none."""
    moves = (particles.positions[after, :2] - particles.positions[before, :2]) @ [1, 1j]
    return np.asarray(moves / np.abs(moves).clip(1e-100))


def _move_backwards(directions: np.ndarray, particles: Particles) -> bool:
    before, after = _some_links(particles, 1)
    turns = np.angle(_headings(particles, before, after) * np.conj(directions[before]))
    bound = max(0.3, 3 / np.sqrt(max(len(before), 1)))
    return len(before) >= _FEWEST_MOVES and np.nan_to_num(np.cos(turns)).mean() < -bound


def _by_motion(
    candidates: Sequence[_Reading], angles: Array, particles: Particles
) -> _Reading | None:
    """The first candidate stands unless another is clearly better."""
    for lag in _LAGS:
        before, after = _some_links(particles, lag)
        known = np.isfinite(angles[before] + angles[after])
        before, after = before[known], after[known]
        if len(before) < _FEWEST_MOVES * lag:
            break
        headings = _headings(particles, before, after) ** 2
        axes = [
            (one.directions(angles[before]) ** 2 + one.directions(angles[after]) ** 2) / 2
            for one in candidates
        ]
        scores = np.mean(headings * np.conj(axes), axis=1).real
        best, chance = int(np.argmax(scores)), max(0.1, 4 * np.sqrt(lag / len(before)))
        if scores[best] < chance:
            continue
        if scores[best] - scores[0] < chance and scores[0] > scores[best] / 2:
            return candidates[0]
        # Aligned rods in a common drift would agree with some reading by accident.
        spread = headings.std() * axes[best].std()
        together = scores[best] - (headings.mean() * np.conj(axes[best].mean())).real
        if together > 0.75 * chance * spread > 0:
            return candidates[best]
    return None


def _by_overlaps(
    candidates: Sequence[_Reading], angles: Array, particles: Particles
) -> _Reading | None:
    if particles.sizes is None:
        return None
    counts = np.zeros(len(candidates))
    usable = np.isfinite(angles) & (particles.sizes[:, 1] > 0)
    for rows in frames_sampled(particles.steps, 4):
        rows = rows[usable[rows]]
        frame = Frame(0, rows, particles.positions[rows], None, Box.orthogonal(1, 1), 0 * rows)
        for k, one in enumerate(candidates):
            u = one.directions(angles[rows])
            axes = np.column_stack([u.real, u.imag, 0 * rows])
            turned = replace(frame, orientations=axes, sizes=particles.sizes[rows])
            counts[k] += overlapping(turned, 0.85).sum()
    best = int(np.argmin(counts))
    if counts[0] >= _FEWEST_OVERLAPS and counts[best] < counts[0] / 4:
        return candidates[best]
    others = np.delete(counts, 0)
    is_confirmed = len(others) and others.min() >= max(_FEWEST_OVERLAPS, 2 * counts[0])
    return candidates[0] if is_confirmed else None


def _share_of_false_turns(vectors: Array, particles: Particles) -> float:
    """Of the moves, those in which a tracker mistook the tail for the head; 0 if it does not."""
    plane = np.nan_to_num(vectors[:, :2])
    if min(*plane.max(axis=0), *-plane.min(axis=0)) < 1e-3:
        return 0  # they span half a turn, which tells by itself that there are no heads
    before, after = links(particles.ids, particles.steps)
    lengths = np.linalg.norm(vectors, axis=1)
    flips = (vectors[before] * vectors[after]).sum(axis=1) < -0.8 * lengths[before] * lengths[after]
    inner = 1 + np.flatnonzero(
        flips[1:-1] & (after[:-2] == before[1:-1]) & (after[1:-1] == before[2:])
    )
    if len(inner) < 5:
        return 0
    earlier, later = (_headings(particles, before[k], after[k]) for k in (inner - 1, inner + 1))
    swims_on = np.mean(earlier * np.conj(later)).real > max(0.3, 2 / np.sqrt(len(inner)))
    return float(flips.mean() * swims_on)
