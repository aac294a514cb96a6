"""Time reading the same text dump with pyorch and with MDAnalysis, and then other formats.

    python benchmarks/reading.py [--rounds 5]

The programs alternate. Each opens the file and reads every frame's positions and orientations,
sorted by id. Times are CPU milliseconds a frame: the median, and the range over the rounds. The
rows are unsorted and have LAMMPS's default six digits.
"""

import argparse
import gzip
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import MDAnalysis
import numpy as np
from timing import alternate, processor, ratios, spread

import pyorch

PARTICLES, BOX, FRAMES = 9_934, 128, 40


def write_dump(path: Path) -> None:
    random = np.random.default_rng(1)
    zeros = np.zeros(PARTICLES)
    with path.open("w") as file:
        for step in range(FRAMES):
            ids, angles = random.permutation(PARTICLES) + 1, random.uniform(0, 2 * np.pi, PARTICLES)
            x, y = random.uniform(0, BOX, (2, PARTICLES))
            header = (
                f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{PARTICLES}\n"
                f"ITEM: BOX BOUNDS pp pp pp\n0 {BOX}\n0 {BOX}\n-0.5 0.5\n"
                "ITEM: ATOMS id type x y z mux muy muz"
            )
            rows = [ids, zeros + 1, x, y, zeros, np.cos(angles), np.sin(angles), zeros]
            np.savetxt(file, np.transpose(rows), "%g", header=header, comments="")


def with_pyorch(path: Path) -> float:
    return sum(frame.positions[0, 0] for frame in pyorch.read(path))


def with_mdanalysis(path: Path, columns: list[str] | None) -> float:
    universe = MDAnalysis.Universe(str(path), format="LAMMPSDUMP", additional_columns=columns)
    return sum(float(ts.positions[0, 0]) for ts in universe.trajectory)


def milliseconds(work: Callable[[], float]) -> float:
    start = time.process_time()
    work()
    return (time.process_time() - start) * 1e3 / FRAMES


def other_formats(dump: Path, rounds: int) -> None:
    """The same frames as GSD, as extended XYZ and as a tracking table."""
    frames = pyorch.read(dump, shape=(2, 1))
    gsd, xyz, table = (dump.with_suffix(suffix) for suffix in (".gsd", ".xyz", ".csv"))
    pyorch.export(frames, gsd)
    keys = f'Lattice="{BOX} 0 0 0 {BOX} 0 0 0 1" Properties=id:I:1:pos:R:3:dipole:R:3'
    with xyz.open("w") as blocks, table.open("w") as rows:
        rows.write("frame,particle,x,y,z,ux,uy,uz\n")
        for frame in frames:
            values = np.c_[frame.ids, frame.positions, frame.orientations]
            np.savetxt(blocks, values, "%g", header=f"{PARTICLES}\n{keys}", comments="")
            np.savetxt(rows, np.c_[np.full(PARTICLES, frame.step), values], "%g", ",")
    print("\n| Format | pyorch | Peak memory, bytes a row |\n| --- | --- | --- |")
    for path in (dump, gsd, xyz, table):
        times = [milliseconds(partial(with_pyorch, path)) for _ in range(rounds)]
        tracemalloc.start()
        with_pyorch(path)
        peak = tracemalloc.get_traced_memory()[1] / (FRAMES * PARTICLES)
        tracemalloc.stop()
        print(f"| {path.suffix} | {spread(times)} | {peak:.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    warnings.filterwarnings("ignore", module="MDAnalysis")
    print(f"{processor()}; MDAnalysis {MDAnalysis.__version__}; {FRAMES} frames of {PARTICLES:,}")
    with tempfile.TemporaryDirectory() as folder:
        plain, packed = Path(folder, "frames.dump"), Path(folder, "frames.dump.gz")
        write_dump(plain)
        packed.write_bytes(gzip.compress(plain.read_bytes(), 6))
        np.testing.assert_allclose(with_pyorch(plain), with_mdanalysis(plain, None), rtol=1e-6)
        dipole = ["mux", "muy", "muz"]
        cases = {
            "text": (plain, dipole),
            "text, MDAnalysis without orientations": (plain, None),
            "gzip": (packed, dipole),
        }
        print("| Dump | pyorch | MDAnalysis | Ratio |\n| --- | --- | --- | --- |")
        for name, (path, columns) in cases.items():
            contenders = {
                "ours": partial(milliseconds, partial(with_pyorch, path)),
                "theirs": partial(milliseconds, partial(with_mdanalysis, path, columns)),
            }
            ours, theirs = alternate(contenders, rounds).values()
            print(
                f"| {name} | {spread(ours)} | {spread(theirs)} | {spread(ratios(theirs, ours))} |"
            )
        other_formats(plain, rounds)


if __name__ == "__main__":
    main()
