"""HOOMD-blue's GSD files, read and written through the `gsd` package."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from pyorch.errors import PyorchError
from pyorch.model.bodies import PAPER_BODY
from pyorch.model.bodies.rod import Rod
from pyorch.model.box import Box
from pyorch.model.frame import Context, Frame
from pyorch.trajectory.base import Facts, Trajectory
from pyorch.trajectory.columns import hoomd_shapes
from pyorch.trajectory.columns.orientation import QUATERNION, quaternions_of
from pyorch.trajectory.columns.sizes import DIAMETERS
from pyorch.trajectory.columns.table import REPAIR, ArrayTable, Record, check_count
from pyorch.trajectory.columns.trajectory import TabularTrajectory
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.ordering import runs_of
from pyorch.trajectory.registry import Format

_MAGIC = (0x65DF65DF65DF65DF).to_bytes(8, "little")
_SHAPES, _TURNS, _IMAGES = "particles/type_shapes", "particles/orientation", "particles/image"
_UNITS = "log/pyorch/length_unit", "log/pyorch/time_unit"
_BODY = "particles/body"
# What the schema has no place for goes into its log.
_IDS, _AXES = "log/particles/pyorch/id", "log/particles/pyorch/diameters"
_TIME, _PERIODIC, _HEAD = "log/pyorch/time", "log/pyorch/periodic", "log/pyorch/has_head"
# Each chunk's columns, and their values where a frame leaves it out.
_COLUMNS: dict[str, tuple[tuple[str, ...], Any]] = {
    "particles/position": (("x", "y", "z"), 0),
    "particles/typeid": (("type",), 0),
    "particles/velocity": (("vx", "vy", "vz"), 0),
    "particles/diameter": (("diameter",), 1),
    _TURNS: (QUATERNION, (1, 0, 0, 0)),
    _IMAGES: (("ix", "iy", "iz"), 0),
    _IDS: (("id",), 0),
    _AXES: (DIAMETERS, np.nan),
}
_STALE = (
    "Only the first frame stores orientations, and the others inherit them. If the particles "
    "turn, write the file again with the orientations among its dynamic fields."
)
_OUTLINE = "Shapes of type {} are taken as {}s of the same extent. Give --shape, and --body."
_RIGID = (
    "The file has rigid bodies, so each counts as one particle, and its {:,} other beads are left "
    "out. --types chooses otherwise."
)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import gsd.fl

    try:
        with gsd.fl.open(str(path), "r") as file:
            if file.schema != "hoomd":
                raise PyorchError(f"{path} has the GSD schema {file.schema!r}; only hoomd is read.")
            yield file
    except (RuntimeError, OSError, MemoryError, ValueError, TypeError, LookupError) as error:
        raise PyorchError(
            f"Cannot read {path} as GSD ({error}). It is damaged, cut short or compressed: copy or "
            "unpack it again."
        ) from error


def _chunk(file: Any, index: int, name: str, default: Any = None) -> Any:
    """A frame inherits what it leaves out from the first."""
    frame = next((frame for frame in (index, 0) if file.chunk_exists(frame, name)), None)
    return default if frame is None else file.read_chunk(frame, name)


def _number(file: Any, index: int, name: str, default: Any) -> Any:
    return np.ravel(_chunk(file, index, name, [default])).tolist()[0]


def _texts(chunk: Any) -> list[str]:
    return [row.tobytes().rstrip(b"\0").decode(errors="replace") for row in chunk]


def _are_numbers(names: list[str]) -> bool:
    return bool(names) and all(re.fullmatch("[0-9]{1,9}", name) for name in names)


def _outlines(file: Any, index: int) -> list[hoomd_shapes.Outline]:
    stated = [json.loads(text) for text in _texts(_chunk(file, index, _SHAPES, []))]
    if any(stated):
        return stated
    return hoomd_shapes.from_hpmc_state(lambda name: _chunk(file, index, name))


def _are_beads(file: Any, index: int) -> Any:
    """A bead of a rigid body has the number of that body's central particle."""
    count, bodies = _number(file, index, "particles/N", 0), _chunk(file, index, _BODY)
    if bodies is None or len(bodies) != count:
        return np.zeros(0, bool)
    bodies = bodies.astype(np.int32)  # some writers store −1 without a sign
    has_centre = (bodies >= 0) & (bodies < count) & (bodies[bodies.clip(0, count - 1)] == bodies)
    return has_centre & (bodies != np.arange(count))


def _rigid_outlines(file: Any, place: str) -> dict[int, hoomd_shapes.Outline]:
    """By the type of their central particle, from the beads of the first such body."""
    from scipy.spatial.transform import Rotation  # slow to import

    bodies, turns = _chunk(file, 0, _BODY), _chunk(file, 0, _TURNS)
    if turns is None:
        return {}
    positions, box = _chunk(file, 0, "particles/position"), _box(file, 0, place)
    types = _chunk(file, 0, "particles/typeid", np.zeros(len(bodies), int))
    diameters = _chunk(file, 0, "particles/diameter", np.ones(len(bodies)))
    beads, found = _are_beads(file, 0), dict[int, hoomd_shapes.Outline]()
    for kind, first in zip(*np.unique(types[bodies[beads]], return_index=True), strict=True):
        centre = bodies[beads][first]
        own = beads & (bodies == centre)
        turn = Rotation.from_quat(turns[centre][[1, 2, 3, 0]])
        places = turn.inv().apply(box.nearest_image(positions[own] - positions[centre]))
        found[int(kind)] = {
            "type": "SphereUnion",
            "centers": places.round(4).tolist(),
            "diameters": diameters[own].tolist(),
        }
    return found


class GsdTrajectory(TabularTrajectory):
    def __init__(self, places: Mapping[int, tuple[Path, int]], options: ReadOptions) -> None:
        self._places = list(places.items())
        self._paths = list(dict.fromkeys(path for path, _ in places.values()))
        self._stored: set[str] = set()  # the chunks that some frame has
        self._changing: set[str] = set()  # those of them that are more than the first frame's
        counts = set()
        for path in self._paths:
            with _opened(path) as file:
                self._stored.update(file.find_matching_chunk_names(""))
                later = range(1, file.nframes) or range(1)
                for name in (_TURNS, _IMAGES):
                    if any(file.chunk_exists(index, name) for index in later):
                        self._changing.add(name)
                counts |= {_number(file, k, "particles/N", 0) for k in range(file.nframes)}
        # Rows are in the order of HOOMD-blue's tags, unless a filter picks changing particles.
        self._rows_are_ids = len(counts) == 1
        with _opened(self._paths[0]) as file:
            self._beads = int(_are_beads(file, 0).sum()) if options.types is None else 0
            self._rigid = _rigid_outlines(file, str(self._paths[0])) if self._beads else {}
            known, dimension = self._first_facts(file)
        super().__init__(str(self._paths[0]), options, known, dimension)

    def _first_facts(self, file: Any) -> tuple[Context, int | None]:
        names = _texts(_chunk(file, 0, "particles/types", []))
        kinds = hoomd_shapes.kinds([*_outlines(file, 0), *self._rigid.values()])
        body, exact = (Rod.name, "rod") if "rod" in kinds else (PAPER_BODY, "Ellipsoid")
        notes = {"parts": _RIGID.format(self._beads)} if self._beads else {}
        if others := kinds - {exact}:
            notes["shape"] = _OUTLINE.format(", ".join(sorted(others)), body)
        if _TURNS in self._stored - self._changing:
            notes["orientation"] = _STALE
        # Without any stored orientation, the schema's default only counts for elongated shapes.
        if kinds:
            self._stored.add(_TURNS)
        # Images that never change were not written, and say nothing about later crossings.
        self._stored -= {_IMAGES} - self._changing
        is_flat = _number(file, 0, "configuration/dimensions", 3) == 2
        is_flat = is_flat or _chunk(file, 0, "configuration/box", [1] * 3)[2] == 0
        has_head = bool(_number(file, 0, _HEAD, 1))
        species = {} if _are_numbers(names) else dict(enumerate(names, 1))
        length, time = (_texts([_chunk(file, 0, name, np.zeros(0))])[0] or None for name in _UNITS)
        known = Context(
            species=species,
            has_head=has_head,
            assumptions=notes,
            body=body,
            length_unit=length,
            time_unit=time,
        )
        return known, 2 if is_flat else None

    def __len__(self) -> int:
        return len(self._places)

    def files(self) -> list[Path]:
        return self._paths

    def facts(self) -> Facts:
        more = f" and {len(self._paths) - 1:,} more" if len(self._paths) > 1 else ""
        yield "source", f"GSD file {self._paths[0]}{more}"

    def records(self, indices: range) -> Iterator[Record]:
        for path, places in groupby((self._places[k] for k in indices), lambda item: item[1][0]):
            with _opened(path) as file:
                for step, (_, index) in places:
                    table = self._table(file, index, f"{path}, frame {index}")
                    box = _box(file, index, f"{path}, frame {index}")
                    yield Record(step, _number(file, index, _TIME, None), box, table)

    def _table(self, file: Any, index: int, place: str) -> ArrayTable:
        count = check_count(_number(file, index, "particles/N", 0), place)
        columns: dict[str, Any] = {}
        for name, (names, default) in _COLUMNS.items():
            if name not in self._stored and name not in ("particles/position", "particles/typeid"):
                continue
            values = _chunk(file, index, name)
            if values is not None and len(values) != count and file.chunk_exists(index, name):
                raise PyorchError(f"{place}: {name} does not have {count:,} rows. {REPAIR}")
            if values is None or len(values) != count:
                values = np.full((count, len(names)), default)
            columns |= zip(names, values.reshape(count, len(names)).T, strict=True)
        outlines = dict(enumerate(_outlines(file, index))) | self._rigid
        shapes = [
            hoomd_shapes.extent(outlines.get(k, {})) for k in range(max(outlines, default=-1) + 1)
        ]
        if shapes and _chunk(file, index, _AXES) is None:
            by_type = np.array([*shapes, np.full(3, np.nan)])
            columns |= zip(DIAMETERS, by_type.take(columns["type"], 0, mode="clip").T, strict=True)
        labels = _texts(_chunk(file, index, "particles/types", []))
        is_numbered = _are_numbers(labels)
        columns["type"] = (
            np.array(labels, int)[columns["type"]] if is_numbered else columns["type"] + 1
        )
        if self._rows_are_ids:
            columns.setdefault("id", np.arange(1, count + 1))
        rows = np.arange(count)
        if self._beads and (beads := _are_beads(file, index)).any():
            rows = rows[~beads]
            columns = {name: values[rows] for name, values in columns.items()}
        return ArrayTable.of(columns, lambda row: f"{place}, particle {rows[row]}")


def _box(file: Any, index: int, place: str) -> Box:
    """It is centred on the origin, and its tilts are relative to the edges."""
    # By way of text, a single-precision 0.4 is 0.4 again.
    stored = _chunk(file, index, "configuration/box", [1, 1, 1, 0, 0, 0])
    lx, ly, lz, xy, xz, yz = (float(str(value)) for value in stored)
    vectors = np.array([[lx, 0, 0], [xy * ly, ly, 0], [xz * lz, yz * lz, lz or 1]])
    if not (np.isfinite(vectors).all() and np.all(np.diag(vectors) > 0)):
        raise PyorchError(f"{place}: the edges of the box must be positive and finite. {REPAIR}")
    x, y, z = map(bool, _chunk(file, index, _PERIODIC, [1, 1, 1]))
    return Box(-vectors.sum(axis=0) / 2, vectors, (x, y, z))


def _open(paths: list[Path], options: ReadOptions) -> list[Trajectory]:
    if options.columns is not None:
        raise PyorchError("--columns describes a dump or table, not a GSD file. Leave it out.")
    files = []
    for path in paths:
        with _opened(path) as file:
            steps = [_number(file, k, "configuration/step", 0) for k in range(file.nframes)]
        if not steps:
            raise PyorchError(f"{path} has no complete frame. Wait for the run to write one.")
        files.append([(step, (path, index)) for index, step in enumerate(steps)])
    return [GsdTrajectory(places, options) for places in runs_of(files, paths[0])]


def _write(frames: Iterable[Frame], path: Path) -> None:
    import gsd.hoomd

    with gsd.hoomd.open(str(path), "w") as file:
        kinds: list[int] = []
        for frame in frames:
            if frame.step < 0:
                raise PyorchError(f"GSD cannot hold the step {frame.step}. Export a dump instead.")
            kinds += sorted({*np.unique(frame.types).tolist(), *frame.context.species} - {*kinds})
            written = gsd.hoomd.Frame()
            _set_places(written, frame)
            _set_bodies(written, frame, kinds)
            file.append(written)


def _set_places(written: Any, frame: Frame) -> None:
    box, is_flat = frame.box, frame.dimension == 2
    (lx, _, _), (xy, ly, _), (xz, yz, lz) = box.vectors
    heights = (0, 0, 0) if is_flat else (lz, xz / lz, yz / lz)
    written.configuration.step, written.configuration.dimensions = frame.step, frame.dimension
    written.configuration.box = [lx, ly, heights[0], xy / ly, *heights[1:]]
    inside, in_plane = box.wrap(frame.positions), np.array([1, 1, not is_flat])
    written.particles.N = frame.count
    written.particles.position = (inside - box.centre) * in_plane
    if frame.unwrapped is not None:
        written.particles.image = np.rint(box.in_box_units(frame.unwrapped - inside)) * in_plane
    log = {_IDS: frame.ids, _PERIODIC: np.array(box.periodic, np.uint8)}
    log[_HEAD] = np.array([frame.context.has_head], np.uint8)
    if frame.time is not None:
        log[_TIME] = np.array([frame.time], float)
    for name, unit in zip(
        _UNITS, (frame.context.length_unit, frame.context.time_unit), strict=True
    ):
        if unit:
            log[name] = np.frombuffer(unit.encode(), np.uint8)
    written.log = {name.removeprefix("log/"): values for name, values in log.items()}


def _set_bodies(written: Any, frame: Frame, kinds: list[int]) -> None:
    context, particles = frame.context, written.particles
    particles.types = [context.species.get(kind, str(kind)) for kind in kinds] or None
    particles.typeid = np.argsort(kinds)[np.searchsorted(sorted(kinds), frame.types)]
    is_rod = context.body == Rod.name
    if frame.orientations is not None:
        has_one = frame.orientations.any(axis=1)
        particles.orientation = (
            quaternions_of(frame.orientations, "z" if is_rod else "x") * has_one
        ).T
    elif "shape" in frame.assumptions:
        return
    particles.type_shapes = [hoomd_shapes.outline_of(context.shape_of(k)) for k in kinds] or None
    if frame.sizes is not None:
        diameters = frame.sizes[:, [1, 1, 0] if is_rod else [0, 1, 1]]
        written.log[_AXES.removeprefix("log/")] = diameters
        for_ovito = diameters / 2
        if is_rod:
            for_ovito[:, 2] = frame.straight_lengths
        written.log["particles/Aspherical Shape"] = for_ovito


FORMAT = Format(
    "a GSD file",
    _open,
    lambda path, head: head.startswith(_MAGIC),
    write=_write,
    suffixes=(".gsd",),
)
