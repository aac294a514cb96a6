"""What formulas, flows, alignment, sensing and barriers cost, relative to the run without them.

    python benchmarks/surroundings.py

Each case is pyorch's own deck at Pe 4, Φ 0.2 in a box of 128, with one fixed step for all. It runs
for 1 τ first, so that swimmers have gathered at the walls.
"""

import tempfile
import time
from contextlib import chdir
from functools import partial
from pathlib import Path

import numpy as np
from lammps import lammps
from timing import alternate, processor, ratios, spread, write_table

import pyorch

PLAIN = pyorch.RunSettings(pe=4, phi=0.2, box=128, dt=1e-4, scheme="lm")
STEPS, ROUNDS = 1000, 9


def ring(corners: int) -> np.ndarray:
    angles = 2 * np.pi * (np.arange(corners + 1) % corners) / corners
    return np.column_stack([np.cos(angles), np.sin(angles)])


FUNNELS = [[(60, y + 0.8), (66, y + 4), (60, y + 7.2)] for y in range(0, 128, 8)]
X = np.linspace(0, 128, 1001)
WAVES = [np.column_stack([X, y + 6 * np.sin(np.pi * X / 16)]) for y in (32, 96)]
POSTS = [3 * ring(32) + 16 * np.array(place) + 8 for place in np.ndindex(8, 8)]
CASES = {
    "plain": {},
    "rotational_diffusion": {"rotational_diffusion": 3},
    "a ramp of Pe": {"pe": "ramp(0:4, 50:5, 100:4)"},
    "a costly pattern": {"propulsion": "24 + exp(-(hypot(x - 64, y - 64) - 32)^2/100)"},
    "a travelling wave": {"propulsion": "24 + cos(x/4 - t)"},
    "two flat walls": {"walls": "y"},
    "Poiseuille flow between them": {"walls": "y", "flow": "poiseuille:speed=50"},
    "periodic shear flow": {"flow": "30*sin(2*pi*y/Ly); 0"},
    "alignment within 2": {"align": "nematic:strength=0.5,range=2"},
    "sensing within 2": {"propulsion": "26*exp(-density/2)", "sensing": 2},
    "a row of funnels, 32 segments": {"barriers": FUNNELS},
    "a round chamber, 4,000 segments": {"barriers": 64 + 63 * ring(4000), "free_region": "inside"},
    "two wavy walls, 2,000 segments": {"barriers": WAVES},
    "64 polygons, 2,048 segments": {"barriers": POSTS},
    "64 round obstacles of that size": {"obstacles": "square:spacing=16,radius=3"},
}


def prepared(settings: pyorch.RunSettings, folder: Path) -> lammps:
    deck = pyorch.write_deck(settings, folder).read_text()
    engine = lammps(cmdargs=["-screen", "none", "-log", "none"])
    with chdir(folder):
        engine.commands_string(deck[: deck.index("# Output")])
    engine.command("run 10000 post no")
    return engine


def nanoseconds(engine: lammps) -> float:
    start = time.process_time()
    engine.command(f"run {STEPS} pre no post no")
    return 1e9 * (time.process_time() - start) / STEPS / engine.get_natoms()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        timers = {
            name: partial(nanoseconds, prepared(PLAIN.replace(**changes), Path(folder, str(k))))
            for k, (name, changes) in enumerate(CASES.items())
        }
    samples = alternate(timers, ROUNDS)
    print(processor())
    table = [
        {"case": name, "ns": spread(times), "relative": spread(ratios(times, samples["plain"]))}
        for name, times in samples.items()
    ]
    write_table("surroundings", table)


if __name__ == "__main__":
    main()
