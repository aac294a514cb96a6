"""Set the decay rate of the global polarisation against the linear theory's, D_R − ρχ1.

python validation/polar_decay.py runs/polar-decay
"""

import sys
from pathlib import Path

import numpy as np

import pyorch

# Small boxes: the precision depends on the time alone.
RUNS = [
    {"pe": 4, "phi": 0.2, "time": 600, "sample_every": 0.05},
    {"pe": 10, "phi": 0.2, "time": 1500, "sample_every": 0.2},
    {"pe": 2.5, "phi": 0.5, "time": 200, "sample_every": 0.025},
]
BLOCKS = 20


def decay_rate(polarisation: np.ndarray, interval: float) -> tuple[float, float]:
    """From the autocorrelation at the first lag where it is below 1/e, with a jackknife error."""

    def products(lag: int) -> np.ndarray:
        each = np.sum(polarisation[lag:] * polarisation[: len(polarisation) - lag], axis=1)
        return np.array([block.mean() for block in np.array_split(each, BLOCKS)])

    at_once = products(0)
    lag = next(lag for lag in range(1, 1000) if products(lag).sum() < at_once.sum() / np.e)
    later = products(lag)
    rates = np.log((at_once.sum() - at_once) / (later.sum() - later)) / (lag * interval)
    return rates.mean(), rates.std() * np.sqrt(BLOCKS - 1)


def main(folder: Path) -> None:
    model = pyorch.AnalyticG.load()
    print("| Pe | Φ | Free particles, D_R | Predicted | Measured |\n" + "| --- " * 5 + "|")
    for own in RUNS:
        settings = pyorch.RunSettings(box=32, dt="auto", equilibrate=10, **own)
        run = pyorch.run(settings, folder / f"pe{own['pe']}_phi{own['phi']}")
        totals = np.array([frame.orientations.sum(axis=0) for frame in pyorch.read(run.path)])
        rate, error = decay_rate(totals, settings.sample_every)
        field = model.mean_field(pe=own["pe"], phi=settings.actual_phi)
        predicted = -pyorch.LinearTheory(field).coefficients()["a_P"]
        print(
            f"| {own['pe']:g} | {own['phi']:g} | {field['rotational_diffusion']:.2f} "
            f"| {predicted:.2f} | {rate:.2f} ± {error:.2f} |"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "runs/polar-decay"))
