"""Check patterns, tumbles, pressure, flows, alignment, sensing and barriers against exact results.

    python validation/exact_results.py [NAME ...]

The exit code is 0 only if every check passes. The same command continues the runs.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from channel_equation import channel_density
from scipy import special

import pyorch
from pyorch.analysis.statistics import mean_with_error

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "results" / "validation" / "exact_results.csv"
ERRORS_ALLOWED = 4


class Check(NamedTuple):
    name: str
    found: float
    error: float
    exact: float
    slack: float = 0.0  # for what the exact result leaves out
    must_differ: bool = False

    @property
    def passes(self) -> bool:
        agrees = abs(self.found - self.exact) < ERRORS_ALLOWED * self.error + self.slack
        return bool(agrees != self.must_differ)


def ideal_swimmers(count: int, box: tuple[float, float], boundary: str, lines: str) -> Any:
    """A plain deck without a pair style, for results that hold for particles which never meet."""
    from lammps import lammps

    engine = lammps(cmdargs=["-screen", "none", "-log", "none"])
    margin = 2 * ("f" in boundary)
    engine.commands_string(f"""
        dimension 2
        boundary {boundary} p
        atom_style hybrid sphere dipole
        atom_modify map array
        region box block 0 {box[0]} 0 {box[1]} -0.5 0.5
        region start block 0 {box[0]} {margin} {box[1] - margin} -0.5 0.5
        create_box 1 box
        mass * 1
        create_atoms 1 random {count} 1 start
        set group all dipole/random 2 1
        {lines}
    """)
    return engine


def positions_after(engine: Any, steps: int) -> np.ndarray:
    engine.command(f"run {steps} post no")
    return np.reshape(engine.gather_atoms("x", 1, 3), (-1, 3))[:, :2]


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


def jeffery_orbit(out: Path) -> Iterator[Check]:
    """In the shear w = (Gy, 0), tan φ = −tan(Gκt/(κ² + 1))/κ."""
    for body, kappa, dimension in (("spheroid", 2, 2), ("rod", 5, 3)):
        start = [[8, 9, 8][:dimension]], [[1, 0, 0][:dimension]]
        settings = {"kt": 0, "propulsion": 0, "box": 16, "dimension": dimension, "walls": "y"}
        settings |= {"body": body, "kappa": kappa, "flow": "couette:rate=10", "initial": start}
        run = pyorch.read(pyorch.run(settings | {"dt": "auto", "time": 3}, out / f"orbit-{body}"))
        u, phase = run.stack("orientations")[:, 0], 10 * kappa * run.stack("time") / (kappa**2 + 1)
        lag = np.angle((u[:, 0] + 1j * u[:, 1]) / (kappa * np.cos(phase) - 1j * np.sin(phase)))
        yield Check(f"largest lag of a {body}'s orbit in {dimension}D", abs(lag).max(), 0, 0, 0.01)


def depletion_in_a_channel(_: Path, count: int = 2000, time: float = 30) -> Iterator[Check]:
    """Long swimmers leave the middle of a Poiseuille flow, as the one-particle equation says."""
    width, peak, force, kt, turning, shape = 24, 120, 12, 0.5, 1.5, pyorch.Shape(2.4, 0.6)
    friction = (1.0, 1.3, 1.1)
    lines = f"""
        neighbor 5 nsq
        timestep 2e-4
        variable w atom {4 * peak / width**2}*y*({width}-y)
        fix wall all wall/ellipsoid 1 1 {shape.a} {shape.b} ylo EDGE yhi EDGE
        fix move all brownian/ellipsoid {kt} 1 {" ".join(map(str, friction))} propel {force} &
            rotational_diffusion {turning} flow v_w 0 0 kappa {shape.kappa} scheme lm
    """
    engine = ideal_swimmers(count, (4000, width), "p f", lines)
    positions_after(engine, round(time / 3 / 2e-4))
    heights = np.array([positions_after(engine, 500)[:, 1] for _ in range(round(time * 20 / 3))])
    y, density = channel_density(width, peak, force, kt, turning, shape, friction)
    for low, high in ((0, 2), (2, 5), (5, 8), (8, 10), (10, 12)):
        # Each particle is an independent sample.
        shares = np.mean(
            abs(abs(heights - width / 2) - (low + high) / 2) < (high - low) / 2, axis=0
        )
        exact = density[abs(abs(y - width / 2) - (low + high) / 2) < (high - low) / 2].sum()
        scale = width / 2 / (high - low)
        found = scale * shares.mean(), scale * shares.std() / count**0.5, scale * exact
        yield Check(f"density {low} to {high} from a channel's middle", *found)


def onset_of_order(
    out: Path, time: float = 22, ratios: tuple[float, ...] = (0.5, 2)
) -> Iterator[Check]:
    """With z partners in range, order sets in at z·K/γR = 2n·D_R.

    Above that, the order S and x = 2S·K/K_c obey S = I1(x)/I0(x). Below, N⟨S²⟩ = 1/(1 − K/K_c).
    """
    plain = pyorch.RunSettings(
        kt=0.1, rotational_diffusion=4, kappa=1, phi=0.02, box=80, dt="auto", time=time,
        equilibrate=2, sample_every=0.02,
    )  # fmt: skip
    partners = (plain.particles - 1) * np.pi / 4
    for n, kind in ((1, "polar"), (2, "nematic")):
        critical = 2 * n * 4 * plain.populations[0].friction.rotational / partners
        for ratio in ratios:
            settings = plain.replace(align=f"{kind}:strength={ratio * critical},range=40")
            u = pyorch.read(pyorch.run(settings, out / f"{kind}-{ratio}")).stack("orientations")
            squares = mean_with_error(abs(np.mean((u[..., 0] + 1j * u[..., 1]) ** n, axis=1)) ** 2)
            values = squares.mean + np.array([0, squares.error])
            if ratio < 1:
                onsets = ratio / (1 - 1 / (plain.particles * values))
            else:
                x = np.linspace(0.01, 20, 2000)
                x = np.interp(values**0.5, special.i1e(x) / special.i0e(x), x)
                onsets = 2 * ratio * values**0.5 / x
            name = f"{kind} onset over mean field, from K = {ratio} K_c"
            yield Check(name, onsets[0], abs(onsets[1] - onsets[0]), 1, 2 / partners)


def onset_of_clustering(_: Path, samples: int = 1500) -> Iterator[Check]:
    """Swimmers with ρ·v′/v = −s cluster beyond s = 1.

    Below that, the structure factor is 1/(1 − s·W(k)), with the transform W of the sensed disc. A
    swimmer counts only n neighbours, so exp(−λ·density/Φ) has s = n·(1 − exp(−λ/n)) on average.
    """
    count, edge, radius = 600, 24, 3
    neighbours = (count - 1) * np.pi * radius**2 / edge**2
    waves = 2 * np.pi / edge * np.array([(1, 0), (0, 1), (1, 1), (1, -1), (2, 0), (0, 2)])
    sizes = np.linalg.norm(waves, axis=1) * radius
    for slope in (0.7, 1.4):
        steepness = -neighbours * np.log(1 - slope / neighbours)
        lines = f"""
            timestep 0.05
            neighbor 1 bin
            compute density all density/ellipsoid {radius} size {edge**2 / (count - 1)}
            variable force atom 0.8*exp({steepness}*(1-c_density))
            fix move all brownian/ellipsoid 0 1 1 1 1 propel v_force rotational_diffusion 1
        """
        engine = ideal_swimmers(count, (edge, edge), "p p", lines)
        positions_after(engine, 10_000)
        frames = (positions_after(engine, 100) for _ in range(samples if slope < 1 else 100))
        factors = np.array([abs(np.exp(1j * x @ waves.T).sum(axis=0)) ** 2 for x in frames]) / count
        if slope > 1:
            mean = mean_with_error(factors[:, :2].mean(axis=1))
            yield Check(f"S(k) at s = {slope}, far above 1", mean.mean, mean.error, 1, 20, True)
            continue
        windows = 2 * special.j1(sizes) / sizes
        mean = mean_with_error(np.mean(factors * (1 - slope * windows), axis=1))
        # Were the onset at s_c, that mean would be 1 + gain·(1/s_c − 1), to first order.
        gain = np.mean(slope * windows / (1 - slope * windows))
        onset = 1 / (1 + (mean.mean - 1) / gain)
        yield Check(f"onset of clustering, from s = {slope}", onset, mean.error / gain, 1, 0.05)


def funnels(out: Path, time: float = 220) -> Iterator[Check]:
    """Passive particles fill both sides of a row of funnels equally, and swimmers do not."""
    row = [[(6.6, y + 1.2), (10.6, y + 4), (6.6, y + 6.8)] for y in range(0, 64, 8)]
    shared = {"phi": 0.2, "box": "16x64", "walls": "x", "barriers": row, "dt": "auto"}
    cases = {
        "passive": {"kt": 1, "propulsion": 0, "time": time},
        "swimming": {"pe": 20, "time": 30},
    }
    for name, values in cases.items():
        settings = pyorch.RunSettings(**shared, **values, equilibrate=10, sample_every=0.5)
        x, y, _ = pyorch.read(pyorch.run(settings, out / name)).stack("positions").T
        # The border runs along the funnels, and straight across the gaps. It halves the box.
        border = np.interp(abs(y % 8 - 4), [0, 2.8], [10.6, 6.6])
        mean = mean_with_error(np.mean(x < border, axis=0))
        found = mean.mean, mean.error, 0.5
        yield Check(f"share of {name} particles behind funnels", *found, 0, name == "swimming")


CHECKS = {
    check.__name__: check
    for check in (
        density_in_a_pattern, loss_of_direction, pressure_of_spheres, jeffery_orbit,
        depletion_in_a_channel, onset_of_order, onset_of_clustering, funnels,
    )
}  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help=f"Default: all of {', '.join(CHECKS)}")
    parser.add_argument("--out", type=Path, default=ROOT / "runs" / "exact-results")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(CHECKS):
        parser.error(f"There is no check {unknown.pop()}.")
    rows = []
    for group in arguments.names or CHECKS:
        for check in CHECKS[group](arguments.out):
            rows.append({"group": group, **check._asdict(), "passes": check.passes})
            verdict, sign = (
                "ok" if check.passes else "FAILED",
                "not" if check.must_differ else "exact",
            )
            numbers = f"{check.found:8.4f} ± {check.error:.4f}, {sign} {check.exact:.4f}"
            print(f"{verdict:<7}{check.name:<52}{numbers}", flush=True)
    table = pd.DataFrame(rows).round(4)
    if RESULTS.exists():
        earlier = pd.read_csv(RESULTS)
        table = pd.concat([earlier[~earlier["group"].isin(table["group"])], table])
    RESULTS.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(RESULTS, index=False)
    sys.exit(not all(row["passes"] for row in rows))


if __name__ == "__main__":
    main()
