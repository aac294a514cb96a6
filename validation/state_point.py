"""Simulate Pe 4, Φ 0.2 and compare the energy and g with an independent simulation.

    python validation/state_point.py counts_pe4_phi0.2.npz --out runs/state-point

The reference holds ordered-pair `counts` [r, φ1, φ2] with `r_edges`, `frames`, `particles` and
`box`. The exit code is 0 only if every comparison passes. The same command continues the run.
"""

import argparse
import math
import sys
import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pyorch
from pyorch.analysis.statistics import mean_with_error
from pyorch.trajectory.base import Trajectory

REFERENCE_ENERGY, ENERGY_TOLERANCE = 0.262, 0.03
# The reference's own interval, so that both sets of counts are equally correlated in time.
SAMPLE_EVERY = 0.02
EQUILIBRATE = 4.0
BLOCKS = 8
# How many bins are merged along (r, φ1, φ2), and the highest ratio of χ² to that of the noise.
# Merged bins show a small bias that is spread widely, but are fewer, so their χ² scatters more.
VIEWS = {(1, 1, 1): 1.05, (5, 3, 3): 1.25}
FEWEST_EXPECTED_COUNTS = 5


class Sample(NamedTuple):
    counts: np.ndarray
    pair_density: float  # Σ N(N−1)/A over the frames

    def merged(self, factors: tuple[int, int, int]) -> "Sample":
        shape = [
            n
            for factor, size in zip(factors, self.counts.shape, strict=True)
            for n in (size // factor, factor)
        ]
        return Sample(self.counts.reshape(shape).sum(axis=(1, 3, 5)), self.pair_density)


def total(samples: list[Sample]) -> Sample:
    return Sample(sum(s.counts for s in samples), sum(s.pair_density for s in samples))


def chi_squared(first: Sample, second: Sample) -> float:
    """Per bin; 1 if both are independent Poisson counts of the same g."""
    share = first.pair_density / (first.pair_density + second.pair_density)
    both = first.counts + second.counts
    filled = both * min(share, 1 - share) >= FEWEST_EXPECTED_COUNTS
    deviations = (first.counts - share * both)[filled]
    return float(np.mean(deviations**2 / (both[filled] * share * (1 - share))))


def read_reference(path: Path) -> tuple[Sample, pyorch.PairBins, float]:
    try:
        with np.load(path) as stored:
            counts, box = stored["counts"].astype(np.int64), float(stored["box"])
            pairs = int(stored["frames"]) * math.perm(int(stored["particles"]), 2)
            bins = pyorch.PairBins(stored["r_edges"], *counts.shape[1:])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise pyorch.PyorchError(f"Cannot read the reference counts {path}: {error}") from error
    return Sample(counts, pairs / box**2), bins, box


def compare_energy(run: Trajectory) -> bool:
    energy = mean_with_error([frame.energy_per_particle for frame in run])
    deviation = energy.mean / REFERENCE_ENERGY - 1
    return verdict(
        f"E/N = {energy.mean:.4f} ± {energy.error:.4f}, {deviation:+.1%} from {REFERENCE_ENERGY} "
        f"(limit {ENERGY_TOLERANCE:.0%})",
        abs(deviation) <= ENERGY_TOLERANCE,
    )


def compare_counts(blocks: list[Sample], reference: Sample) -> bool:
    """Successive frames share pairs, so the noise is measured: each block against the others."""
    passed = True
    for factors, limit in VIEWS.items():
        own = [block.merged(factors) for block in blocks]
        noise = np.mean([chi_squared(own[k], total(own[:k] + own[k + 1 :])) for k in range(BLOCKS)])
        observed = chi_squared(total(own), reference.merged(factors))
        passed &= verdict(
            f"g on {' × '.join(map(str, own[0].counts.shape))} bins: χ² per bin {observed:.3f}, "
            f"noise {noise:.3f}, ratio {observed / noise:.3f} (limit {limit})",
            observed <= limit * noise,
        )
    return passed


def verdict(text: str, passed: bool) -> bool:
    print("pass" if passed else "FAIL", text)
    return passed


def validate(options: argparse.Namespace) -> bool:
    reference, bins, box = read_reference(options.reference)
    settings = pyorch.RunSettings(
        pe=4,
        phi=0.2,
        box=box,
        time=EQUILIBRATE + options.time,
        equilibrate=EQUILIBRATE,
        sample_every=SAMPLE_EVERY,
        seed=options.seed,
        precision=options.precision,
    )
    pyorch.run(settings, options.out, ranks=options.ranks)
    run = pyorch.read(options.out)
    print(f"{len(run)} frames of {settings.particles} particles, {options.precision} precision")
    blocks = []
    for block in range(BLOCKS):
        start, stop = (len(run) * edge // BLOCKS for edge in (block, block + 1))
        result = pyorch.pair_distribution(run, bins=bins, start=start, stop=stop)
        blocks.append(Sample(result.counts.values, float(result.pair_density)))
    return compare_energy(run) & compare_counts(blocks, reference)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("reference", type=Path, help="the .npz file of reference counts")
    parser.add_argument("--out", type=Path, default=Path("runs/state-point"), help="run directory")
    parser.add_argument("--time", type=float, default=100, help="sampled time in τ (100)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--precision", choices=["mixed", "double"], default="mixed")
    try:
        sys.exit(0 if validate(parser.parse_args()) else 1)
    except pyorch.PyorchError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
