"""One array from many frames."""

from collections.abc import Iterable, Iterator
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyorch.errors import PyorchError, warn
from pyorch.model.frame import PER_PARTICLE, Frame
from pyorch.trajectory.motion import Follower

_PER_FRAME = ("step", "time", "count", "phi", "energy_per_particle")
_PER_PARTICLE = (*(name for name in PER_PARTICLE if name != "sizes"), "lengths", "widths")


def stack(frames: Iterable[Frame], name: str) -> NDArray[Any]:
    if name == "ids":
        return reduce(np.union1d, (frame.ids for frame in frames), np.empty(0, np.int64))
    if name == "paths":
        return _by_particle(list(_paths(frames)))
    if name in _PER_PARTICLE:
        return _by_particle([(frame.ids, _value(frame, name)) for frame in frames])
    return np.array([_value(frame, name) for frame in frames])


def _value(frame: Frame, name: str) -> Any:
    known = [*_PER_PARTICLE, "paths", *_PER_FRAME, *frame.values]
    if name not in known:
        raise PyorchError(f"Frames have no {name!r} to stack. Choose from: {', '.join(known)}.")
    value = frame.values[name] if name in frame.values else getattr(frame, name)
    if value is None:
        raise PyorchError(f"Step {frame.step} has no {name}. `pyorch info` shows what is read.")
    return value


def _paths(frames: Iterable[Frame]) -> Iterator[tuple[NDArray[np.int64], NDArray[Any]]]:
    """A column holds the first unbroken path of its id, so that every difference is a real move."""
    follower, tracks = Follower(), dict[int, int]()
    for frame in frames:
        paths = follower.follow(frame)
        first = list(map(tracks.setdefault, frame.ids.tolist(), paths.tracks.tolist()))
        yield frame.ids, np.where((paths.tracks == first)[:, None], paths.positions, np.nan)
    for note in follower.notes:
        warn(note)


def _by_particle(rows: list[tuple[NDArray[np.int64], NDArray[Any]]]) -> NDArray[Any]:
    if all(np.array_equal(ids, rows[0][0]) for ids, _ in rows):
        return np.array([values for _, values in rows])
    everyone = np.unique(np.concatenate([ids for ids, _ in rows]))
    stacked = np.full((len(rows), len(everyone), *rows[0][1].shape[1:]), np.nan)
    for layer, (ids, values) in zip(stacked, rows, strict=True):
        layer[np.searchsorted(everyone, ids)] = values
    return stacked
