"""An observable at work: fed with frames, saved, merged and labelled, and contained if it fails."""

import copy
import hashlib
import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pyorch.analysis.guards import NotApplicable
from pyorch.analysis.protocol import Observable
from pyorch.analysis.registry import What, resolve
from pyorch.analysis.results import (
    ENERGY,
    LENGTH,
    NUMBER,
    TIME,
    as_result,
    labelled,
    load_result,
    parts_of,
)
from pyorch.analysis.selection import is_scheduled, select_species, species_present, unknown_species
from pyorch.analysis.state import read_state, require_storable, write_state
from pyorch.analysis.statistics import Scalar
from pyorch.analysis.user_code import describe_failure
from pyorch.errors import PyorchError
from pyorch.files import PathLike
from pyorch.model.frame import PER_PARTICLE, Frame
from pyorch.model.settings import non_uniform

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ASSUMPTIONS_ABOUT_MOTION = ("ids", "time")


@dataclass
class _Record:
    """What the frames were, kept beside the observable's own state."""

    frames: int = 0  # offered
    measured: int = 0
    empty: int = 0
    is_prepared: bool = False
    species: str = ""  # those of the first frame
    source: dict[str, Any] = field(default_factory=dict)
    unit_names: dict[str, str] = field(default_factory=dict)
    assumptions: dict[str, str] = field(default_factory=dict)
    ranges: dict[str, list[float]] = field(default_factory=dict)  # of the scheduled settings
    digests: list[int] = field(default_factory=list)  # of the frames, to notice one that recurs

    def widen(self, ranges: Mapping[str, list[float]]) -> None:
        for name, ends in ranges.items():
            both = [*self.ranges.get(name, []), *ends]
            self.ranges[name] = [min(both), max(both)]

    @property
    def repeated(self) -> int:
        return len(self.digests) - len(set(self.digests))

    @property
    def schedule(self) -> str:
        """What changed between the frames, in words; empty if nothing did."""
        changes = (f"{n} goes from {a:g} to {b:g}" for n, (a, b) in self.ranges.items() if a < b)
        return next(changes, "")


class Measurement:
    """One observable and what it has gathered. `pyorch.measure` returns these.

    `what` is a registered name, "FILE.py:NAME" with FILE relative to `folder`, a function of a
    frame, or a subclass of `Observable`. Of the frames that are added, every `every`-th is used.

    Attributes:
        failure: None, or the error that ended this measurement. `result` and `scalars` raise it.
    """

    def __init__(
        self,
        what: What,
        options: Mapping[str, Any] | None = None,
        *,
        every: int = 1,
        folder: PathLike | None = None,
    ) -> None:
        if every < 1:
            raise PyorchError(f"every must be 1 or more, not {every}.")
        self._class, self._given, self.every = resolve(what, folder), dict(options or {}), every
        self.name, self.version = self._class.name, self._class.version
        self.options: dict[str, Any] = self._class.Options(**self._given).model_dump(mode="json")
        self.choice: dict[str, Any] = {}  # how the caller chose the frames; stored with results
        self.failure: PyorchError | None = None
        self._record = _Record()
        with self.naming_the_line():
            self.observable = self._class(**self._given)

    def __repr__(self) -> str:
        state = "failed" if self.failure else f"{self._record.measured:,} frames"
        return f"<Measurement of {self.name}: {state}>"

    @property
    def key(self) -> str:
        """A file name that changes with everything that decides the result."""
        decisive = [self.version, self._class.fingerprint, self.options, self.every]
        digest = hashlib.sha256(json.dumps(decisive, sort_keys=True).encode()).hexdigest()
        return f"{re.sub(r'[^A-Za-z0-9_]', '_', self.name)[:60]}-{digest[:8]}"

    @property
    def frames(self) -> int:
        """How many were added, used or not."""
        return self._record.frames

    @property
    def mergeable(self) -> bool:
        return self._class.merge is not Observable.merge

    def prepare(self, frame: Frame) -> None:
        """Show the first frame of all. `add` does this by itself."""
        record, context = self._record, frame.context
        if record.is_prepared or self.failure or not frame.count:
            return
        record.species, record.source = species_present(frame), dict(context.settings)
        # A source with a length unit of its own does not count its time in τ, unless it is a run.
        is_reduced = context.length_unit in (None, LENGTH) or "phi" in context.settings
        time_unit = context.time_unit or (TIME if is_reduced else "time_unit")
        record.unit_names = {LENGTH: context.length_unit or LENGTH, TIME: time_unit}
        if context.settings.get("epsilon", 1) != 1:  # then the run's ε is not the unit
            record.unit_names[ENERGY] = "energy_unit"
        with self._containing(frame):
            self.observable.prepare(self._own_copy(frame))
            record.is_prepared = True

    def add(self, frame: Frame) -> None:
        """Take in the next frame. If the observable raises, that is kept as `failure`."""
        record = self._record
        record.frames += 1
        if (record.frames - 1) % self.every:
            return
        self.prepare(frame)
        if self.failure:
            return
        with self._containing(frame):
            self._require_unit(frame.context.length_unit or LENGTH)
            chosen = select_species(frame, self.options.get("species"))
            record.assumptions = chosen.assumptions | record.assumptions
            record.widen({n: [v] for n, v in frame.values.items() if is_scheduled(n)})
            if chosen.count or self._class.takes_empty_frames:
                self.observable.add(
                    self._own_copy(frame if self._class.selects_species else chosen)
                )
            record.measured += bool(chosen.count)
            record.empty += not chosen.count
            if chosen.count and self.mergeable:
                record.digests.append(_digest(frame))

    def result(self) -> Any:
        """A table, labelled arrays, or a named tuple of them, with units and settings."""
        self.require_result()
        with self.naming_the_line():
            result = as_result(self.observable.result())
            settings = self.options | self.choice | {"source": self._record.source}
            settings |= self.observable.settings()
            kind, notes = self._class.kind or self.name, self.warnings()
            more = {
                "uncorrelated": self.uncorrelated(),
                "schedule": self._schedule,
                "doubt": self._doubt,
            }
            for number, (name, part) in enumerate(parts_of(result).items()):
                units = {"time": TIME, **self._class.units, **part.attrs.get("units", {})}
                labelled(
                    part,
                    part.attrs.get("kind") or (f"{kind}_{name}" if number else kind),
                    {name: self._named(unit) for name, unit in units.items() if name in part},
                    settings | part.attrs.get("settings", {}),
                )
                part.attrs.update(observable=self.name, warnings=notes)
                part.attrs.update({name: each for name, each in more.items() if each})
        return result

    def scalars(self) -> dict[str, Scalar]:
        """Each number with its error and unit, whether that error is reliable, and if not why."""
        return self._judged(self.observable.scalars)

    def details(self) -> dict[str, Scalar]:
        """The further numbers that `pyorch measure` prints, and a sweep's table leaves out."""
        # Through the class, here and below: a user's observable may have an attribute of this name.
        return self._judged(lambda: self._class.details(self.observable))

    def uncorrelated(self) -> dict[str, float]:
        """The level that particles with random places and directions give, where there is one."""
        self.require_result()
        with self.naming_the_line():
            levels = self._class.uncorrelated(self.observable)
            return {name: float(level) for name, level in levels.items()}

    def _judged(self, numbers: Callable[[], Mapping[str, Any]]) -> dict[str, Scalar]:
        self.require_result()
        with self.naming_the_line():
            found = {name: Scalar.of(each) for name, each in numbers().items()}
        units, doubt = self._class.units, self._doubt
        return {
            name: each.doubted(doubt)
            .over(self._schedule)
            ._replace(
                unit=self._named(units.get(name, NUMBER) if each.unit == NUMBER else each.unit)
            )
            for name, each in found.items()
        }

    def warnings(self) -> list[str]:
        """What was assumed, left out or repaired, a sentence each."""
        record = self._record
        notes = [
            note
            for topic, note in record.assumptions.items()
            if self._class.follows_motion or topic not in _ASSUMPTIONS_ABOUT_MOTION
        ]
        if record.empty and record.measured:
            notes.append(
                f"{record.empty:,} of {record.empty + record.measured:,} frames hold no particles "
                "to measure. The results come from the others."
            )
        if self._schedule:
            notes.append(
                f"Over these frames {self._schedule}, so an average mixes state points. Choose "
                "a steady part with --start and --stop."
            )
        if record.repeated:
            notes.append(
                f"{record.repeated:,} of {record.measured:,} frames repeat earlier ones, as when a "
                "run is pooled with its copy or its extension. They count again, but are no new "
                "samples. Give each run once."
            )
        if self._unevenness:
            notes.append(
                f"{self.name} assumes a uniform fluid, but this run sets {self._unevenness}. The "
                "result mixes places that may differ, and takes their differences for structure."
            )
        with self.naming_the_line():
            return notes + (self.observable.caveats() if record.measured else [])

    def draw(self, axes: "Axes") -> None:
        """Draw the result on matplotlib axes."""
        result = self.result()
        with self.naming_the_line():
            self.observable.draw(axes, result)

    def require_result(self) -> None:
        if self.failure:
            raise self.failure
        if self._record.measured:
            return
        if self._record.species:
            raise unknown_species(self.options.get("species"), self._record.species)
        raise NotApplicable(
            f"There is nothing to measure {self.name} on: no frame holds a particle. "
            "Choose other frames."
        )

    def state(self) -> dict[str, Any]:
        own = None
        if not self.failure:
            with self._containing():
                gathered = self.observable.state()
                if self._class.written_at:
                    require_storable(gathered)
                own = gathered
        failure = self.failure and [str(self.failure), isinstance(self.failure, NotApplicable)]
        record = {name: copy.copy(value) for name, value in vars(self._record).items()}
        return {"key": self.key, "record": record, "failure": failure, "own": own}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._record, self.failure = _Record(**state["record"]), None
        if state["failure"]:
            message, is_no_fault = state["failure"]
            self.failure = (NotApplicable if is_no_fault else PyorchError)(message)
            return
        with self._containing():
            self.observable = self._class(**self._given)
            self.observable.restore(state["own"])

    def save(self, path: PathLike) -> None:
        """Write all that was gathered to one file, from which `load` continues."""
        write_state(path, self.state())

    def load(self, path: PathLike, any_key: bool = False) -> None:
        """Continue from a file that `save` wrote with the same observable and options.

        With `any_key`, the caller vouches for that.
        """
        state = read_state(path)
        if state.get("key") != self.key and not any_key:
            raise PyorchError(
                f"{path} holds {state.get('key')}, not {self.key}: the observable, its version or "
                "its options differ. Measure it again."
            )
        self.restore(state)

    def adopt(self, result: Any, frames: int) -> None:
        """Continue from the result of `frames` frames, for an observable whose result holds all."""
        stored = result if hasattr(result, "attrs") else load_result(result)
        self.observable.adopt(stored)  # type: ignore[attr-defined]
        source = stored.attrs["settings"].get("source", {})
        self._record = _Record(frames, -(-frames // self.every), is_prepared=True, source=source)
        self._record.unit_names = {LENGTH: stored.attrs.get("units", {}).get("r", LENGTH)}

    def merge(self, later: "Measurement") -> None:
        """Take in a measurement of later frames, or for a pair distribution of another run."""
        if not self.mergeable or later.name != self.name:
            raise PyorchError(f"{later.name} cannot be merged into {self.name}.")
        ours, theirs = self._record, later._record
        self.failure = self.failure or later.failure
        if not self.failure:
            with self._containing():
                self._require_unit(theirs.unit_names.get(LENGTH))
                self.observable.merge(later.observable)
        self._record = replace(
            ours if ours.is_prepared else theirs,
            frames=ours.frames + theirs.frames,
            measured=ours.measured + theirs.measured,
            empty=ours.empty + theirs.empty,
            assumptions=theirs.assumptions | ours.assumptions,
            ranges=dict(ours.ranges),
            digests=ours.digests + theirs.digests,
        )
        self._record.widen(theirs.ranges)

    def _require_unit(self, length: str | None) -> None:
        own = self._record.unit_names.get(LENGTH)
        if own and length and own != length:
            raise PyorchError(
                f"{self.name} cannot mix lengths in {own} with lengths in {length}. Measure each "
                "source on its own, or read them in one unit with --scale."
            )

    @property
    def _schedule(self) -> str:
        return "" if self._class.follows_schedule else self._record.schedule

    @property
    def _unevenness(self) -> str:
        """An observable that assumes a uniform fluid either refuses walls or allows for them."""
        names = non_uniform(self._record.source) if self._class.assumes_uniform else []
        return " and ".join(f"`{name}`" for name in names if name != "walls")

    @property
    def _doubt(self) -> str:
        if self._record.repeated:
            return "the samples are not independent: frames repeat"
        if self._class.assumes_uniform and "view" in self._record.assumptions:
            return "the sample does not fill its view"
        if self._unevenness:
            return f"the fluid may not be uniform: the run sets {self._unevenness}"
        with self.naming_the_line():
            return self._class.doubt(self.observable)

    def _named(self, unit: str) -> str:
        """A unit in the source's own words."""
        names = self._record.unit_names
        return re.sub(
            f"{LENGTH}|{TIME}|{ENERGY}", lambda found: names.get(found[0], found[0]), unit
        )

    def _own_copy(self, frame: Frame) -> Frame:
        """A user's code may change arrays in place, which the other observables must not see."""
        if not self._class.written_at:
            return frame
        arrays = {name: getattr(frame, name) for name in PER_PARTICLE}
        copies: Any = {name: np.array(each) for name, each in arrays.items() if each is not None}
        return replace(frame, **copies)

    @contextmanager
    def naming_the_line(self, frame: Frame | None = None) -> Iterator[None]:
        """Turn whatever a user's code raises into an error that names their line."""
        place = self._class.written_at
        try:
            yield
        except (Exception, SystemExit) as error:
            if isinstance(error, NotApplicable) or (not place and isinstance(error, PyorchError)):
                raise
            if isinstance(error, MemoryError):
                raise PyorchError(f"{self.name} ran out of memory. Use fewer bins.") from error
            when = "" if frame is None else f" (at step {frame.step})"
            where = place or (self._class.add.__code__.co_filename, None)
            raise PyorchError(describe_failure(error, *where) + when) from error

    @contextmanager
    def _containing(self, frame: Frame | None = None) -> Iterator[None]:
        try:
            with self.naming_the_line(frame):
                yield
        except PyorchError as error:
            self.failure = error


def _digest(frame: Frame) -> int:
    """From the places of a few particles, roughly, so that a copy in another format has it too."""
    few = frame.positions[:: 1 + frame.count // 16, : frame.dimension]
    with np.errstate(all="ignore"):
        cells = np.floor(frame.box.fractional(few) * 251 + 0.382).astype(np.int64) % 251
    digest = hashlib.blake2b(
        f"{frame.step} {frame.count}".encode() + cells.tobytes(), digest_size=6
    )
    return int.from_bytes(digest.digest())
