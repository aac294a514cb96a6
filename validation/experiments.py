"""Check light patterns, tumbles and the pressure against exact results.

    python validation/experiments.py --out runs/experiments

The exit code is 0 only if every check passes. The same command continues the runs.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pyorch
from pyorch.analysis.statistics import mean_with_error

ERRORS_ALLOWED = 4


class Check(NamedTuple):
    name: str
    found: float
    error: float
    exact: float


def density_in_a_pattern(out: Path) -> Iterator[Check]:
    """Free swimmers reach ρ ∝ 1/v. With v ∝ 1 + c·cos kx, ⟨cos kx⟩ = (√(1 − c²) − 1)/c."""
    cells = (np.arange(128) + 0.5) / 128
    patterns = {
        "formula": "24*(1 + 0.5*cos(2*pi*x/Lx))",
        "array": 24 * (1 + 0.5 * np.cos(2 * np.pi * cells)),
    }
    for name, propulsion in patterns.items():
        settings = pyorch.RunSettings(
            pe=1000, phi=0.002, box="24x8000", propulsion=propulsion, tumble=2, dt="auto",
            time=105, equilibrate=5,
        )  # fmt: skip
        x = pyorch.read(pyorch.run(settings, out / name)).stack("positions")[..., 0]
        mean = mean_with_error(np.cos(2 * np.pi * x / 24).mean(axis=1))
        yield Check(f"⟨cos kx⟩ in a light {name}", mean.mean, mean.error, 2 * (0.75**0.5 - 1))


def loss_of_direction(out: Path) -> Iterator[Check]:
    """⟨u(t)·u(0)⟩ = exp(−((d − 1)·D_R + tumble + 2·reverse)·t)."""
    for dimension, box in ((2, 600), (3, 60)):
        settings = pyorch.RunSettings(
            pe=16, phi=0.001, box=box, dimension=dimension, tumble=1.5, reverse=0.5, dt="auto",
            time=50, sample_every=0.25,
        )  # fmt: skip
        u = pyorch.read(pyorch.run(settings, out / f"tumbles-{dimension}d")).stack("orientations")
        mean = mean_with_error(np.sum(u[1:] * u[:-1], axis=2).mean(axis=1))
        diffusion = settings.temperature / settings.populations[0].friction.rotational
        exact = np.exp(-((dimension - 1) * diffusion + 1.5 + 2 * 0.5) * 0.25)
        yield Check(f"⟨u(t)·u(0)⟩ in {dimension}D", mean.mean, mean.error, exact)


def pressure_of_spheres(out: Path) -> Iterator[Check]:
    """Spheres have an equation of state: the pressure on a wall is that of the bulk."""
    cases = {
        "2D": {"phi": 0.3, "box": "24x32"},
        "2D with tumbles": {"phi": 0.3, "box": "24x32", "tumble": 6, "reverse": 2},
        "3D": {"phi": 0.15, "box": "8x20x8"},
    }
    for name, values in cases.items():
        settings = pyorch.RunSettings(
            pe=2, kappa=1, walls="y", dt="auto", time=65, equilibrate=5, sample_every=0.02, **values
        )
        run = pyorch.run(settings, out / f"pressure-{name.replace(' ', '-')}")
        table = pyorch.measure("pressure", run).result()
        excess = mean_with_error(table["pressure_wall"] - table["pressure_bulk"])
        bulk = table["pressure_bulk"].mean()
        yield Check(f"wall/bulk in {name}", 1 + excess.mean / bulk, excess.error / bulk, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True)
    out = parser.parse_args().out
    failures = 0
    for checks in (density_in_a_pattern, loss_of_direction, pressure_of_spheres):
        for name, found, error, exact in checks(out):
            passes = abs(found - exact) < ERRORS_ALLOWED * error
            failures += not passes
            verdict = "ok" if passes else "FAILED"
            print(
                f"{verdict:<7}{name:<32}{found:8.4f} ± {error:.4f}, exact {exact:.4f}", flush=True
            )
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
