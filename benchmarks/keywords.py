"""What each keyword of the fixes costs, relative to inputs/in.paper without it.

    python benchmarks/keywords.py

Every case starts from one configuration at Pe 4, Φ 0.2 in a box of 128. The patterns differ little
from a uniform force, so that the particles collide as often in each.
"""

import tempfile
import time
from contextlib import chdir
from functools import partial
from pathlib import Path

import numpy as np
from lammps import lammps
from scipy.spatial import KDTree
from timing import alternate, processor, ratios, spread, write_table

PAPER = Path(__file__).parents[1] / "inputs" / "in.paper"
BOX, STEPS = 128, 400
SWIM = "fix swim all brownian/ellipsoid ${kT} 1 ${friction} propel"
WAVE = "24+cos(2*PI*x/lx)"
POSTS = "fix posts all wall/ellipsoid 1 1 $a $b obstacles file posts.txt"

KEYWORDS = {
    "uniform": f"{SWIM} 24",
    "`guard 0.1 0.2`": f"{SWIM} 24 guard 0.1 0.2",
    "equal-style `propel`": f"variable all equal 24+step/1e6\n{SWIM} v_all",
    "`pattern`, 512 × 512, `linear`": f"{SWIM} 1 pattern light.txt linear",
    "`pattern`, 512 × 512, `nearest`": f"{SWIM} 1 pattern light.txt nearest",
    "atom-style `24+(x>64)`": f"variable each atom 24+(x>64)\n{SWIM} v_each",
    f"atom-style `{WAVE}`": f"variable each atom {WAVE}\n{SWIM} v_each",
    "atom-style Gaussian spot": (
        f"variable each atom 24+exp(-((x-64)^2+(y-64)^2)/900)\n{SWIM} v_each"
    ),
    "atom-style chequerboard, `sin(x/4)*sin(y/4)>0`": (
        f"variable each atom 24+(sin(x/4)*sin(y/4)>0)\n{SWIM} v_each"
    ),
    "atom-style sector, `atan2(y-64,x-64)>1`": (
        f"variable each atom 24+(atan2(y-64,x-64)>1)\n{SWIM} v_each"
    ),
    "the cosine, left to LAMMPS": f"variable each atom {WAVE}+0*id\n{SWIM} v_each",
    "`tumble 1`": f"{SWIM} 24 tumble 1",
    "`reverse 1`": f"{SWIM} 24 reverse 1",
    "`velocity yes`": f"{SWIM} 24 velocity yes",
    "2,000 obstacles": f"{SWIM} 24\n{POSTS}",
}


def write_inputs(engine: lammps, folder: Path) -> None:
    x = (np.arange(512) + 0.5) / 512
    light = np.tile(24 + np.cos(2 * np.pi * x), 512)
    np.savetxt(folder / "light.txt", light, fmt="%.6f", header="pattern 1\n512 512 1", comments="")

    particles = engine.numpy.extract_atom("x")[: engine.get_natoms(), :2]
    sites = np.random.default_rng(1).uniform(0, BOX, (8000, 2))
    clear = KDTree(particles % BOX, boxsize=BOX).query(sites)[0] > 1.1
    np.savetxt(folder / "posts.txt", [[*site, 0, 0.2] for site in sites[clear][:2000]])


def time_commands(engine: lammps, state: dict[str, np.ndarray], commands: str) -> float:
    rows = np.argsort(engine.numpy.extract_atom("id")[: engine.get_natoms()])
    for name, values in state.items():
        engine.numpy.extract_atom(name)[rows] = values
    engine.commands_string(f"reset_timestep 0\n{commands}\nrun 1 post no")
    start = time.process_time()
    engine.command(f"run {STEPS} pre no post no")
    elapsed = time.process_time() - start
    for fix in {"swim", "posts"} & set(engine.available_ids("fix")):
        engine.command(f"unfix {fix}")
    return 1e9 * elapsed / STEPS / len(rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        engine = lammps(cmdargs=f"-screen none -log none -var box {BOX} -var steps 5000".split())
        engine.file(str(PAPER))
        engine.commands_string("undump frames\nunfix swim\nrun 0")
        write_inputs(engine, Path(folder))
        rows = np.argsort(engine.numpy.extract_atom("id")[: engine.get_natoms()])
        state = {name: engine.numpy.extract_atom(name)[rows] for name in ("x", "mu")}
        timers = {key: partial(time_commands, engine, state, KEYWORDS[key]) for key in KEYWORDS}
        samples = alternate(timers, rounds=11)
    print(processor())
    table = [
        {"keyword": key, "ns": spread(times), "relative": spread(ratios(times, samples["uniform"]))}
        for key, times in samples.items()
    ]
    write_table("keywords", table)


if __name__ == "__main__":
    main()
