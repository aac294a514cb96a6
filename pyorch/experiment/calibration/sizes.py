"""The particles' sizes, their spread and their packing density."""

import math
from dataclasses import replace

import numpy as np

from pyorch.analysis.statistics import Scalar
from pyorch.experiment.calibration.tracks import Tracks

# No size is known better than this share, to which tables are rounded.
_ROUNDING = 1e-3


def sizes_of(tracks: Tracks) -> dict[str, Scalar]:
    """Means over all sightings. A size that was only assumed is NaN."""
    first, lengths = tracks.first, tracks.sizes[:, 0]
    # Tracks break and particles return, so there are no more samples than one frame holds.
    stays = np.bincount(tracks.track).astype(float)
    samples = min(stays.sum() ** 2 / (stays**2).sum(), len(lengths) / tracks.frames)

    def mean(values: np.ndarray) -> Scalar:
        error = math.hypot(values.std() / math.sqrt(samples), _ROUNDING * values.mean())
        return Scalar(float(values.mean()), error, True)

    found = {"length": mean(lengths), "width": mean(tracks.sizes[:, 1])}
    # A length that changes along a track does so by noise.
    within = np.sum((lengths - tracks.mean_by_track(lengths)) ** 2)
    noise = within / max(1, len(lengths) - len(stays))
    spread = math.sqrt(max(0, lengths.var() - noise)) / lengths.mean()
    error = spread * math.sqrt((0.5 + 3 * spread**2) / samples)
    blur = math.sqrt(noise) / lengths.mean() * (2 * len(stays)) ** 0.25 / math.sqrt(len(lengths))
    found["length_spread"] = Scalar(float(spread), math.hypot(error, blur, _ROUNDING), True)
    found["phi"] = _phi(tracks, stays, found["width"].error / found["width"].value)

    if first.sizes is None and {"shape", "kappa"} & set(first.context.settings.get("reading", ())):
        found["length_spread"] = Scalar.unknown("all particles were given one size")
    if doubt := first.assumptions.get("shape"):
        if first.sizes is None:
            return dict.fromkeys(found, Scalar.unknown("the film has no sizes; give --shape"))
        for name in ("width", "phi"):
            is_invented = np.mean(tracks.sizes[:, 1] == np.median(tracks.sizes[:, 1])) > 0.5
            unknown = Scalar.unknown("the film has no widths; give --width")
            found[name] = (
                unknown if is_invented else found[name]._replace(reliable=False, note=doubt)
            )
    return found


def filled_share(tracks: Tracks) -> float:
    """Φ, with the particles that were missed."""
    sizes = tracks.steady_sizes
    everyone = replace(tracks.first, ids=tracks.track, types=0 * tracks.track + 1, sizes=sizes)
    return float(everyone.phi / tracks.frames / (1 - tracks.share_missed))


def _phi(tracks: Tracks, stays: np.ndarray, share_by_sizes: float) -> Scalar:
    """In a view the number varies: as that of independent visitors, or more if they cluster."""
    first, share = tracks.first, 1 / math.sqrt(len(tracks.track))
    if first.context.field_of_view:
        quarters = (tracks.positions[:, :2] > first.box.centre[:2]) @ [1, 2]
        ticks = np.unique(tracks.tick, return_inverse=True)[1]
        counts = np.bincount(4 * ticks + quarters, minlength=4 * tracks.frames)
        share = math.sqrt((stays**2).sum() * max(1, counts.var() / counts.mean())) / stays.sum()
    phi = filled_share(tracks)
    found = Scalar(phi, phi * math.hypot(share, share_by_sizes), True)
    if first.assumptions.keys() & {"box", "view"}:
        return found._replace(
            reliable=False, note="the outline of the view is a guess; give --view"
        )
    return found
