"""From the columns of a tracking table to positions, axes and sizes, in the order of the frames."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pyorch.errors import PyorchError, warn
from pyorch.model.box import Array
from pyorch.model.particle import PAPER_KAPPA
from pyorch.trajectory.columns.signs import REMEDY
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.tracking.identities import numbered, particle_ids, warn_of_lookalikes
from pyorch.trajectory.tracking.loading import Sightings
from pyorch.trajectory.tracking.roles import along, ends_of

_MOVES_TO_JUDGE = 100
# Case folding makes the micro sign a Greek μ.
_SAME_UNITS = {"pixel": "px", "pixels": "px", "μm": "um", "micron": "um", "microns": "um"}
_Columns = dict[str, Array]


@dataclass
class Tracks:
    """`columns` have the names of a dump's, and `options` say how to read those."""

    steps: Array
    times: Array | None
    lines: Array
    positions: Array
    position_roles: list[str]
    columns: _Columns
    species: dict[int, str]
    options: ReadOptions
    has_head: bool = True
    notes: dict[str, str] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)


def interpret(sightings: Sightings, options: ReadOptions) -> Tracks:
    ends = ends_of(sightings.titles)
    has_centres = {"x", "y"} <= sightings.titles.keys()
    stems = ["x"] if has_centres or ends is None else list(ends)
    axes = [axis for axis in "xyz" if _has(sightings.columns, *(along(s, axis) for s in stems))]
    roles = [along(stem, axis) for stem in stems for axis in sorted({"x", "y", *axes})]
    given, steps = _usable_rows(sightings, roles)
    types, species = np.ones(len(steps)), dict[int, str]()
    if _has(given, "type"):
        types, species = numbered(given["type"], sightings.labels["type"])
        types[np.isnan(types)] = 0
        warn_of_lookalikes(species.values(), sightings.name)
    positions = np.mean([_vectors(given, stem) for stem in stems], axis=0)
    ids = particle_ids(sightings, given, steps, types)
    columns = {"id": ids, "type": types} | dict(zip(axes, positions.T, strict=False))
    options = replace(options, columns=None)
    tracks = Tracks(
        steps, given.get("time"), given["line"], positions, roles, columns, species, options
    )
    if steps[0] != steps[-1] and len(np.unique(ids)) == len(ids):
        tracks.settings["linked"] = False
    _add_axes(tracks, given, ends, sightings)
    _add_sizes(tracks, given, ends, sightings)
    return tracks


def _has(columns: _Columns, *roles: str) -> bool:
    return all(role in columns and not np.isnan(columns[role]).all() for role in roles)


def _vectors(columns: _Columns, role: str) -> Array:
    zeros = np.zeros(len(columns["line"]))
    parts = (along(role, axis) for axis in "xyz")
    return np.column_stack([columns[part] if _has(columns, part) else zeros for part in parts])


def _usable_rows(sightings: Sightings, position_roles: list[str]) -> tuple[_Columns, Array]:
    """In the order of the frames, and those frames. A row without a position is a gap."""
    columns, sightings.columns = sightings.columns | {"line": sightings.lines}, {}
    if "frame" in columns and not _has(columns, "time"):
        columns.pop("time", None)
    clocks: list[str] = [role for role in ("frame", "time") if role in columns]
    is_placed = np.all([np.isfinite(columns[role]) for role in position_roles], axis=0)
    if not is_placed.any():
        raise PyorchError(f"{sightings.name} has no row with a position. Check the export.")
    for role in clocks:
        values = columns[role]
        is_valid = (np.abs(values) < 2**53) & ((values == np.rint(values)) | (role == "time"))
        if len(bad := np.flatnonzero(is_placed & ~is_valid)):
            raise PyorchError(
                f"{sightings.place(columns['line'][bad[0]])}: {sightings.titles[role]} is "
                f"{values[bad[0]]:g}, which is no {role}. Correct or remove that row."
            )
    _warn_of_rows(sightings, columns["line"][~is_placed], "have no position")
    rows = np.flatnonzero(is_placed)
    keys = [columns[role][rows] for role in (*position_roles, "particle") if role in columns]
    keys = [np.nan_to_num(key, nan=-1) for key in (*keys, columns[clocks[0]][rows])]
    order = np.lexsort(keys)
    is_copy = np.r_[False, np.all([np.diff(key[order]) == 0 for key in keys], axis=0)]
    _warn_of_rows(sightings, columns["line"][rows[order[is_copy]]], "repeat another")
    for role, values in columns.items():
        columns[role] = values[rows[order[~is_copy]]]
    if "frame" in columns:
        return columns, columns["frame"]
    return columns, np.unique(columns["time"], return_inverse=True)[1].astype(float)


def _warn_of_rows(sightings: Sightings, lines: Array, fault: str) -> None:
    if len(lines):
        warn(f"{sightings.place(lines.min())}: {len(lines):,} row(s) {fault} and are left out.")


def _add_axes(
    tracks: Tracks, given: _Columns, ends: tuple[str, str] | None, sightings: Sightings
) -> None:
    options = tracks.options
    # Where TrackMate has no outline, it reports a circle at the angle 0.
    is_round = "half_width" in given and np.array_equal(
        given.get("half_length", []), given["half_width"]
    )
    if options.orientation is not None:
        tracks.columns |= {name: given[f"given:{name}"] for name in options.orientation}
    elif options.angle is None and (ends is not None or _has(given, "ux", "uy")):
        stems = ends or ("ux",)
        vectors = _vectors(given, stems[-1]) - (_vectors(given, stems[0]) if ends else 0)
        tracks.columns |= zip(("mux", "muy", "muz"), vectors.T, strict=True)
        titles = " to ".join(
            sightings.describe(*(role for a in "xyz" if (role := along(stem, a)) in given))
            for stem in stems
        )
        tracks.settings["orientation"] = f"direction {titles}"
        if ends is not None and ends[1] != "head_x":
            tracks.has_head = False
            tracks.notes["head"] = f"Two end points do not tell head from tail. {REMEDY}"
    elif options.angle is not None or (_has(given, "angle") and not is_round):
        _add_angles(tracks, given["angle"], sightings)
        tracks.has_head = "half_length" not in given
        if not tracks.has_head:
            tracks.notes["head"] = f"A fitted ellipse has no head. {REMEDY}"


def _add_angles(tracks: Tracks, angles: Array, sightings: Sightings) -> None:
    title, unit = sightings.titles["angle"], tracks.options.angle_unit
    stated = sightings.units.get("angle", "").lower()
    if unit is None and stated.startswith(("rad", "deg", "°")):
        unit = "radians" if stated.startswith("rad") else "degrees"
    if unit is None:
        unit = "degrees" if np.nanmax(np.abs(angles), initial=0) > 2 * np.pi + 0.01 else "radians"
        if unit == "degrees":
            tracks.notes["orientation"] = (
                f"{title} goes beyond 2π, so it is taken as degrees. Give --angle with "
                "--angle-unit to decide."
            )
    angles = np.radians(angles) if unit == "degrees" else angles
    convention = "from the x axis"
    if mirror := _mirror(tracks, angles):
        angles, convention = mirror[0] - angles, mirror[1]
        tracks.notes["orientation"] = (
            f"{title} is taken as {unit} {convention}, since only then do the particles move along "
            "their axes. To overrule that, give the axes as columns ux and uy."
        )
    tracks.columns["angle"] = angles
    tracks.options = replace(tracks.options, angle="angle", angle_unit="radians")
    tracks.settings["orientation"] = f"the column {title!r}, in {unit} {convention}"


def _mirror(tracks: Tracks, angles: Array) -> tuple[float, str] | None:
    """Image programs often count angles with y upwards, or from the y axis. Swimmers show it."""
    ids = tracks.columns["id"]
    order = np.argsort(ids, kind="stable")
    moves = np.diff(tracks.positions[order, :2], axis=0) @ [1, 1j]
    own = angles[order][:-1]
    usable = (np.diff(ids[order]) == 0) & (moves != 0) & np.isfinite(own)
    if usable.sum() < _MOVES_TO_JUDGE:
        return None
    headings, own = np.angle(moves[usable]), own[usable]
    as_it_is = abs(np.mean(np.exp(2j * (headings - own))))
    mirrored = np.mean(np.cos(2 * (headings + own)))
    if abs(mirrored) < 0.3 or abs(mirrored) < 3 * as_it_is:
        return None
    return (0, "from x towards −y") if mirrored > 0 else (np.pi / 2, "from y towards x")


def _add_sizes(
    tracks: Tracks, given: _Columns, ends: tuple[str, str] | None, sightings: Sightings
) -> None:
    sizes = {role: given[role] for role in ("length", "width") if _has(given, role)}
    used = list(sizes)
    for role in ("length", "width"):
        if role not in sizes and _has(given, f"half_{role}"):
            sizes[role], used = 2 * given[f"half_{role}"], [*used, f"half_{role}"]
    if "length" not in sizes and ends is not None:
        sizes["length"] = np.linalg.norm(
            _vectors(given, ends[1]) - _vectors(given, ends[0]), axis=1
        )
    round_role = next((role for role in ("diameter", "radius") if _has(given, role)), None)
    if round_role is not None and "width" not in sizes:
        sizes["width"] = given[round_role] * (2 if round_role == "radius" else 1)
        used.append(round_role)
        sizes.setdefault("length", sizes["width"])
    if "length" not in sizes:
        return
    if "width" not in sizes:
        width = np.nanmedian(sizes["length"]) / PAPER_KAPPA
        sizes["width"] = np.full(len(tracks.steps), width)
        tracks.notes["shape"] = (
            f"The table has lengths but no widths, so half the median length is assumed, "
            f"{width:.4g}. Give --width."
        )
    elif used[-1].startswith(("half", "radius")) and _are_alike_and_round(sizes):
        tracks.notes["shape"] = (
            "All spots have the same radius, which may be the tracker's setting and not their "
            "size. Give --shape."
        )
    if note := _doubt_about_units(sightings, tracks.position_roles[0], used):
        tracks.notes["shape"] = note
    # A short rod, or one seen end on, is a disc.
    tracks.columns["length"] = sizes["length"]
    tracks.columns["width"] = np.minimum(sizes["width"], sizes["length"])
    origin = [] if {"length", "half_length"} & {*used} or ends is None else ["the end points"]
    tracks.settings["sizes"] = ", ".join(origin + [sightings.titles[role] for role in used])


def _doubt_about_units(sightings: Sightings, position: str, sizes: list[str]) -> str | None:
    stated = {role: unit.strip().casefold() for role, unit in sightings.units.items()}
    units = {role: _SAME_UNITS.get(unit, unit) for role, unit in stated.items()}
    for role in sizes:
        if role in units and position in units and units[role] != units[position]:
            return (
                f"Sizes are stated in {sightings.units[role]} and positions in "
                f"{sightings.units[position]}, but both are taken to be in one unit. Convert the "
                "columns, or give --shape."
            )
    return None


def _are_alike_and_round(sizes: _Columns) -> bool:
    return bool(np.nanmax(sizes["length"]) == np.nanmin(sizes["width"]))
