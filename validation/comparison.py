"""How often `compare` finds a difference where there is none, and how weak an alignment it finds.

    python validation/comparison.py [--films 4] [--out runs/comparison]

At each state, one simulation is the model. Others are filmed with 0.1 widths and 3° of noise and
5 % of gaps, and compared with it: some of the same model, and one for each strength of a nematic
alignment. A film has 200 frames. Writes results/validation/comparison.csv.
"""

import argparse
import warnings
from pathlib import Path

import pandas as pd

import pyorch
from pyorch.experiment.camera import Camera
from pyorch.experiment.comparison import compare
from pyorch.files import write_csv

STATES = ({"pe": 10, "phi": 0.15}, {"pe": 20, "phi": 0.3})
STRENGTHS = (0.1, 0.3, 1)
COMMON = {"box": 48, "time": 7, "equilibrate": 3, "sample_every": 0.02, "dt": "auto"}
CAMERA = Camera(extent=(40, 30), position_noise=0.08, angle_noise=0.052, gaps=0.05)


def simulated(folder: Path, state: dict[str, float], seed: int, strength: float) -> Path:
    align = {"align": f"nematic:strength={strength},range=2.5"} if strength else {}
    out = folder / f"pe{state['pe']}-strength{strength}-seed{seed}"
    pyorch.run(pyorch.RunSettings(**state, **COMMON, **align, seed=seed), out, progress=False)
    return out


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--films", type=int, default=4, help="without alignment, at each state")
    parser.add_argument("--out", type=Path, default=Path("runs/comparison"))
    given = parser.parse_args()
    warnings.simplefilter("ignore", pyorch.PyorchWarning)
    rows = []
    for state in STATES:
        model = simulated(given.out, state, 1, 0)
        for seed, strength in enumerate([0] * given.films + list(STRENGTHS), 2):
            film = CAMERA.film(simulated(given.out, state, seed, strength), seed)
            verdicts = compare(film, model).table["verdict"]
            found = {v: " ".join(verdicts.index[verdicts == v]) for v in ("differ", "unclear")}
            rows.append(state | {"strength": strength, "seed": seed} | found)
            print(rows[-1], flush=True)
    write_csv(Path(__file__).parents[1] / "results/validation/comparison.csv", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
