"""trajectory.bin: one fixed-size record per frame, so that it is appended to and sought in."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyorch.model.declaration import TIME
from pyorch.model.settings import RunSettings


@dataclass(frozen=True, eq=False)
class StoredFrame:
    """Particles in id order, in the run's own units. Unwrapped is `positions + images * box`."""

    step: int
    time: float
    energy_per_particle: float
    positions: NDArray[np.float64]
    orientations: NDArray[np.float64]
    images: NDArray[np.int64]


class RecordFormat:
    def __init__(self, settings: RunSettings) -> None:
        self._settings = settings
        self._shape = count, dimension = settings.particles, settings.dimension
        self.dtype = np.dtype(
            [
                ("step", "<i8"),
                ("energy", "<f8"),
                ("positions", "<f4", (count, dimension)),
                ("images", "<i4", (count, dimension)),
                ("angles", "<f4", (dimension - 1, count)),  # azimuth, then elevation
                ("crc32", "<u4"),
            ]
        )
        self.size = self.dtype.itemsize
        self._below_edges = np.nextafter(np.array(settings.edges, np.float32), np.float32(0))

    def pack(
        self,
        step: int,
        energy: float,
        positions: np.ndarray,
        orientations: np.ndarray,
        images: np.ndarray,
    ) -> bytes:
        record = np.zeros((), self.dtype)
        record["step"], record["energy"], record["images"] = step, energy, images
        record["positions"] = np.minimum(positions, self._below_edges)
        x, y, *z = orientations.T
        record["angles"][0] = np.arctan2(y, x)
        if z:
            record["angles"][1] = np.arctan2(z[0], np.hypot(x, y))
        record["crc32"] = zlib.crc32(record.tobytes()[:-4])
        return record.tobytes()

    def is_intact(self, data: bytes, step: int) -> bool:
        return (
            len(data) == self.size
            and step_of(data) == step
            and zlib.crc32(memoryview(data)[:-4]) == int.from_bytes(data[-4:], "little")
        )

    def unpack(self, data: bytes) -> StoredFrame:
        record = np.frombuffer(data, self.dtype)[0]
        count, dimension = self._shape
        positions, orientations = np.zeros((count, 3)), np.zeros((count, 3))
        images = np.zeros((count, 3), np.int64)
        positions[:, :dimension], images[:, :dimension] = record["positions"], record["images"]
        azimuth, *elevation = record["angles"].astype(float)
        orientations[:, 0], orientations[:, 1] = np.cos(azimuth), np.sin(azimuth)
        if elevation:
            orientations *= np.cos(elevation[0])[:, None]
            orientations[:, 2] = np.sin(elevation[0])
        step = int(record["step"])
        time = own_time(self._settings, self._settings.time_at(step))
        if units := self._settings.units:
            positions *= units.length
        return StoredFrame(step, time, float(record["energy"]), positions, orientations, images)


def step_of(record_start: bytes) -> int:
    return int.from_bytes(record_start[:8], "little")


def own_time(settings: RunSettings, time: float) -> float:
    """From τ to the unit in which the run was described."""
    return settings.units.restore(time, TIME) if settings.units else time


def time_text(settings: RunSettings, time: float) -> str:
    unit = f" {settings.units.time_unit}" if settings.units else ""
    return f"{own_time(settings, time):.12g}{unit}"
