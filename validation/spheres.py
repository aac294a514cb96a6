"""Compare active spheres (kappa 1) with the results of another code, in 2D and 3D.

    python validation/spheres.py --out runs/spheres

spheres.csv holds the swim speed, the energy and the virial pressure that follow from the published
fits of −g·U′ (MIT licence): github.com/jjegg01/abp.spherical2d.pairdistribution and
github.com/StephanBroeker/abp.spherical3d.pairdistribution. Their Pe is three times ours. The
accuracy of those fits is not stated, so this gives no verdict. It writes the differences to
results/validation/spheres.csv. The same command continues the runs.
"""

import argparse
from pathlib import Path

import pandas as pd

import pyorch
from pyorch.analysis.statistics import Scalar

QUANTITIES = ("swim_speed", "energy", "pressure")
BOXES = {2: 64, 3: 16}
EQUILIBRATE = 8.0
TABLE = Path(__file__).parents[1] / "results/validation/spheres.csv"


def measured(settings: pyorch.RunSettings, out: Path) -> dict[str, Scalar]:
    run = pyorch.run(settings, out)
    pressure = pyorch.measure("pressure", run).scalars()
    (kind,), dimension = settings.populations, settings.dimension
    # The swim pressure is ρ F_A v/(d (d − 1) D_R).
    rotational_diffusion = settings.temperature / kind.friction.rotational
    per_speed = settings.particles / settings.free_space * kind.propulsion
    per_speed /= dimension * (dimension - 1) * rotational_diffusion
    swim = pressure["pressure_swim"]
    energy = pyorch.time_averages(pd.DataFrame({"energy": run.energies()[1]})).iloc[0]
    return {
        "swim_speed": Scalar(swim.value / per_speed, swim.error / per_speed, swim.reliable),
        "energy": Scalar(energy["mean"], energy["error"], energy["reliable"]),
        "pressure": pressure["pressure_virial"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--time", type=float, default=48, help="of each run, in τ")
    parser.add_argument("--dt", default="auto", help="a number runs the paper's scheme")
    parser.add_argument("--where", default="phi > 0", help='some rows, as "pe == 10 and phi > 0.3"')
    parser.add_argument("--table", type=Path, default=TABLE)
    arguments = parser.parse_args()

    rows = []
    for row in (
        pd.read_csv(Path(__file__).with_name("spheres.csv")).query(arguments.where).itertuples()
    ):
        settings = pyorch.RunSettings(
            pe=row.pe,
            phi=row.phi,
            kappa=1,
            dimension=row.dimension,
            box=BOXES[row.dimension],
            dt=arguments.dt,
            time=arguments.time,
            equilibrate=EQUILIBRATE,
        )
        found = measured(settings, arguments.out / f"{row.dimension}d_pe{row.pe}_phi{row.phi}")
        cells = {"dimension": row.dimension, "pe": row.pe, "phi": row.phi}
        for name in QUANTITIES:
            ours, theirs = found[name], getattr(row, name)
            cells |= {
                name: ours.value,
                f"{name}_percent_off": 100 * (ours.value / theirs - 1),
                f"{name}_percent_error": 100 * ours.error / theirs,
                f"{name}_reliable": ours.reliable,
            }
        rows.append(cells)
    table = pd.DataFrame(rows)
    arguments.table.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(arguments.table, index=False, float_format="%.4g")
    print(table.to_string(index=False, float_format="%.4g"))


if __name__ == "__main__":
    main()
