"""energy.csv: a row of numbers for every frame that was sampled."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pyorch.errors import PyorchError
from pyorch.migrations.run_directory import EARLIER_VALUES
from pyorch.model.settings import RunSettings
from pyorch.trajectory.store import layout
from pyorch.trajectory.store.records import own_time

FIRST_COLUMNS = ("step", "time", "energy_per_particle")

Row = Mapping[str, float]


def row_at(step: int, energy: float, values: Row, settings: RunSettings) -> Row:
    """`values` are the deck's other numbers for that frame."""
    time = settings.time_at(step)
    row = {**dict(zip(FIRST_COLUMNS, (step, time, energy), strict=True)), **values}
    times = {name: own_time(settings, row[name]) for name in ("time", "dt") if name in row}
    return row | times | settings.scheduled(time)


def cells(row: Row, columns: Sequence[str]) -> list[float]:
    row = {**EARLIER_VALUES, **row}
    return [row.get(name, math.nan) for name in (*FIRST_COLUMNS, *columns)]


def header(columns: Sequence[str]) -> bytes:
    return (",".join([*FIRST_COLUMNS, *columns]) + "\n").encode()


def lines(rows: Iterable[Row], columns: Sequence[str]) -> bytes:
    return "".join(",".join(map(str, cells(row, columns))) + "\n" for row in rows).encode()


def read_table(file: Path, columns: Sequence[str], steps: range) -> NDArray[np.float64]:
    """The rows of these steps, with which the file must begin."""
    names = [*FIRST_COLUMNS, *columns]
    if not steps:
        return np.empty((0, len(names)))
    with suppress(OSError, ValueError, KeyError):
        first, *rest, _ = file.read_text().split("\n")
        if len(rest) >= len(steps):
            numbers = np.loadtxt(rest[: len(steps)], delimiter=",", ndmin=2).T
            found = {**EARLIER_VALUES, **dict(zip(first.split(","), numbers, strict=True))}
            table = np.column_stack(np.broadcast_arrays(*(found[name] for name in names)))
            if np.array_equal(table[:, 0], steps):
                return table
    raise PyorchError(
        f"{file} is missing or damaged. Restore it from a copy, or mend it from the frames with: "
        + layout.command(file.parent)
    )


def is_sound(file: Path, columns: Sequence[str], steps: range, size: int) -> bool:
    """Whether the first `size` bytes are exactly the header and the rows of these steps."""
    try:
        read_table(file, columns, steps)
        data = file.read_bytes()[:size]
    except (OSError, PyorchError):
        return False
    is_whole = len(data) == size and data.endswith(b"\n") and data.count(b"\n") == len(steps) + 1
    return is_whole and data.startswith(header(columns))


def surviving_rows(file: Path) -> dict[int, Row]:
    """By step, whichever lines are still whole rows."""
    text = file.read_text(errors="replace") if file.is_file() else ""
    first, *rest = text.split("\n")
    rows: dict[int, Row] = {}
    for line in rest[:-1]:
        with suppress(ValueError, KeyError, OverflowError):
            row = dict(zip(first.split(","), map(float, line.split(",")), strict=True))
            rows[int(row["step"])] = row | {"step": int(row["step"])}
    return rows
