"""The cost of a step of rods: against spheroids, with a spread of lengths, and as chains of beads.

Costs are nanoseconds per particle and step on one core, at Pe 16 and Φ 0.3.
"""

import argparse
from functools import partial
from statistics import median

import numpy as np
from engine import continued, nanoseconds, ours, relaxed, time_for
from scipy.spatial import KDTree
from timing import alternate, processor, ratios, spread, write_table

import pyorch
from pyorch.simulation import RunDirectory, RunSettings

STATE = {"pe": 16, "phi": 0.3, "box": 96, "sample_every": 0.25}
WORK = 1.5e7  # particle-steps in one timing

# Stock LAMMPS has no overdamped rigid bodies. Inertia must die out within a small part of a width,
# and a step must resolve that.
DAMPING_TIME, CHAIN_STEP = 1e-3, 1e-4
CHAINS = """
dimension       2
atom_style      hybrid molecular dipole
read_data       chains.data
mass            1 {mass}
pair_style      lj/expand 1.122462
pair_coeff      1 1 1 1 {shift}
neighbor        0.3 bin
neigh_modify    every 1 delay 0 check yes exclude molecule/intra all
comm_modify     cutoff {length}
fix             swim all propel/self dipole {push}
fix             move all rigid/small molecule langevin {kt} {kt} {damping_time} 1
fix             flat all enforce2d
timestep        {step}
run             100 post no
run             300 post no
"""

Row = dict[str, object]


def row(comparison: str, costs: list[float], baseline: list[float], note: str) -> Row:
    return {
        "comparison": comparison,
        "cost": spread(costs),
        "baseline": spread(baseline),
        "ratio": spread(ratios(costs, baseline)),
        "note": note,
    }


def contacts(run: RunDirectory) -> float:
    """Repelling pairs per particle in the last frame."""
    frame, settings = pyorch.read(run.path)[-1], run.settings
    (kind,) = settings.atom_types
    edges = np.array(settings.edges)
    x, u = frame.positions[:, :2] % edges, frame.orientations[:, :2]
    tree = KDTree(x, boxsize=edges)
    i, j = tree.query_pairs(settings.pair_range(kind, kind), output_type="ndarray").T
    d = x[j] - x[i] - edges * np.round((x[j] - x[i]) / edges)
    return np.count_nonzero(settings.pair_forces(kind, kind, d, u[i], u[j]).energy) / len(x)


def against_spheroids(kappa: int, rounds: int) -> Row:
    """At one step. Spheroids are timed at two densities, and interpolated to the rods' contacts."""
    cases = [("rod", 0.3), ("spheroid", 0.25), ("spheroid", 0.4)]
    fixed = STATE | {"kappa": kappa, "dt": 1e-5, "time": 0.25}
    runs = {
        name: relaxed(name, RunSettings(**fixed | {"body": body, "phi": phi}))
        for body, phi in cases
        for name in [f"{body}-{kappa}-{phi}"]
    }
    wanted, fewer, more = map(contacts, runs.values())
    timers = {name: partial(ours, run, WORK) for name, run in runs.items()}
    rods, low, high = map(np.array, alternate(timers, rounds).values())
    spheroids = low + (high - low) * (wanted - fewer) / (more - fewer)
    note = f"{wanted:.2f} contacts a particle, from {fewer:.2f} and {more:.2f}"
    return row(f"rods / spheroids, κ {kappa}", list(rods), list(spheroids), note)


def under_auto(body: str, kappa: int, length_spread: float = 0) -> RunDirectory:
    settings = RunSettings(
        **STATE, body=body, kappa=kappa, length_spread=length_spread, dt="auto", time=1.5
    )
    return relaxed(f"{body}-{kappa}-spread-{length_spread}-auto", settings)


def mean_step(run: RunDirectory) -> float:
    time = time_for(WORK, run.settings)
    return time * run.settings.particles / continued(run, time).work


def with_a_spread(body: str, kappa: int, rounds: int) -> Row:
    runs = {"spread": under_auto(body, kappa, 0.25), "one": under_auto(body, kappa)}
    times = alternate({name: partial(ours, run, WORK) for name, run in runs.items()}, rounds)
    note = "auto takes steps of {:.2g} and {:.2g}".format(*map(mean_step, runs.values()))
    return row(f"spread of 0.25 / one length, {body}s of κ {kappa}", *times.values(), note)


def write_chains(run: RunDirectory, beads: int) -> None:
    """The last frame, with a row of touching beads in the place of each rod."""
    frame, shape = pyorch.read(run.path)[-1], run.settings.shape
    along = np.linspace(-1, 1, beads) * (shape.a - shape.b) / 2
    width, height = run.settings.edges
    lines = [f"Chains\n\n{beads * len(frame.positions)} atoms\n1 atom types\n"]
    lines.append(f"0 {width} xlo xhi\n0 {height} ylo yhi\n-0.5 0.5 zlo zhi\n\nAtoms\n")
    for rod, (centre, u) in enumerate(zip(frame.positions, frame.orientations, strict=True)):
        for bead, (x, y, _) in enumerate(centre + np.outer(along, u), start=beads * rod + 1):
            lines.append(f"{bead} 1 {x} {y} 0 {rod + 1} 0 {u[0]} {u[1]} 0")
    (run.path / "chains.data").write_text("\n".join(lines) + "\n")


def as_chains(kappa: int, rounds: int) -> Row:
    run = under_auto("rod", kappa)
    (kind,) = run.settings.atom_types
    write_chains(run, kappa)
    deck = CHAINS.format(
        mass=kind.friction.parallel * DAMPING_TIME / kappa,
        shift=kind.shape.b - 1,
        length=kind.shape.a,
        push=kind.propulsion / kappa,
        kt=run.settings.temperature,
        damping_time=DAMPING_TIME,
        step=CHAIN_STEP,
    )
    timers = {
        "chains": lambda: kappa * nanoseconds(deck, run.path),
        "rods": partial(ours, run, WORK),
    }
    chains, rods = alternate(timers, rounds).values()
    gain = median(ratios(chains, rods)) * (step := mean_step(run)) / CHAIN_STEP
    note = f"steps of {CHAIN_STEP:.2g} and {step:.2g}, so {gain:.0f} times per unit of time"
    return row(f"stock chains of {kappa} beads / rods", chains, rods, note)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds = parser.parse_args().rounds
    rows = [against_spheroids(kappa, rounds) for kappa in (2, 5)]
    rows += [with_a_spread(*case, rounds) for case in [("rod", 5), ("rod", 10), ("spheroid", 3)]]
    rows.append(as_chains(10, rounds))
    print(f"{processor()}. ns per particle and step.\n")
    write_table("rods", rows)


if __name__ == "__main__":
    main()
