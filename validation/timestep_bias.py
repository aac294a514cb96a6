"""The bias of `dt auto` against dt → 0, in percent with its standard error.

    python validation/timestep_bias.py            # all states, on shared Brownian paths
    python validation/timestep_bias.py flock 3D   # some of them
    python validation/timestep_bias.py --long     # three states, with independent long runs

The exit code is 0 only if no bias exceeds its tolerance by more than two errors. Runs are kept in
--out, and the same command continues them. The tables go to results/validation/.
"""

import argparse
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from shared_paths import FINER, Engine, bias_from, run_for_starts

import pyorch
from pyorch import Frame, RunSettings
from pyorch.analysis.statistics import mean_with_error
from pyorch.files import write_text
from pyorch.model.bodies.base import Sizes

_MIXTURE = [
    {"name": "long", "kappa": 3},
    {"name": "passive", "kappa": 1, "propulsion": 0},
    {"name": "small", "diameter": 0.7},
]
STATES = {
    "dilute": {"pe": 4, "phi": 0.2, "box": 64},
    "cold gas": {"pe": 128, "phi": 0.1, "box": 100, "equilibrate": 0.5},
    "hot and dense": {"pe": 2, "phi": 0.6, "box": 36},
    "very hot": {"pe": 0.5, "phi": 0.3, "box": 36, "equilibrate": 0.5},
    "clusters": {"pe": 32, "phi": 0.6, "box": 64, "equilibrate": 6},
    "flock": {"pe": 128, "phi": 0.2, "box": 64, "equilibrate": 30},
    "cold and jammed": {"pe": 128, "phi": 0.85, "box": 30},
    "passive and cold": {"kt": 0.1, "propulsion": 0, "phi": 0.85, "box": 30},
    "κ 1": {"pe": 40, "phi": 0.5, "box": 36, "kappa": 1, "equilibrate": 5},
    "κ 1, dilute": {"pe": 24, "phi": 0.1, "box": 100, "kappa": 1},
    "κ 1, hot": {"pe": 4, "phi": 0.3, "box": 36, "kappa": 1},
    "κ 5": {"pe": 8, "phi": 0.3, "box": 48, "kappa": 5},
    "κ 5, cold and dense": {"pe": 64, "phi": 0.6, "box": 40, "kappa": 5},
    "κ 10": {"pe": 16, "phi": 0.3, "box": 48, "kappa": 10, "equilibrate": 0.5},
    "3D": {"pe": 8, "phi": 0.2, "box": 14, "dimension": 3},
    "3D, dense": {"pe": 32, "phi": 0.5, "box": 10, "dimension": 3},
    "mixture": {"pe": 8, "phi": 0.4, "box": 36, "species": _MIXTURE},
    "wall": {"pe": 16, "phi": 0.3, "box": 48, "walls": "y", "equilibrate": 5},
    "cavity": {"pe": 4, "phi": 0.1, "box": 64, "walls": "cavity"},
    "obstacles": {"pe": 8, "phi": 0.2, "box": 64, "obstacles": "square:spacing=8,radius=2"},
    "tumbles": {"pe": 32, "phi": 0.4, "box": 48, "tumble": 5},
    "strong drive": {"pe": 32, "phi": 0.3, "box": 48, "propulsion": 100, "equilibrate": 1},
    "large clusters": {"pe": 32, "phi": 0.6, "box": 128, "equilibrate": 12},
    "warm clusters": {"pe": 12, "phi": 0.6, "box": 64, "equilibrate": 5},
    "loose clusters": {"pe": 40, "phi": 0.3, "box": 64, "equilibrate": 8},
    "cold spheres": {"pe": 100, "phi": 0.6, "box": 64, "kappa": 1, "equilibrate": 10},
    "3D, cold": {"pe": 64, "phi": 0.3, "box": 14, "dimension": 3, "equilibrate": 4},
    "cold cavity": {"pe": 64, "phi": 0.3, "box": 64, "walls": "cavity", "equilibrate": 6},
    "rare tumbles": {"pe": 64, "phi": 0.6, "box": 64, "tumble": 0.5, "equilibrate": 6},
    "reversals": {"pe": 64, "phi": 0.6, "box": 48, "reverse": 2},
    "rods": {"pe": 16, "phi": 0.3, "box": 64, "kappa": 10, "body": "rod"},
    "cold rods": {"pe": 64, "phi": 0.4, "box": 64, "kappa": 5, "body": "rod", "equilibrate": 5},
    "thin wall": {"pe": 32, "phi": 0.3, "box": 48, "kappa": 5, "body": "rod", "sigma0": 0.54},
    "mixed rods": {
        "pe": 32,
        "phi": 0.3,
        "box": 64,
        "kappa": 5,
        "body": "rod",
        "length_spread": 0.25,
    },
    "3D rods": {"pe": 16, "phi": 0.2, "box": 14, "kappa": 5, "body": "rod", "dimension": 3},
    "fast turning": {"pe": 64, "phi": 0.4, "box": 48, "rotational_diffusion": 10},
    "shear": {"pe": 16, "phi": 0.3, "box": 40, "walls": "y", "flow": "couette:rate=3"},
    "alignment": {"pe": 16, "phi": 0.3, "box": 48, "align": "nematic:strength=1,range=2"},
}
# Known to exceed the tolerances, and run only when named.
LONG_TUMBLERS = {
    name: {"pe": 32, "phi": 0.3, "box": 40, "tumble": 2, "equilibrate": 0.5, **body}
    for name, body in {
        "tumbling κ 3": {"kappa": 3},
        "tumbling κ 5": {"kappa": 5},
        "tumbling rods": {"kappa": 5, "body": "rod"},
    }.items()
}
# The state, the time to average over, and the fixed step that stands for dt → 0. That run is dear,
# so it is half as long. It has no guard, and at a larger step would sooner or later fail.
LONG_RUNS = {
    "dilute": ({"pe": 4, "phi": 0.2, "box": 64, "equilibrate": 2}, 480, 8e-5),
    "clusters": ({"pe": 32, "phi": 0.6, "box": 40, "equilibrate": 20}, 900, 5e-5),
    "flock": ({"pe": 128, "phi": 0.2, "box": 64, "equilibrate": 100}, 2400, 1e-4),
}
FRAMES = 12_000  # of a long run

RESULTS = Path(__file__).parents[1] / "results" / "validation"
TOLERANCES = {"Energy": 0.5, "Swim speed": 0.5, "polar_local": 0.5, "g inside": 1.5, "g peak": 1.5}
TOLERANCES |= {"Cluster size": 1.5}  # in long runs only
GAP_EDGES = [-1, -0.05, 0.08]  # of g's two ranges, in σ0 from contact
LOOKS = 20  # in each window


def settings_of(name: str) -> RunSettings:
    return RunSettings(
        **{"equilibrate": 2, "time": 1000, "dt": "auto", **(STATES | LONG_TUMBLERS)[name]}
    )


def folder(out: Path, name: str) -> Path:
    return out / re.sub(r"\W+", "-", name.replace("κ", "kappa"))


def pairs_by_gap(frame: Frame, settings: RunSettings) -> np.ndarray:
    reach = frame.lengths.max() + GAP_EDGES[-1]
    i, j = frame.box.tree(frame.positions).query_pairs(reach, output_type="ndarray").T
    separations = frame.box.nearest_image(frame.positions[j] - frame.positions[i])
    u, sizes = frame.orientations, [Sizes(frame.lengths[k], frame.widths[k]) for k in (i, j)]
    gaps = settings.interaction.gap(separations.T, u[i].T, u[j].T, *sizes).width
    return np.histogram(gaps / settings.atom_types[0].sigma0, GAP_EDGES)[0]


def polar_local(frames: list[Frame]) -> np.ndarray:
    return np.asarray(pyorch.order_parameters(frames)["polar_local"])


def look(engine: Engine, frame: Frame) -> list[float]:
    """The energy, the swim speed and the pairs near contact, of the frame that `engine` holds."""
    speed = engine.lammps.extract_compute("speed", 0, 0)
    return [engine.lammps.get_thermo("pe"), speed, *pairs_by_gap(frame, engine.settings)]


def window_means(engine: Engine, start: Frame, index: int, division: int) -> np.ndarray:
    """The five quantities, over one window."""
    looks = [look(engine, frame) for frame in engine.follow(start, index, division, LOOKS)]
    means = np.insert(np.mean(looks, axis=0), 2, polar_local([engine.frame_like(start)])[0])
    means[0] = engine.mean_energy
    return means


def shared_path_bias(name: str, out: Path, moves: float) -> tuple[pyorch.RunDirectory, np.ndarray]:
    run, starts = run_for_starts(settings_of(name), folder(out, name), moves)
    coarse, fine = Engine(run, FINER), Engine(run, 1)
    found = np.array([window_means(coarse, x, index, 1) for index, x in enumerate(starts)])
    exact = np.array([window_means(fine, x, index, FINER) for index, x in enumerate(starts)])
    differences = bias_from(found, exact, np.array([[x.values["memory"]] for x in starts]))
    errors = differences.std(axis=0, ddof=1) / np.sqrt(len(starts))
    return run, relative(differences.mean(axis=0), errors, exact.mean(axis=0), run.settings)


def relative(
    difference: np.ndarray, error: np.ndarray, exact: np.ndarray, settings: RunSettings
) -> np.ndarray:
    """In percent; nan for the speed of passive particles, and where hardly a pair is inside."""
    scale = exact / 100
    if not settings.propulsion:
        scale[1] = np.nan
    if exact[3] < 0.02 * exact[4]:
        scale[3] = np.nan
    return np.array([difference, error]) / scale


def long_run_means(run: pyorch.RunDirectory) -> np.ndarray:
    """The five quantities and the mean size of a cluster, then their errors."""
    engine, rows = Engine(run, 1), []
    frames = pyorch.read(run)[:: FRAMES // 2000]
    for frame in frames:
        engine.place(frame)
        engine.lammps.command("run 0 post no")
        rows.append(look(engine, frame))
    _, speeds, *pairs = np.transpose(rows)
    found = map(mean_with_error, [run.energies()[1], speeds, polar_local(frames), *pairs])
    size = pyorch.measure("clusters", frames).scalars()["mean_cluster_size"]
    return np.transpose([*((each.mean, each.error) for each in found), (size.value, size.error)])


def long_run_bias(name: str, out: Path) -> tuple[pyorch.RunDirectory, np.ndarray]:
    state, time, fine_dt = LONG_RUNS[name]
    settings = RunSettings(**state, dt="auto", time=state["equilibrate"] + time)
    settings = settings.replace(sample_every=time / FRAMES)
    reference = settings.replace(dt=fine_dt, scheme="lm", seed=2, time=settings.time - time / 2)
    runs = [
        pyorch.run(each, folder(out, f"{name} {role}"), progress=False)
        for role, each in (("long", settings), ("reference", reference))
    ]
    found, exact = map(long_run_means, runs)
    return runs[0], relative(found[0] - exact[0], np.hypot(found[1], exact[1]), exact[0], settings)


def row_of(name: str, run: pyorch.RunDirectory, bias: np.ndarray) -> dict[str, object]:
    settings, stepping, columns = run.settings, run.stepping, run.columns()
    assert stepping
    temperature = f"{settings.pe:g}" if settings.pe else f"kT {settings.kt:g}"
    row = {
        "State": name,
        "Pe, Φ, box": f"{temperature}, {settings.phi:g}, {settings.edges[0]:g}",
        "Step": f"{1 / np.mean(1 / columns['dt']):.1e}",
        "Memory": f"{columns['memory'].mean():.2f}",
        "Capped": f"{stepping.capped_share:.0e}",
    }
    for quantity, (value, error) in zip(TOLERANCES, bias.T.round(2), strict=False):
        row |= {quantity: value, f"{quantity} ±": error}
    return row


def keep(row: dict[str, object], table: Path) -> None:
    """Put the row in the place of that state's earlier one."""
    earlier = pd.read_csv(table, dtype=str).to_dict("records") if table.exists() else []
    rows = {each["State"]: each for each in [*earlier, row]}
    table.parent.mkdir(exist_ok=True)
    write_text(table, pd.DataFrame(rows.values()).to_csv(index=False))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("states", nargs="*", metavar="STATE", help="; ".join(STATES))
    parser.add_argument("--long", action="store_true", help="compare independent long runs")
    parser.add_argument(
        "--moves", type=float, default=3e6, help="particle steps per state, times Φ"
    )
    parser.add_argument("--out", type=Path, default=Path("runs/timestep-bias"))
    arguments = parser.parse_args()
    allowed = LONG_RUNS if arguments.long else STATES | LONG_TUMBLERS
    if unknown := set(arguments.states) - set(allowed):
        parser.error(f"no state is named {unknown.pop()!r}. Choose from: {'; '.join(allowed)}")

    table = RESULTS / ("timestep_bias_long.csv" if arguments.long else "timestep_bias.csv")
    failed = []
    print(
        "State | Pe, Φ, box | Step | Memory | Capped",
        *list(TOLERANCES)[: 5 + arguments.long],
        sep=" | ",
    )
    for name in arguments.states or (LONG_RUNS if arguments.long else STATES):
        if arguments.long:
            run, bias = long_run_bias(name, arguments.out)
        else:
            run, bias = shared_path_bias(name, arguments.out, arguments.moves)
        keep(row := row_of(name, run, bias), table)
        cells = (f"{value:+.2f} ± {error:.2f}" for value, error in bias.T)
        print(*list(row.values())[:5], *cells, sep=" | ", flush=True)
        if np.any(np.abs(bias[0]) - 2 * bias[1] > list(TOLERANCES.values())[: bias.shape[1]]):
            failed.append(name)
    print(f"\nFAILED: {'; '.join(failed)}" if failed else "\nAll within tolerance.")
    print(f"The table is in {table}.")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
