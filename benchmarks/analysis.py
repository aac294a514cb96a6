"""Time g against freud's PMFTR12, and other observables, on one thread.

    python benchmarks/analysis.py [--rounds 5]

The programs alternate. Times are CPU milliseconds a frame: the median, and the range over the
rounds. The frames are random, at the densities of Φ 0.2 in a box of 256 and Φ 0.6 in one of 128,
and in three dimensions of Φ 0.4.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from timing import spread

import pyorch
from pyorch.files import write_csv
from pyorch.model.box import Box
from pyorch.model.frame import Frame

DILUTE = (13_244, 256.0)
DENSE = (9_934, 128.0)
TINY = (30, 10.0)
IN_SPACE = (10_000, 23.6)
TABLE = Path(__file__).parents[1] / "results" / "benchmarks" / "analysis.csv"
# pyorch keeps some counts in bytes until they are read. Each round pays for that, after fewer
# frames than any real use has.
FRAMES_PER_ROUND = 100
FREUD_FRAMES_PER_ROUND = 2


def random_frames(
    count: int, particles: int, box: float, seed: int, dimension: int = 2
) -> Iterable[Frame]:
    rng, used = np.random.default_rng(seed), np.arange(3) < dimension
    ids, cell = np.arange(1, particles + 1), Box.orthogonal(*[box] * dimension)
    for step in range(count):
        axes = rng.normal(size=(particles, 3)) * used
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        positions = box * rng.random((particles, 3)) * used
        yield Frame(step, ids, positions, axes, cell, np.ones_like(ids), dimension)


def milliseconds_per_frame(
    add: Callable[[Frame], object], frames: Iterable[Frame], finish: Callable[[], object] = tuple
) -> float:
    frames = list(frames)
    start = time.process_time()
    for frame in frames:
        add(frame)
    finish()
    return 1e3 * (time.process_time() - start) / len(frames)


def milliseconds_for(name: str, frames: list[Frame], **options: object) -> float:
    return milliseconds_per_frame(
        id, frames, lambda: pyorch.measure(name, frames, **options).result()
    )


def freud_counter() -> Callable[[Frame], object]:
    import freud

    freud.parallel.set_num_threads(1)
    # freud has even bins only; the number is the paper's.
    peer = freud.pmft.PMFTR12(r_max=10, bins=(740, 180, 180))

    def add(frame: Frame) -> None:
        edge = frame.box.lengths[0]
        points = frame.positions - [edge / 2, edge / 2, 0]
        angles = np.arctan2(frame.orientations[:, 1], frame.orientations[:, 0])
        peer.compute((freud.Box.square(edge), points), angles, reset=False)

    return add


def compute_and_save_g() -> None:
    total = pyorch.Measurement("pairdist")
    for frame in random_frames(FRAMES_PER_ROUND, *DILUTE, seed=0):
        total.add(frame)
    with tempfile.TemporaryDirectory() as folder:
        pyorch.save_result(total.result(), Path(folder) / "g.h5")


def peak_megabytes() -> float:
    """Of a process that does nothing but compute and save g."""
    subprocess.run([sys.executable, __file__, "--memory"], check=True)
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, choices=range(1, 101), metavar="N")
    parser.add_argument("--memory", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    warnings.simplefilter("ignore", pyorch.PyorchWarning)  # the shape is assumed
    if options.memory:
        compute_and_save_g()
        return

    memory = peak_megabytes()
    total, peer = pyorch.Measurement("pairdist"), freud_counter()
    for add in (total.add, peer):  # the first frame allocates
        milliseconds_per_frame(add, random_frames(1, *DILUTE, seed=0))
    times = defaultdict(list)
    for seed in range(1, options.rounds + 1):
        frames = list(random_frames(FRAMES_PER_ROUND, *DILUTE, seed))
        dense, tiny = list(random_frames(10, *DENSE, seed)), list(random_frames(300, *TINY, seed))
        space = list(random_frames(10, *IN_SPACE, seed, dimension=3))
        ours = milliseconds_per_frame(total.add, frames, total.observable.settle)
        theirs = milliseconds_per_frame(peer, frames[:FREUD_FRAMES_PER_ROUND])
        found = {
            "pairdist of 13,244 particles on the paper's bins (ms)": ours,
            "the same by freud's PMFTR12 (ms)": theirs,
            "their ratio (target: at least 10)": theirs / ours,
            "pairdist3d of 10,000 particles, r < 3 (ms; target: under 50)": milliseconds_for(
                "pairdist3d", space, r_max=3
            ),
            "order of 9,934 particles (ms; target: under 30)": milliseconds_for("order", dense),
            "clusters of 9,934 particles (ms)": milliseconds_for("clusters", dense, each=True),
            "clusters of 30 particles (ms)": milliseconds_for("clusters", tiny, each=True),
            "peak memory of pairdist, with saving (MB; target: under 1000)": memory,
        }
        for name, value in found.items():
            times[name].append(value)
    for name, values in times.items():
        print(f"{name:<64}{spread(values)}")
    table = pd.DataFrame(times).agg(["median", "min", "max"]).T.round(2)
    write_csv(TABLE, table.rename_axis("quantity").reset_index())


if __name__ == "__main__":
    main()
