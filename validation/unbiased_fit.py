"""Fit the analytic g with the bias of `dt auto` taken out. This makes the shipped model.

    python validation/unbiased_fit.py runs/analytic pyorch/analytic/shipped_model.h5

Each point of the sweep is followed at two steps on one Brownian path. The difference between their
pairs is fitted too, and subtracted. Work is kept in --out, and the same command continues it.
"""

import argparse
import dataclasses
import sys
from pathlib import Path

import numpy as np
from shared_paths import FINER, Engine, bias_from, run_for_starts

import pyorch
from pyorch.analysis.observables.gap_pairs import S_EDGES, GapPairs
from pyorch.analytic.gap_fit import GapModes, ModelState, fit_gap_form
from pyorch.analytic.gap_form import GapG
from pyorch.analytic.region import Region
from pyorch.files import atomic_path

NAMES = {
    "energy": "energy",
    "along_r0_l0_n0": "loss of speed",
    "pressure": "pressure",
    "polar_coupling": "polar coupling",
    "nematic_coupling": "nematic coupling",
}
MOVES, LOOKS = 4e6, 60
EQUILIBRATE = 2  # the bias arises in collisions, and does not wait for slow order
# The bias matters under integrals with the force. Farther shells, finer modes and a higher degree
# in the state would add more noise than they take out.
SHELLS, MODES, DEGREE = int(np.searchsorted(S_EDGES, 0.15)), 7, 3
# At κ 3 the integrals miss their limits towards the edge of the fitted points. They were found to
# hold at these two upper corners, in inputs/analytic-test.toml.
NARROWER = {3.0: Region(((2, 0.05), (8.4, 0.05), (8.4, 0.16), (5, 0.24), (2, 0.24)))}


def narrowed(model: pyorch.AnalyticG) -> pyorch.AnalyticG:
    model.fitted_regions = {kappa: model.regions[kappa] for kappa in NARROWER}
    model.regions = model.regions | NARROWER
    return model


def measured_bias(settings: pyorch.RunSettings, folder: Path) -> np.ndarray:
    """Of the angular modes in the shells near contact."""
    file = folder.with_name(f"{folder.name}.npy")
    if not file.exists():
        run, starts = run_for_starts(settings.replace(equilibrate=EQUILIBRATE), folder, MOVES)
        found = []
        for engine, division in ((Engine(run, FINER), 1), (Engine(run, 1), FINER)):
            pairs = GapPairs()
            pairs.prepare(starts[0])
            pairs.counts = pairs.counts[:SHELLS]
            for index, start in enumerate(starts):
                for frame in engine.follow(start, index, division, LOOKS):
                    pairs.add(frame)
            found.append(GapModes.of(pairs.result()).modes)
        with atomic_path(file) as scratch, scratch.open("wb") as stream:
            np.save(stream, bias_from(*found))
    return np.load(file)


def without_bias(model: GapG, sweep: pyorch.Sweep, out: Path) -> GapG:
    biased, unbiased = {}, {}
    for name, settings in sweep.points.items():
        shells = GapModes.of(sweep.pooled(name, GapPairs.name).result())
        modes = shells.modes.copy()
        modes[:SHELLS] -= measured_bias(settings, out / name)
        state = ModelState(settings.pe, settings.phi, settings.kappa)
        biased[state], unbiased[state] = shells, shells._replace(modes=modes)
    terms = np.flatnonzero(model.powers.sum(axis=1) <= DEGREE)
    before, after = (
        fit_gap_form(each, model.wall, model.powers[terms]).coefficients
        for each in (biased, unbiased)
    )
    coefficients = model.coefficients.copy()
    coefficients[terms, ..., :MODES, :MODES] -= (before - after)[..., :MODES, :MODES]
    return dataclasses.replace(model, coefficients=coefficients)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sweep", type=Path, help="of inputs/analytic.toml")
    parser.add_argument("model", type=Path, help="the file to write")
    parser.add_argument("--out", type=Path, default=Path("runs/unbiased-fit"))
    options = parser.parse_args()
    sweep, plain = pyorch.Sweep(options.sweep), pyorch.fit_sweep(options.sweep, all_points=True)
    model = narrowed(without_bias(plain, sweep, options.out))
    model.save(options.model)

    states = [{"pe": x.pe, "phi": x.phi, "kappa": x.kappa} for x in sweep.points.values()]
    before, after = (
        np.array([each.mean_field(**state)[[*NAMES]] for state in states])
        for each in (plain, model)
    )
    print("The bias in percent, as quartiles over the state points:")
    with np.errstate(invalid="ignore"):  # spheres have no couplings
        quartiles = np.nanpercentile(100 * (before / after - 1), [25, 50, 75], axis=0)
    for words, values in zip(NAMES.values(), quartiles.T, strict=True):
        print(f"{words}: {values.round(2)}")


if __name__ == "__main__":
    try:
        main()
    except pyorch.PyorchError as error:
        sys.exit(f"error: {error}")
