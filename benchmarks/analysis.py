"""Time g against freud's PMFTR12, and other observables, on one thread.

    python benchmarks/analysis.py [--rounds 7]

The programs alternate. Times are CPU milliseconds a frame: the median, and the range over the
rounds. The frames are random, at the densities of Φ 0.2 in a box of 256 and Φ 0.6 in one of 128.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from timing import ratios, spread

import pyorch
from pyorch.model.box import Box
from pyorch.model.frame import Frame

DILUTE = (13_244, 256.0)
DENSE = (9_934, 128.0)
TINY = (30, 10.0)
# pyorch keeps some counts in bytes until they are read. Each round pays for that, after fewer
# frames than any real use has.
FRAMES_PER_ROUND = 100
FREUD_FRAMES_PER_ROUND = 2


def random_frames(count: int, particles: int, box: float, seed: int) -> Iterable[Frame]:
    rng = np.random.default_rng(seed)
    ids = np.arange(1, particles + 1)
    for step in range(count):
        angles = rng.uniform(0, 2 * np.pi, particles)
        orientations = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(particles)])
        positions = rng.random((particles, 3)) * [box, box, 0]
        yield Frame(step, ids, positions, orientations, Box.orthogonal(box, box), np.ones_like(ids))


def milliseconds_per_frame(
    add: Callable[[Frame], object], frames: Iterable[Frame], finish: Callable[[], object] = tuple
) -> float:
    frames = list(frames)
    start = time.process_time()
    for frame in frames:
        add(frame)
    finish()
    return 1e3 * (time.process_time() - start) / len(frames)


def milliseconds_for_clusters(frames: list[Frame]) -> float:
    return milliseconds_per_frame(id, frames, lambda: pyorch.find_clusters(frames))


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
    total = pyorch.PairDistribution()
    for frame in random_frames(FRAMES_PER_ROUND, *DILUTE, seed=0):
        total.add(frame)
    with tempfile.TemporaryDirectory() as folder:
        pyorch.save_result(total.result(), Path(folder) / "g.h5")


def peak_megabytes() -> float:
    """Of a process that does nothing but compute and save g."""
    subprocess.run([sys.executable, __file__, "--memory"], check=True)
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6


def report(name: str, values: list[float], unit: str) -> None:
    print(f"{name:<44}{spread(values)} {unit}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7, choices=range(1, 101), metavar="N")
    parser.add_argument("--memory", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    warnings.simplefilter("ignore", pyorch.PyorchWarning)  # the shape is assumed
    if options.memory:
        compute_and_save_g()
        return

    memory = peak_megabytes()
    total, peer = pyorch.PairDistribution(), freud_counter()
    for add in (total.add, peer):  # the first frame allocates
        milliseconds_per_frame(add, random_frames(1, *DILUTE, seed=0))
    ours, theirs, order, clusters, tiny = [], [], [], [], []
    for seed in range(1, options.rounds + 1):
        frames = list(random_frames(FRAMES_PER_ROUND, *DILUTE, seed))
        ours.append(milliseconds_per_frame(total.add, frames, lambda: total.counts))
        theirs.append(milliseconds_per_frame(peer, frames[:FREUD_FRAMES_PER_ROUND]))
        dense = list(random_frames(10, *DENSE, seed))
        order.append(milliseconds_per_frame(pyorch.OrderParameters().add, dense))
        clusters.append(milliseconds_for_clusters(dense))
        tiny.append(milliseconds_for_clusters(list(random_frames(300, *TINY, seed))))

    print(f"g of {DILUTE[0]:,} particles, r < 10, 740 × 180 × 180 bins")
    report("  pyorch", ours, "ms")
    report("  freud PMFTR12", theirs, "ms")
    report("  ratio (target: at least 10)", ratios(theirs, ours), "×")
    print(f"{'  peak memory, with saving (target: < 1000)':<44}{memory:8.0f} MB")
    print(f"Order parameters of {DENSE[0]:,} particles")
    report("  pyorch (target: < 30)", order, "ms")
    print("Clusters, with all three tables")
    report(f"  {DENSE[0]:,} particles", clusters, "ms")
    report(f"  {TINY[0]} particles", tiny, "ms")


if __name__ == "__main__":
    main()
