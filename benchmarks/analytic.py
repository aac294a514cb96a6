"""How fast the shipped analytic g evaluates scattered points at one state point."""

import time

import numpy as np
from timing import processor, spread

import pyorch

model = pyorch.AnalyticG.load()
points = np.random.default_rng(1).random((3, 1_000_000)) * [[5], [2 * np.pi], [2 * np.pi]]
rates = []
for _ in range(7):
    start = time.process_time()
    model(*points, pe=7, phi=0.2)
    rates.append(1 / (time.process_time() - start))
print(f"{processor()}: {spread(rates)} million points per second of CPU time")
