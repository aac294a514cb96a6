"""The bias of `dt auto` against dt → 0, in percent with its standard error.

    python validation/timestep_bias.py            # all states, on shared Brownian paths
    python validation/timestep_bias.py flock 3D   # some of them
    python validation/timestep_bias.py --long     # three states, with independent long runs

The exit code is 0 only if no bias exceeds its tolerance by more than two errors. Runs are kept in
--out, and the same command continues them.
"""

import argparse
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from shared_paths import FINER, Engine, bias_from, run_for_starts

import pyorch
from pyorch import Frame, RunSettings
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
    "3D, cold": {"pe": 128, "phi": 0.35, "box": 14, "dimension": 3, "equilibrate": 4},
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
    f"tumbling κ {kappa}": {"pe": 32, "phi": 0.3, "box": 40, "tumble": 2, "kappa": kappa}
    for kappa in (3, 5)
}
# The time to average over, and the fixed step that stands for dt → 0.
LONG_RUNS = {"dilute": (240, 8e-5), "hot and dense": (60, 4e-5), "3D": (40, 8e-5)}

TOLERANCES = {"Energy": 0.5, "Swim speed": 0.5, "polar_local": 0.5, "g inside": 1.5, "g peak": 1.5}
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


def long_run_means(run: pyorch.RunDirectory, blocks: int = 20) -> np.ndarray:
    engine, rows = Engine(run, 1), []
    frames = pyorch.read(run)[::6]
    for frame in frames:
        engine.place(frame)
        engine.lammps.command("run 0 post no")
        rows.append(look(engine, frame))
    table = np.insert(rows, 2, polar_local(frames), axis=1)
    means = np.array([block.mean(axis=0) for block in np.array_split(table, blocks)])
    means[:, 0] = [block.mean() for block in np.array_split(run.energies()[1], blocks)]
    return np.array([means.mean(axis=0), means.std(axis=0, ddof=1) / np.sqrt(blocks)])


def long_run_bias(name: str, out: Path) -> tuple[pyorch.RunDirectory, np.ndarray]:
    time, fine_dt = LONG_RUNS[name]
    settings = settings_of(name)
    settings = settings.replace(time=settings.equilibrate + time, sample_every=time / 12_000)
    run = pyorch.run(settings, folder(out, f"{name} long"))
    reference = settings.replace(dt=fine_dt, scheme="lm", seed=2)
    found, exact = map(
        long_run_means, [run, pyorch.run(reference, folder(out, f"{name} reference"))]
    )
    return run, relative(found[0] - exact[0], np.hypot(found[1], exact[1]), exact[0], settings)


def cells(name: str, run: pyorch.RunDirectory, bias: np.ndarray) -> Iterator[str]:
    settings, stepping = run.settings, run.stepping
    assert stepping
    temperature = f"{settings.pe:g}" if settings.pe else f"kT {settings.kt:g}"
    yield from (name, f"{temperature}, {settings.phi:g}, {settings.edges[0]:g}")
    yield from (f"{run.columns()['dt'].mean():.1e}", f"{stepping.capped_share:.0e}")
    for value, error in bias.T:
        yield "" if np.isnan(value) else f"{value:+.2f} ± {error:.2f}"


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

    heads = ["State", "Pe, Φ, box", "Step", "Capped", *TOLERANCES]
    print(f"| {' | '.join(heads)} |\n{'| --- ' * len(heads)}|")
    failed = []
    for name in arguments.states or (LONG_RUNS if arguments.long else STATES):
        if arguments.long:
            run, bias = long_run_bias(name, arguments.out)
        else:
            run, bias = shared_path_bias(name, arguments.out, arguments.moves)
        print(f"| {' | '.join(cells(name, run, bias))} |", flush=True)
        if np.any(np.abs(bias[0]) - 2 * bias[1] > list(TOLERANCES.values())):
            failed.append(name)
    print(f"\nFAILED: {'; '.join(failed)}" if failed else "\nAll within tolerance.")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
