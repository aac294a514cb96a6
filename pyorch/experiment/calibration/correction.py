"""Correcting the estimates for what collisions leave in them.

The particles as estimated are simulated, filmed with the same noise and gaps, and measured in the
same way. What that measurement gets wrong of the known values, it gets wrong in the film too.
"""

import math
import tempfile
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pyorch.analysis.statistics import Scalar
from pyorch.errors import PyorchError, PyorchWarning
from pyorch.experiment.calibration.free_motion import FreeMotion, free_motion
from pyorch.experiment.calibration.study import Specimen
from pyorch.experiment.calibration.tracks import Tracks
from pyorch.experiment.camera import Camera
from pyorch.simulation import Progress, RunSettings, estimate, run

ROUNDS = 4
_SETTLED = 2.5  # statistical errors by which a round may still move an estimate
_PARTICLES, _SIGHTINGS = (400, 1200), (60_000, 480_000)
_FEWEST_FRAMES = 20
_SECONDS_PER_ROUND = 25.0  # as estimated, so that the result does not depend on the machine
# The model's collisions are not the film's, so this share of a correction counts as an error.
_DOUBT = 0.25
# What the simulation itself may be off by, at its automatic step.
_FLOORS = {"speed": 0.002, "rotational_diffusion": 0.01, "diffusion": 0.02}

Report = Callable[[int, float], object]


def corrected(
    seen: FreeMotion, tracks: Tracks, specimen: Specimen, seed: int, report: Report
) -> dict[str, Scalar]:
    """`report` is called with the round, and the share of its simulation that is done."""
    known = {name: each for name, each in seen.values.items() if math.isfinite(each.value)}
    guess, trials, shifts = known, list[dict[str, Scalar]](), list[float]()
    with (
        tempfile.TemporaryDirectory(prefix="pyorch-calibrate-") as folder,
        warnings.catch_warnings(action="ignore", category=PyorchWarning),
    ):
        start: Path | None = None
        for number in range(ROUNDS):

            def show(now: Progress, number: int = number) -> None:
                report(number, now.fraction)

            truth = specimen.values_for(guess)
            settings = _settings(specimen, truth, tracks, seed + number, start)
            start = run(settings, Path(folder, str(number)), progress=show).path
            film = Tracks.of(_camera(truth, tracks).film(start, seed + number))
            measured = free_motion(film, seen.method).values
            trials.append(
                {name: _undone(known[name], truth[name], measured[name]) for name in known}
            )
            if not all(math.isfinite(each.value + each.error) for each in trials[-1].values()):
                raise PyorchError("hardly any particle is free in a simulation like it")
            # The last two rounds are averaged, so both must have been run near the answer.
            shifts.append(max(_shift(n, known[n], guess[n], trials[-1][n]) for n in known))
            guess = trials[-1]
            if number and max(shifts[-2:]) < _SETTLED:
                break
    has_settled = shifts[-1] < 2 * _SETTLED
    result = {}
    for name, raw in known.items():
        last = [trial[name] for trial in trials[-2:]]
        error = math.hypot(*(each.error for each in last)) / 2
        mean = Scalar(float(np.mean([each.value for each in last])), error)
        note = "" if has_settled else "the correction for collisions did not settle"
        result[name] = Scalar(mean.value, _error(name, raw, mean), has_settled, note=note)
    return seen.values | result


def _undone(seen: Scalar, truth: float, measured: Scalar) -> Scalar:
    """The value that would be measured as `seen`, with the error that the simulation adds."""
    if truth > 0 and min(seen.value / seen.error, measured.value / measured.error) > 5:
        value = truth * seen.value / measured.value
        return Scalar(value, value * measured.error / measured.value)
    return Scalar(truth + seen.value - measured.value, measured.error)


def _shift(name: str, seen: Scalar, before: Scalar, after: Scalar) -> float:
    error = math.hypot(seen.error, after.error, _FLOORS.get(name, 0) * seen.value)
    return abs(after.value - before.value) / max(error, 1e-300)


def _error(name: str, seen: Scalar, corrected: Scalar) -> float:
    gain = max(1, corrected.value / seen.value) if seen.value > 5 * seen.error else 1
    change = abs(corrected.value - seen.value)
    doubt = _DOUBT * change
    if name in _FLOORS:  # the more the correction outweighs the value, the less it is trusted
        doubt = min(change, doubt + change**2 / max(abs(corrected.value), 1e-300))
    return math.hypot(gain * seen.error, corrected.error, doubt, _FLOORS.get(name, 0) * seen.value)


def _settings(
    specimen: Specimen, truth: Mapping[str, float], tracks: Tracks, seed: int, start: Path | None
) -> RunSettings:
    """About twice as long as the film, within a budget. A later round follows on from `start`."""
    sightings = len(tracks.track)
    count = np.clip(sightings / tracks.frames, *_PARTICLES)
    frames = math.ceil(np.clip(2 * sightings, *_SIGHTINGS) / count)
    values: dict[str, Any] = {**specimen.settings(truth, particles=count), "seed": seed}
    if start:
        values["initial"] = start

    def lasting(frames: int) -> RunSettings:
        settling = 2 if start else min(frames, specimen.frames_to_settle(truth))
        return RunSettings(**values | specimen.schedule(settling, frames))

    seconds = estimate(lasting(frames)).core_seconds
    settings = lasting(max(_FEWEST_FRAMES, round(frames * min(1, _SECONDS_PER_ROUND / seconds))))
    if estimate(settings).core_seconds > 4 * _SECONDS_PER_ROUND:
        raise PyorchError("the frames are so far apart that a simulation would take too long")
    return settings


def _camera(truth: Mapping[str, float], tracks: Tracks) -> Camera:
    """It needs no view, since no step near the edge of one counts as free."""
    return Camera(
        position_noise=math.sqrt(truth["position_noise"]),
        angle_noise=math.sqrt(truth["angle_noise"]),
        gaps=tracks.share_missed,
        has_head=tracks.first.context.has_head,
        has_axes=tracks.has_axes,
    )
