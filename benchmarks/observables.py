"""CPU milliseconds a frame for every registered observable, at 10,000 and 100,000 particles.

python benchmarks/observables.py [NAME ...]
"""

import os
import sys
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # its idle threads spin, which would count as CPU time

import numpy as np
import pandas as pd

import pyorch
from pyorch.analysis import registry
from pyorch.files import write_csv

PHI, FRAMES = 0.4, 7
TABLE = Path(__file__).parents[1] / "results" / "benchmarks" / "observables.csv"


def frames(count: int) -> list[pyorch.Frame]:
    """Random axes on a jittered lattice, which has no deep overlaps."""
    rng, side = np.random.default_rng(1), round(count**0.5)
    shape = pyorch.Shape.from_kappa(2)
    spacing = (shape.measure(2) / PHI) ** 0.5
    sites = spacing * np.indices((side, side, 1)).reshape(3, -1).T
    made = []
    for step in range(FRAMES):
        angles = rng.random(side**2) * 2 * np.pi
        axes = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        made.append(
            pyorch.Frame(
                step,
                np.arange(1, side**2 + 1),
                sites + 0.1 * np.roll(axes, 1, axis=0),
                axes,
                pyorch.Box.orthogonal(side * spacing, side * spacing),
                np.ones(side**2, np.int64),
                context=pyorch.Context(shapes={1: shape}),
            )
        )
    return made


def milliseconds(name: str, source: list[pyorch.Frame]) -> float:
    measurement, times = pyorch.Measurement(name), []
    for frame in source:
        before = time.process_time()
        measurement.add(frame)
        times.append(time.process_time() - before)
    return np.nan if measurement.failure else 1e3 * float(np.median(times[2:]))


if __name__ == "__main__":
    sources = [frames(count) for count in (10_000, 100_000)]
    names = sys.argv[1:] or registry.names()
    rows = [(name, *(milliseconds(name, source) for source in sources)) for name in names]
    table = pd.DataFrame(rows, columns=["observable", "ms_at_10000", "ms_at_100000"]).dropna()
    print(table.round(1).to_string(index=False))
    if not sys.argv[1:]:
        write_csv(TABLE, table.round(1))
