"""Many frames as one array, one table or one Dataset."""

from collections.abc import Iterable, Iterator
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pyorch.errors import PyorchError, warn
from pyorch.model.frame import PER_PARTICLE, Frame
from pyorch.trajectory.motion import Follower

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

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


def as_dataframe(frames: Iterable[Frame]) -> "pd.DataFrame":
    import pandas as pd

    tables, attrs = [], {}
    for frame in frames:
        table = frame.to_dataframe()
        attrs, table.attrs = _common(table.attrs), {}
        table = table.rename_axis("particle").reset_index()
        if frame.time is not None:
            table.insert(0, "time", frame.time)
        table.insert(0, "step", frame.step)
        tables.append(table)
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    table.attrs = attrs
    return table


def as_dataset(frames: Iterable[Frame]) -> "xr.Dataset":
    import xarray as xr

    parts = []
    for frame in frames:
        clock = {"step": frame.step} | ({} if frame.time is None else {"time": frame.time})
        parts.append(frame.to_dataset().assign(frame.values).assign_coords(clock))
    if not parts:
        return xr.Dataset()
    whole = xr.concat(parts, "step", data_vars="all", coords=list(clock), join="outer")
    whole.attrs = _common(parts[0].attrs)
    return whole


def _common(attrs: dict[Any, Any]) -> dict[Any, Any]:
    """Those of a frame's attributes that all frames share."""
    return {name: attrs[name] for name in ("body", "length_unit", "time_unit") if name in attrs}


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
