"""Frames from tables of named columns: what dumps, GSD, XYZ, tables and Universes share."""

import itertools
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyorch.errors import PyorchError, warn
from pyorch.model.bodies.rod import Rod
from pyorch.model.box import Array
from pyorch.model.frame import Context, Frame
from pyorch.trajectory.base import Trajectory, check_stride
from pyorch.trajectory.columns import dimension, signs
from pyorch.trajectory.columns.coordinates import Coordinates
from pyorch.trajectory.columns.orientation import Orientation, choose_orientation
from pyorch.trajectory.columns.sizes import Bodies, SizeColumns, bodies, stated_shapes, with_sizes
from pyorch.trajectory.columns.table import (
    Record,
    Table,
    are_ids,
    integers,
    require_finite,
    sorted_ids,
)
from pyorch.trajectory.motion import shared_rows
from pyorch.trajectory.options import ReadOptions

_LABEL_COLUMNS = ("type", "typelabel", "element")
_FRAMES_TO_DECIDE = 10
_FRAMES_FOR_SIGNS = 30
_MOLECULES = (
    "The atoms belong to molecules, but each counts as a particle. If they are the beads of rods, "
    "keep one a rod with --types."
)
NO_IDS = "The source has no ids, so each row is taken to be the same particle in every frame."


class TabularTrajectory(Trajectory):
    """A format gives `records`. The first that have particles decide what the columns mean.

    `known` is what the format itself can say, and `stated_dimension` likewise.
    """

    def __init__(
        self,
        name: str,
        options: ReadOptions,
        known: Context | None = None,
        stated_dimension: int | None = None,
    ) -> None:
        self._name, self._options = name, options
        self._species = dict(known.species) if known else {}  # grows as labels are met
        self.context = replace(known or Context(), species=self._species)
        self._orientations: dict[tuple[str, ...], Orientation | None] = {}
        self._orientation: Orientation | None = None
        self._reported_zero = False
        self._has_ids = True  # as the last frame that was parsed
        self.stated_dimension = options.dimension or stated_dimension
        self._dimension = self.stated_dimension or 2
        self._width: float | None = None  # of the narrowest type whose shape is stated
        # A run in three dimensions may well start from a plane, so look at two frames.
        if first := list(itertools.islice(self._samples(), 2)):
            self._decide(first)

    @abstractmethod
    def records(self, indices: range) -> Iterator[Record]: ...

    def frames(self, start: int = 0, stop: int | None = None, stride: int = 1) -> Iterator[Frame]:
        indices = range(len(self))[start : stop : check_stride(stride)]
        return map(self._checked_frame, self.records(indices))

    def _samples(self) -> Iterator[Record]:
        filled = (record for record in self.records(range(len(self))) if record.table.count)
        return itertools.islice(filled, _FRAMES_TO_DECIDE)

    def _decide(self, records: list[Record]) -> None:
        table = records[0].table
        self._orientation = self._choose_orientation(table, self._samples)
        self._orientations[table.names] = self._orientation
        settings = {
            "coordinates": " ".join(dict.fromkeys(Coordinates.among(table.names).columns)),
            "orientation": self._orientation.description if self._orientation else "none",
        }
        if (sizes := SizeColumns.among(table.names)).sets:
            settings["sizes"] = sizes.description
            if self._options.body_axis is None:
                turned = settings["orientation"]
                settings["orientation"] = turned.replace("body axis x", "the longest body axis")
        self._know(settings={**settings, **self.context.settings})
        frames, note = self._decide_shapes(records)
        if self.stated_dimension is None and frames:
            if any(dimension.roughness(frame, self._width) > dimension.FLAT for frame in frames):
                self._dimension = 3
                frames, note = self._decide_shapes(records)
            self._assume(dimension=dimension.doubt(frames[-1], self._width))
        self._assume(shape=note or sizes.doubt, ids=None if self._has_ids else NO_IDS)
        if frames and self._orientation and len(self._orientation.columns) == 4:
            self._doubt_body_axis(frames)
        if "mol" in table.names and self._options.types is None:
            molecules = table.numbers(["mol"])[0]
            count = len(np.unique(molecules[molecules > 0]))
            self._assume(parts=_MOLECULES if 1 < count <= np.sum(molecules > 0) / 2 else None)
        if signs.HEADLESS in table.names:
            self._know(has_head=False)
        if frames and self._orientation and self._options.head is None and self.context.has_head:
            self._decide_head(frames, is_angle=self._has_angles())

    def _doubt_body_axis(self, frames: list[Frame]) -> None:
        """Without sizes, x is a guess. In a plane it is only doubted if the motion is across it."""
        if self._options.body_axis or any(s.a > s.b for s in self.context.shapes.values()):
            return
        first, last = frames[0], frames[-1]
        if self._dimension == 2 and first.orientations is not None:
            then, now = shared_rows(first.ids, last.ids)
            moves = first.box.nearest_image(last.positions[now] - first.positions[then])
            along = np.sum((moves * first.orientations[then]).sum(axis=1) ** 2)
            if len(moves) < 20 or along >= np.sum(moves**2) / 5:
                return
        self._assume(
            axis="The source does not say which body axis is the long one, so x is assumed"
            + (", though the particles move along y" if self._dimension == 2 else "")
            + ". Give --body-axis x, y or z."
        )

    def _has_angles(self) -> bool:
        return self._orientation is not None and len(self._orientation.columns) == 1

    def _decide_shapes(self, records: list[Record]) -> tuple[list[Frame], str | None]:
        """Returns the wanted particles of the frames that can be read, and a doubt about sizes."""
        note = None
        frames: list[Frame] = []
        for frame, found in self._readable(records):
            wanted = self._wanted(frame.types)
            if found is not None and not frames:
                shapes, note = stated_shapes(found, frame.types, wanted)
                body = Rod.name if found.has_capsules else self.context.body
                self._know(shapes=shapes, body=body)
                self._width = min((shape.b for shape in shapes.values()), default=None)
            frames.append(frame.select(wanted))
        return frames, note

    def _readable(self, records: Iterable[Record]) -> Iterator[tuple[Frame, Bodies | None]]:
        for record in records:
            try:
                yield self._parse(record)
            except PyorchError:
                continue  # raised again when that frame is read

    def _decide_head(self, first: list[Frame], is_angle: bool) -> None:
        def spread_out() -> Iterator[Frame]:
            yield from first
            indices = range(len(self))[2 :: max(1, len(self) // _FRAMES_FOR_SIGNS)]
            for frame, _ in self._readable(self.records(indices)):
                yield frame.select(self._wanted(frame.types))

        is_one_sided, is_folded = signs.half_space(spread_out())
        reason = "The orientations span only half a turn"
        if len(first) == 2 and signs.flip_at_random(*first):
            reason, is_folded = "The orientations change sign at random between frames", True
        if is_folded or (is_one_sided and is_angle and self.context.field_of_view):
            self._know(has_head=False)
            self._assume(head=f"{reason}, so they are taken as axes with no head. {signs.REMEDY}")
        elif is_one_sided and is_angle:
            self._assume(
                head=f"{reason}. They are taken as heads; if they are axes without a sign, give "
                "--head none."
            )

    def _know(self, **facts: Any) -> None:
        self.context = replace(self.context, **facts)

    def _assume(self, **notes: str | None) -> None:
        found = {topic: note for topic, note in notes.items() if note}
        self._know(assumptions={**found, **self.context.assumptions})

    def _choose_orientation(
        self, table: Table, records: Callable[[], Iterable[Record]]
    ) -> Orientation | None:
        def sample(columns: Sequence[str]) -> Iterator[Array]:
            for record in records():
                if set(columns) <= set(record.table.names):
                    yield record.table.numbers(columns)[:, self._wanted(self._types(record.table))]

        return choose_orientation(table.names, self._options, sample, self._name)

    def _orientation_of(self, record: Record) -> Orientation | None:
        names = record.table.names
        if self._orientation and set(self._orientation.columns) <= set(names):
            return self._orientation
        if names not in self._orientations and record.table.count:
            self._orientations[names] = self._choose_orientation(record.table, lambda: [record])
        return self._orientations.get(names)

    def _checked_frame(self, record: Record) -> Frame:
        frame, found = self._parse(record)
        if found is not None:
            frame = with_sizes(frame, found.sizes)
        if self._dimension == 2 and self.stated_dimension is None:
            wanted = frame.select(self._wanted(frame.types))
            # More lenient than at first, so that the same noise does not end a long trajectory.
            if dimension.roughness(wanted, self._width) > 3 * dimension.FLAT:
                raise PyorchError(
                    f"{self._name}: the particles leave the plane at step {frame.step}. Give "
                    "--dimension 3, or --dimension 2 to ignore z."
                )
        if frame.orientations is not None and not self._reported_zero:
            lengths = np.einsum("ij,ij->i", frame.orientations, frame.orientations)
            zero = frame.types[(lengths == 0) & self._wanted(frame.types)]
            if len(zero):
                self._reported_zero = True
                warn(
                    f"{self._name}: at step {frame.step}, {len(zero):,} of {len(frame.ids):,} "
                    "particles have a zero or undefined orientation (type "
                    f"{', '.join(map(str, np.unique(zero)))}). --types chooses the types to read."
                )
        return frame

    def _parse(self, record: Record) -> tuple[Frame, Bodies | None]:
        table = record.table
        coordinates, orientation = Coordinates.among(table.names), self._orientation_of(record)
        size_columns = SizeColumns.among(table.names)
        if not all(coordinates.positions[: self._options.dimension or 2]):
            raise PyorchError(
                f"{self._name}: step {record.step} lacks a coordinate among {' '.join(table.names)}"
                ". Dump x y z, xs ys zs or xu yu zu, or rename the columns with --columns."
            )
        labels = self._labelled_types(table)
        whole = ["id"] if labels is not None else ["id", "type"]
        exact = list(dict.fromkeys(n for n in whole + coordinates.columns if n in table.names))
        turned = list(orientation.columns if orientation else ())
        names = list(dict.fromkeys(exact + turned + size_columns.columns))
        numbers = table.numbers(names)
        require_finite(table, exact, numbers)
        values = dict(zip(names, numbers, strict=True))
        types = integers(table, "type", values) if labels is None else labels
        ids, order = sorted_ids(table, values)
        self._has_ids = are_ids(values.get("id"))
        if order is not None:
            used = coordinates.columns + turned + size_columns.columns
            types, values = types[order], {name: values[name].take(order) for name in used}
        with np.errstate(over="ignore", invalid="ignore"):
            positions, unwrapped = coordinates.locate(
                values, record.box, self._dimension, record.rotation
            )
        turns, body_axis = np.array([values[name] for name in turned]), self._options.body_axis
        found = directions = None
        if size_columns.sets:
            is_tilted = len(turns) == 4 and bool(np.any(np.abs(turns[1:3]) > dimension.FLAT))
            diameters, has_capsules = size_columns.diameters(values, self._options.body == Rod.name)
            is_planar = self._dimension == 2 and not (is_tilted or has_capsules)
            found = bodies(diameters, is_planar, body_axis)._replace(has_capsules=has_capsules)
        if orientation is not None:
            long_axes = found.long_axes if found and body_axis is None else None
            directions = orientation.directions(turns, long_axes)
            if record.rotation is not None:
                directions = directions @ record.rotation
        frame = Frame(
            step=record.step,
            ids=ids,
            positions=positions,
            orientations=directions,
            box=record.box,
            types=types,
            dimension=self._dimension,
            time=record.time,
            unwrapped=unwrapped,
            energy_per_particle=record.energy,
            context=self.context,
        )
        return frame, found

    def _wanted(self, types: NDArray[np.int64]) -> NDArray[np.bool_]:
        return self._options.wanted(types, self._species)

    def _types(self, table: Table) -> NDArray[np.int64]:
        labels = self._labelled_types(table)
        if labels is not None:
            return labels
        values = {"type": table.numbers(["type"])[0]} if "type" in table.names else {}
        return integers(table, "type", values)

    def _labelled_types(self, table: Table) -> NDArray[np.int64] | None:
        """Labels get numbers frame by frame from the start, whichever frame is read first."""
        labels = _labels(table)
        if labels is None:
            return None
        present, records = set(labels), self.records(range(len(self)))
        while not present <= set(self._species.values()) and (record := next(records, None)):
            new = set(_labels(record.table) or ()) - set(self._species.values())
            self._species.update(enumerate(sorted(new), len(self._species) + 1))
        numbers = {label: number for number, label in self._species.items()}
        return np.array([numbers[label] for label in labels], np.int64)


def _labels(table: Table) -> list[str] | None:
    name = next((name for name in _LABEL_COLUMNS if name in table.names), None)
    return table.words(name) if name else None
