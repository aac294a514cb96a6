"""The one pass over the frames that feeds any number of observables, alone or on MPI ranks."""

import copy
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any, overload

from pyorch.analysis.measurement import Measurement
from pyorch.analysis.parallel import Communicator, is_root, on_every_rank
from pyorch.analysis.registry import What, resolve
from pyorch.analysis.selection import FrameRange
from pyorch.errors import PyorchError, PyorchWarning
from pyorch.model.frame import Frame
from pyorch.model.settings.state_point import StatePoint
from pyorch.trajectory import Trajectory, read

_ALL_FRAMES = FrameRange()


@overload
def measure(what: What, *sources: Any, **options: Any) -> Measurement: ...
@overload
def measure(what: list[Any], *sources: Any, **options: Any) -> dict[str, Measurement]: ...
def measure(
    what: Any,
    *sources: Any,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
    comm: Communicator | None = None,
    **options: Any,
) -> Measurement | dict[str, Measurement]:
    """Measure an observable on a source, which is anything that `read` takes.

    `what` is a name that `pyorch measure` lists, a function that gives a number for a frame, a
    subclass of `Observable`, or either of those in a file, as "mine.py:height". `options` are the
    observable's own. The `Measurement` returned has `result()`, `scalars()` and `draw(axes)`.

    A list of observables is measured in one pass and gives a dictionary by name. Each gets those
    of the options that it knows. If one fails, there is a warning and the others go on.

    `start`, `stop` and `stride` choose frames as a slice does. The pair distributions take several
    sources. With an mpi4py communicator `comm`, its ranks share the frames where these are
    independent, and each rank gets the whole result.
    """
    is_many = isinstance(what, list | tuple)
    measurements = (
        _each_with_its_options(what, options) if is_many else [Measurement(what, options)]
    )
    feed(measurements, sources, FrameRange(start, stop, stride), comm)
    if not is_many:
        measurements[0].require_result()
    if is_root(comm):
        warn_once(measurements)
    return {each.name: each for each in measurements} if is_many else measurements[0]


def _each_with_its_options(whats: Sequence[What], options: Mapping[str, Any]) -> list[Measurement]:
    classes = [resolve(what) for what in whats]
    names = [each.name for each in classes]
    if twice := [name for name in names if names.count(name) > 1]:
        raise PyorchError(f"Two observables are called {twice[0]}. Rename or drop one.")
    known = [set(each.Options.model_fields) for each in classes]
    if unknown := set(options).difference(*known):
        raise PyorchError(f"None of {', '.join(names)} has the option {min(unknown)!r}.")
    return [
        Measurement(each, {name: options[name] for name in own & set(options)})
        for each, own in zip(classes, known, strict=True)
    ]


def warn_once(measurements: Sequence[Measurement]) -> None:
    notes: list[str] = []
    for each in measurements:
        notes += [f"{each.name} has no result: {each.failure}"] if each.failure else each.warnings()
    for note in dict.fromkeys(notes):
        warnings.warn(note, PyorchWarning, stacklevel=3)


def feed(
    measurements: Sequence[Measurement],
    sources: Sequence[Any],
    chosen: FrameRange = _ALL_FRAMES,
    comm: Communicator | None = None,
) -> None:
    """Add the chosen frames of each source to every measurement, reading each frame once."""
    if not sources:
        raise PyorchError("Give at least one run directory or dump file.")
    single = [each.name for each in measurements if not each.observable.pools_runs]
    if single and len(sources) > 1:
        raise PyorchError(
            f"These are {len(sources)} different runs, and {single[0]} takes one at a time."
        )
    for each in measurements:
        each.choice = {"runs": len(sources), **asdict(chosen)}

    def work(rank: int, ranks: int) -> None:
        runs = [read(source) for source in sources]
        _warn_if_states_differ(runs)
        _warn_if_related(runs)
        if ranks > 1:
            return _feed_share(measurements, runs, chosen, rank, ranks)
        for frame in (frame for run in runs for frame in chosen.frames(run)):
            for each in measurements:
                each.add(frame)
            if all(each.failure for each in measurements):
                break

    on_every_rank(comm, work)
    if comm is not None and comm.size > 1:
        for each in measurements:
            _gather(each, comm)


def _is_shared(measurement: Measurement) -> bool:
    return measurement.mergeable and measurement.every == 1


def _feed_share(
    measurements: Sequence[Measurement],
    runs: Sequence[Trajectory],
    chosen: FrameRange,
    rank: int,
    ranks: int,
) -> None:
    """Each rank takes one stretch of the frames. What cannot be shared, rank 0 does alone."""
    parts = [chosen.of(run) for run in runs]
    total = sum(map(len, parts))
    own = range(-(-total * rank // ranks), -(-total * (rank + 1) // ranks))
    shared = [each for each in measurements if _is_shared(each)]
    alone = [each for each in measurements if not _is_shared(each) and rank == 0]
    if first := next((frame for part in parts for frame in part if frame.count), None):
        for each in shared:
            each.prepare(first)
    wanted = range(total) if alone else own if shared else range(0)
    for index, frame in zip(wanted, _stretch(parts, wanted), strict=False):
        for each in (shared if index in own else []) + alone:
            each.add(frame)


def _stretch(parts: Sequence[Trajectory], indices: range) -> Iterator[Frame]:
    """The frames with these indices, counted through all the parts."""
    passed = 0
    for part in parts:
        yield from part[max(0, indices.start - passed) : max(0, indices.stop - passed)]
        passed += len(part)


def _gather(measurement: Measurement, comm: Communicator) -> None:
    """Merge the ranks in order and one at a time, which bounds the memory; then tell them all."""
    if _is_shared(measurement) and comm.rank:
        comm.send(measurement.state(), dest=0)
    elif _is_shared(measurement):
        for rank in range(1, comm.size):
            later = copy.copy(measurement)
            later.restore(comm.recv(source=rank))
            measurement.merge(later)
    state = comm.bcast(None if comm.rank else measurement.state())
    if comm.rank:
        measurement.restore(state)


def _warn_if_states_differ(runs: Sequence[Trajectory]) -> None:
    settings = [run.context.settings for run in runs]
    differing = [
        name
        for name, field in StatePoint.model_fields.items()
        if name not in ("initial", "initial_frame")
        and any(name in each for each in settings)
        and _differ([each.get(name, field.default) for each in settings if "phi" in each])
    ]
    if (
        len({frozenset(run.context.shapes.values()) or run.context.default_shape for run in runs})
        > 1
    ):
        differing = differing or ["the particles' shapes"]
    if differing:
        message = f"The runs differ in {', '.join(differing)}, so the result mixes several states."
        warnings.warn(message, PyorchWarning, stacklevel=2)


def _warn_if_related(runs: Sequence[Trajectory]) -> None:
    """Of runs that share a start or descend from one another. Shared frames show by themselves."""
    origins = (run.context.settings.get("origin") for run in runs)
    roots = [
        {each["path"], each["start"], *(earlier["path"] for earlier in each["ancestors"])} - {None}
        for each in {each["path"]: each for each in origins if each}.values()
    ]
    if sum(map(len, roots)) > len(set().union(*roots)):
        warnings.warn(
            "Some of the runs began from the same frame, or from one another. They are independent "
            "samples only once they have forgotten it: leave out their beginning with --start.",
            PyorchWarning,
            stacklevel=2,
        )


def _differ(values: Sequence[Any]) -> bool:
    return any(value != values[0] for value in values)
