"""How well `pyorch.calibrate` recovers the settings of simulated films, and how long it takes.

    python validation/calibration.py                  # 24 small films, in about five minutes
    python validation/calibration.py --cells 1000 --frames 300 --films 3

Each film shows the middle of a larger box, with noise of 0.1 widths and 3°, and 5 % of gaps. It is
written as a tracker's table, by code that shares nothing with the calibration. Every other film
has a harder repulsion than the calibration's own simulations. The command continues where it
stopped, and fails if a target is missed.
"""

import argparse
import itertools
import math
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import pyorch
from pyorch.files import write_csv

TABLE = Path(__file__).parents[1] / "results" / "validation" / "calibration.csv"
INTERVALS = (0.05, 0.05, 0.1, 0.05, 0.025, 0.05, 0.05)
UNITS = {"length": "um", "width": "um", "speed": "um/s", "diffusion": "um^2/s"}
UNITS |= dict.fromkeys(("rotational_diffusion", "tumble", "reverse"), "/s")
SHORT = {"length": 3, "width": 0.8, "speed": 18, "rotational_diffusion": 0.4, "diffusion": 0.2}
LONG = {"length": 4.5, "width": 0.9, "length_spread": 0.27, "speed": 25}
LONG |= {"rotational_diffusion": 0.15, "diffusion": 0.1}
KINDS = {"short": SHORT, "long": LONG, "tumbling": SHORT | {"tumble": 1, "reverse": 0.3}}
ORDER = ("short", "long", "tumbling", "long", "short", "short")  # tumbles need far smaller steps
DENSITIES = (0.3, 0.02, 0.2, 0.1)
# The largest relative miss, the share of misses within two errors, and the seconds for one film.
TOLERANCES, COVERAGE, SECONDS = {"speed": 0.05, "rotational_diffusion": 0.2}, 0.9, 300


def interval_of(number: int) -> float:
    return INTERVALS[number % len(INTERVALS)]


def film(truth: dict[str, float], number: int, cells: int, frames: int, file: Path) -> float:
    """Write the table, and return the edge of its view."""
    length, width = truth["length"], truth["width"]
    edge = math.sqrt(cells * ((length - width) * width + math.pi * width**2 / 4) / truth["phi"])
    settings = {n: f"{value} {UNITS[n]}" if n in UNITS else value for n, value in truth.items()}
    settings |= {"body": "rod", "box": f"{1.15 * edge} um", "dt": "auto", "seed": 100 + number}
    settings |= {"sigma0": "0.6 sigma0"} if number % 2 else {}
    times = {"sample_every": 1, "equilibrate": 200, "time": 200 + frames}
    settings |= {name: f"{count * interval_of(number):.9g} s" for name, count in times.items()}
    run = pyorch.read(pyorch.run(settings, file.with_name("run"), progress=False))

    random, parts = np.random.default_rng(number), []
    visits, was_inside = np.zeros((2, run[0].count), int)
    for index, frame in enumerate(run):
        x, y = (frame.positions[:, :2] + random.normal(0, 0.1 * width, (frame.count, 2))).T
        angle = np.arctan2(frame.orientations[:, 1], frame.orientations[:, 0])
        angle += random.normal(0, math.radians(3), frame.count)
        is_inside = (x > 0) & (x < edge) & (y > 0) & (y < edge)
        visits += is_inside & (was_inside == 0)
        was_inside = is_inside.astype(int)
        columns = {"frame": index, "particle": frame.ids + frame.count * visits, "x": x, "y": y}
        columns["angle"] = angle % np.pi if number % 5 == 4 else angle
        columns["length"] = frame.lengths + random.normal(0, 0.1 * width, frame.count)
        columns["width"] = frame.widths + random.normal(0, 0.05 * width, frame.count)
        parts.append(pd.DataFrame(columns)[is_inside & (random.random(frame.count) > 0.05)])
    pd.concat(parts).round(4).to_csv(file, index=False)
    return edge


def trial(number: int, cells: int, frames: int) -> list[dict[str, object]]:
    kind, phi = ORDER[number % len(ORDER)], DENSITIES[(number + number // 12) % 4]
    truth = KINDS[kind] | {"phi": phi}
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "film.csv")
        edge = film(truth, number, cells, frames, table)
        options = {"scale": "1um", "timestep": f"{interval_of(number)}s", "view": f"{edge}x{edge}"}
        options["head"] = "none" if number % 5 == 4 else "given"
        began = sum(os.times()[:4])
        found = pyorch.calibrate(table, body="rod", progress=False, seed=10 * number + 1, **options)
        seconds = sum(os.times()[:4]) - began
    truth |= {"position_noise": 0.1 * truth["width"], "angle_noise": math.radians(3)}
    facts = {"film": number, "cells": cells, "frames": frames, "kind": kind, "phi": phi}
    facts["interval"] = interval_of(number)
    facts |= {"free_share": round(found.free_share, 4), "cpu_seconds": round(seconds, 1)}
    return [
        facts
        | {"name": name, "truth": round(truth.get(name, 0), 6), "reliable": each.reliable}
        | {"value": float(f"{each.value:.6g}"), "error": float(f"{each.error:.3g}")}
        for name, each in found.items()
    ]


def judge(table: pd.DataFrame) -> bool:
    miss = (table.value - table.truth).abs()
    table = table.assign(
        share=miss / table.truth.replace(0, np.nan), within=miss <= 2 * table.error
    )
    summary = table.groupby("name", sort=False).agg(
        known=("value", "count"),
        largest_miss=("share", "max"),
        within_two_errors=("within", "mean"),
    )
    print(summary.round(3).to_string())
    print(table.groupby(["cells", "frames"]).cpu_seconds.max().to_string())
    is_close = all(summary.largest_miss[name] < limit for name, limit in TOLERANCES.items())
    is_covered = min(table.within.mean(), *summary.within_two_errors[list(TOLERANCES)]) >= COVERAGE
    return bool(is_close and is_covered and table.cpu_seconds.max() < SECONDS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, default in (("--films", 24), ("--cells", 300), ("--frames", 200)):
        parser.add_argument(name, type=int, default=default)
    parser.add_argument("--out", type=Path, default=TABLE)
    options = parser.parse_args()
    rows = pd.read_csv(options.out).to_dict("records") if options.out.exists() else []
    done = {(row["film"], row["cells"], row["frames"]) for row in rows}
    for case in itertools.product(range(options.films), [options.cells], [options.frames]):
        if case not in done:
            rows += trial(*case)
            write_csv(options.out, pd.DataFrame(rows))
    sys.exit(0 if judge(pd.DataFrame(rows)) else "A target was missed.")


if __name__ == "__main__":
    main()
