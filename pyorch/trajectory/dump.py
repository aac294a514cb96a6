"""Plain text dumps."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pyorch.errors import PyorchError
from pyorch.trajectory.frame import Box, Frame


def read_dump(path: Path) -> Iterator[Frame]:
    try:
        for block in path.read_text().split("ITEM: TIMESTEP\n")[1:]:
            lines = block.splitlines()
            bounds = np.loadtxt(lines[4:7])
            rows = np.loadtxt(lines[8 : 8 + int(lines[2])], ndmin=2)
            names = lines[7].split()[2:]
            table = dict(zip(names, rows[np.argsort(rows[:, names.index("id")])].T, strict=True))
            zero = np.zeros(len(rows))
            x = np.column_stack([table.get(axis, zero) for axis in "xyz"])
            u = np.column_stack([table.get(f"mu{axis}", zero) for axis in "xyz"])
            yield Frame(
                int(lines[0]),
                table["id"].astype(int),
                x,
                u / np.linalg.norm(u, axis=1, keepdims=True) if u.any() else None,
                Box(bounds[:, 0], np.diag(bounds[:, 1] - bounds[:, 0])),
                table.get("type", zero + 1).astype(int),
                3 if np.ptp(x[:, 2]) else 2,
            )
    except (OSError, ValueError) as error:
        raise PyorchError(f"Cannot read {path}: {error}") from error
