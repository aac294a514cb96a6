"""What a formula, an array or a schedule costs in the decks that pyorch writes.

    python benchmarks/propulsion.py

Every case continues one relaxed run at Pe 4, Φ 0.2 in a box of 128. The patterns differ little from
a uniform force, so that the particles collide as often in each.
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from engine import CASES, nanoseconds, relaxed
from timing import alternate, processor, ratios, spread

import pyorch

STEPS, ROUNDS = 2000, 5
WAVE = np.cos(2 * np.pi * np.arange(256) / 256)
FORMULAS = [
    "24 + (x > Lx/2)",
    "24 + cos(2*pi*x/Lx)",
    "24 + sin(2*pi*x/Lx)*sin(2*pi*y/Ly)",
    "24 + (hypot(x - 64, y - 64) < 30)",
    "24 + tanh(hypot(x - 64, y - 64) - 30)",
    "24 + exp(-(hypot(x - Lx/2, y - Ly/2) - Lx/4)^2 / (Lx/12)^2)",
    "24 + cos(pi*x/4) + cos(pi*(x/8 + y/4)) + cos(pi*(x/8 - y/4))",
    "24 + (sin(pi*x/8)*sin(pi*y/8) > 0)",
    "24 + cos(x/4 - t)",
    "24 + ux",
]
VARIANTS = {
    "uniform": {},
    "An array of 256 × 256": {"propulsion": 24 + np.outer(WAVE, WAVE)},
    **{f"`{formula}`": {"propulsion": formula} for formula in FORMULAS},
    "A ramp of Pe": {"pe": "ramp(0:4, 50:5, 100:4)"},
}


def main() -> None:
    base = CASES["dilute"]
    base = base.replace(initial=relaxed("dilute", base), time=STEPS * base.tick)
    with tempfile.TemporaryDirectory() as folder:
        timers = {}
        for number, (name, changes) in enumerate(VARIANTS.items()):
            settings = base.replace(sample_every=base.time, **changes)
            deck = pyorch.write_deck(settings, Path(folder) / str(number))
            timers[name] = partial(nanoseconds, deck.read_text(), deck.parent)
        samples = alternate(timers, ROUNDS)
    print(f"{processor()}. Uniform: {spread(samples['uniform'])} ns per particle and step.\n")
    print("| Propulsion | Time, relative to uniform |\n| --- | --- |")
    for name in list(VARIANTS)[1:]:
        print(f"| {name} | {spread(ratios(samples[name], samples['uniform']))} |")


if __name__ == "__main__":
    main()
