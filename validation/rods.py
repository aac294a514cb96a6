"""Compare rods with results from outside, and see whether their taper matters.

    python validation/rods.py hard virial taper --out runs/rods

hard    Passive rods of kappa 6 in 3D against the hard spherocylinders of McGrother, Williamson and
        Jackson (J. Chem. Phys. 104, 6755).
virial  The second virial coefficient of both bodies, from a dilute run and by quadrature.
taper   Polar order and cluster sizes of swimming rods for three tapers, at two states.

Each writes results/validation/rods-NAME.csv. The same command continues the runs.
"""

import argparse
import itertools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.stats import qmc

import pyorch

RESULTS = Path(__file__).parents[1] / "results/validation"
Row = dict[str, object]

# Φ: Pv/kT and the nematic order.
MCGROTHER = {
    0.310: (2.53, 0.04),
    0.352: (3.63, 0.05),
    0.400: (5.05, 0.17),
    0.436: (5.80, 0.71),
    0.448: (6.20, 0.75),
}
# At kT = ε the repulsion acts like a hard wall this far beyond contact, in its own widths.
HARD_WALL = 0.0156


def hard(out: Path) -> Iterator[Row]:
    """Φ and v are those of the hard body that the soft, tapered rod stands for."""
    sigma0, taper = 0.2, 0.01
    shape = pyorch.Shape.from_kappa(6, body="rod")
    middle, tip = (
        shape.b * math.sqrt(1 - share * taper) + HARD_WALL * sigma0 for share in (2 / 3, 2)
    )
    volume = math.pi * (shape.straight_length * middle**2 / 4 + tip**3 / 6)
    for phi, (pressure, order) in MCGROTHER.items():
        # Near the transition, a start from either side shows how far a run is from equilibrium.
        starts = ["random"] * (phi <= 0.4) + ["aligned"] * (phi >= 0.4)
        for initial in starts:
            time = 6 if phi < 0.4 else 12
            settings = pyorch.RunSettings(
                body="rod", kappa=6, sigma0=sigma0, taper=taper, propulsion=0, kt=1,
                phi=phi * shape.measure(3) / volume, box=9, dimension=3, initial=initial,
                dt="auto", time=time, equilibrate=time / 2, sample_every=time / 1000,
            )  # fmt: skip
            run = pyorch.run(settings, out / f"phi{phi}_{initial}", progress=False)
            found = pyorch.measure("pressure", run).scalars()["pressure_bulk"]
            axes = pyorch.read(run).stack("orientations")
            tensors = np.einsum("fia,fib->fab", axes, axes) / axes.shape[1]
            yield {
                "phi": phi,
                "start": initial,
                "pressure": found.value * volume,
                "pressure_error": found.error * volume,
                "published_pressure": pressure,
                "percent_off": 100 * (found.value * volume / pressure - 1),
                "order": np.mean(1.5 * np.linalg.eigvalsh(tensors)[:, -1] - 0.5),
                "published_order": order,
            }


def virial_coefficients(shape: pyorch.Shape, dimension: int) -> tuple[float, float]:
    """B2 and B3 at kT = ε, from Mayer's function on Sobol points."""
    reach = shape.a + 0.125
    points = qmc.Sobol(dimension + 2, seed=1).random_base2(21)
    places = reach * (2 * points[:, :dimension] - 1)
    z, angle = (2 * points[:, -2] - 1) * (dimension == 3), 2 * np.pi * points[:, -1]
    axes = np.column_stack([*np.sqrt(1 - z**2) * [np.cos(angle), np.sin(angle)], z])[:, :dimension]

    def mayer(separation: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return np.expm1(-pyorch.pair_energy(separation, u, v, shape))

    f = mayer(places, np.eye(dimension)[0], axes)
    second = -f.mean() * (2 * reach) ** dimension / 2
    # Two partners of one particle, each drawn by its weight, and whether they overlap too.
    i, j = np.random.default_rng(1).choice(len(f), (2, 200_000), p=f / f.sum())
    return second, -4 / 3 * second**2 * mayer(places[j] - places[i], axes[i], axes[j]).mean()


def dilute_gas(
    shape: pyorch.Shape, count: int, box: float, dimension: int
) -> tuple[np.ndarray, ...]:
    """Random particles, of which close pairs survive with their Boltzmann factor.

    The usual start pushes such pairs apart instead. In the plane, the excess of neighbours that
    this leaves fades only as 1/t, and would raise the pressure by several percent.
    """
    random = np.random.default_rng(1)
    places, axes = box * random.random((count, dimension)), random.normal(size=(count, dimension))
    i, j = KDTree(places, boxsize=box).query_pairs(shape.a + 0.125, output_type="ndarray").T
    separations = (places[j] - places[i] + box / 2) % box - box / 2
    energies = pyorch.pair_energy(separations, axes[i], axes[j], shape)
    kept = np.setdiff1d(np.arange(count), j[energies > random.exponential(size=len(i))])
    return places[kept], axes[kept]


def virial(out: Path) -> Iterator[Row]:
    """The run gives B2 + B3·ρ. The small share of B3 is taken off by quadrature."""
    for body, (dimension, box) in itertools.product(("spheroid", "rod"), [(2, 360), (3, 50)]):
        start = dilute_gas(pyorch.Shape.from_kappa(4, body=body), 3500, box, dimension)
        settings = pyorch.settings_from({
            "body": body, "kappa": 4, "propulsion": 0, "kt": 1, "box": box, "initial": start,
            "dt": "auto", "time": 10.5, "equilibrate": 0.5, "sample_every": 0.005,
        })  # fmt: skip
        run = pyorch.run(settings, out / f"{body}_{dimension}d", progress=False)
        found = pyorch.measure("pressure", run).scalars()["pressure_virial"]
        density = settings.particles / settings.free_space
        second, third = virial_coefficients(settings.shape, dimension)
        simulated = found.value / density**2 - third * density
        yield {
            "body": body,
            "dimension": dimension,
            "b2": simulated,
            "b2_error": found.error / density**2,
            "quadrature": second,
            "percent_off": 100 * (simulated / second - 1),
            "percent_b3": 100 * third * density / second,
        }


def taper(out: Path) -> Iterator[Row]:
    """The errors come from the scatter of independent runs."""
    for (kappa, pe, phi), share in itertools.product(
        [(5, 64, 0.4), (10, 16, 0.3)], (0.02, 0.05, 0.1)
    ):
        repeats = []
        for seed in range(1, 7):
            settings = pyorch.RunSettings(
                body="rod", kappa=kappa, taper=share, pe=pe, phi=phi, box=40, seed=seed,
                dt="auto", time=50, equilibrate=15, sample_every=0.25,
            )  # fmt: skip
            run = pyorch.run(settings, out / f"kappa{kappa}_taper{share}_{seed}", progress=False)
            scalars = (
                pyorch.measure("order", run).scalars() | pyorch.measure("clusters", run).scalars()
            )
            names = ("polar_local", "polar_global", "mean_cluster_size", "largest_cluster_fraction")
            repeats.append({name: scalars[name].value for name in names})
        table = pd.DataFrame(repeats)
        errors = table.sem().add_suffix("_error")
        yield {"kappa": kappa, "pe": pe, "phi": phi, "taper": share, **table.mean(), **errors}


def main() -> None:
    checks = {check.__name__: check for check in (hard, virial, taper)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("checks", nargs="+", choices=checks)
    parser.add_argument("--out", type=Path, required=True)
    arguments = parser.parse_args()
    RESULTS.mkdir(parents=True, exist_ok=True)
    for name in arguments.checks:
        table = pd.DataFrame(checks[name](arguments.out / name))
        table.to_csv(RESULTS / f"rods-{name}.csv", index=False, float_format="%.4g")
        print(table.to_string(index=False, float_format="%.4g"))


if __name__ == "__main__":
    main()
