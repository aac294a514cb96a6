"""The plugin against the nearest thing that stock LAMMPS offers, on one core.

The stock styles keep an attractive tail: they are a baseline for the cost, not the same physics.
"""

import argparse
from functools import partial

import numpy as np
from engine import CASES, in_double, launch, ours, relaxed
from timing import alternate, processor, ratios, spread, write_table

from pyorch.model.settings.timestep import PAPER_DT
from pyorch.simulation import RunDirectory

STOCK = """
dimension {dimension}
atom_style ellipsoid
read_data stock.data
pair_style gayberne 1.0 1.0 1.0 1.71
pair_coeff 1 1 1.0 1.0 1 1 1 1 1 1
neighbor 0.4 bin
fix 1 all brownian/asphere {kt} 123 rng gaussian {friction}
fix 2 all propel/self quat 24.0 qvector 1 0 0
timestep {dt}
run {steps}
"""
FRICTION = {
    2: "gamma_t_eigen 0.95557 1.09443 inf gamma_r_eigen inf inf 0.50164",
    3: "gamma_t_eigen 0.95557 1.09443 1.09443 gamma_r_eigen 0.50164 0.50164 0.50164",
}


def write_stock_data(run: RunDirectory) -> None:
    """The run's last frame as ellipsoids."""
    settings, shape = run.settings, run.settings.populations[0].shape
    frame = next(run.frames(len(run) - 1))
    x, y, z = frame.orientations.T
    quaternions = np.column_stack([1 + x, 0 * x, -z, y])  # turn the x axis into the orientation
    quaternions /= np.linalg.norm(quaternions, axis=1, keepdims=True)
    ids, edge = np.arange(1, len(x) + 1), settings.box
    depth = f"0 {edge}" if settings.dimension == 3 else "-0.5 0.5"
    with (run.path / "stock.data").open("w") as file:
        file.write(f"stock\n\n{len(x)} atoms\n{len(x)} ellipsoids\n1 atom types\n\n")
        file.write(f"0 {edge} xlo xhi\n0 {edge} ylo yhi\n{depth} zlo zhi\n\nAtoms\n\n")
        np.savetxt(file, np.column_stack([ids, frame.positions]), "%d 1 1 1 %.9f %.9f %.9f")
        file.write("\nEllipsoids\n\n")
        row = f"%d {shape.a} {shape.b} {shape.b}" + " %.12f" * 4
        np.savetxt(file, np.column_stack([ids, quaternions]), row)


def stock(run: RunDirectory) -> float:
    """Nanoseconds per particle and step, from the run's last frame."""
    write_stock_data(run)
    settings = run.settings
    deck = STOCK.format(
        dimension=settings.dimension,
        kt=settings.temperature,
        friction=FRICTION[settings.dimension],
        dt=PAPER_DT,
        steps=round(1.5e6 / settings.particles),
    )
    return launch(deck, run.path).cpu_nanoseconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds = parser.parse_args().rounds
    print(f"{processor()}. ns per particle and step: median (smallest–largest) of {rounds}.\n")
    rows = []
    for name, settings in CASES.items():
        run = relaxed(name, settings)
        contenders = {
            "stock": partial(stock, run),
            "mixed": partial(ours, run),
            "double": partial(ours, run, 3e7, edit=in_double),
        }
        times = alternate(contenders, rounds)
        times["ratio"] = ratios(times["stock"], times["mixed"])
        cells = {column: spread(values) for column, values in times.items()}
        rows.append({"case": name, "particles": settings.particles} | cells)
    write_table("speed", rows)


if __name__ == "__main__":
    main()
