"""From a film to the settings of a simulation that behaves like it.

docs/explanation/calibration.md gives the method and its limits.
"""

import math
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from pyorch import files
from pyorch.analysis.statistics import Scalar
from pyorch.errors import PyorchError, warn
from pyorch.experiment.calibration.correction import ROUNDS, corrected
from pyorch.experiment.calibration.free_motion import NOISES, FreeMotion, free_motion
from pyorch.experiment.calibration.result import Calibration
from pyorch.experiment.calibration.sizes import sizes_of
from pyorch.experiment.calibration.study import SIGNIFICANT, Specimen
from pyorch.experiment.calibration.tracks import Tracks
from pyorch.simulation.progress import progress_bar
from pyorch.trajectory import Trajectory, read

# The powers of length and of time.
_DIMENSIONS = {
    "length": (1, 0),
    "width": (1, 0),
    "speed": (1, -1),
    "rotational_diffusion": (0, -1),
    "diffusion": (2, -1),
    "tumble": (0, -1),
    "reverse": (0, -1),
    "position_noise": (1, 0),
}
_LARGEST_SPEED_SPREAD = 0.2


def calibrate(
    source: Any,
    body: str | None = None,
    *,
    out: files.PathLike | None = None,
    seed: int = 1,
    progress: bool = True,
    **reading: Any,
) -> Calibration:
    """Estimate the sizes, the density and the free motion of the particles in a film.

    It runs two to four short simulations, to correct for collisions.

    Args:
        source: Anything that `pyorch.read` takes or returns, with particles followed in time.
        body: "rod" or "spheroid". By default that of a simulation, and rod for a film.
        out: A study file to write, which `pyorch sweep` runs.
        seed: Of the simulations.
        progress: Whether to show it.
        **reading: Options of `pyorch.read`, such as scale="0.1um" and timestep="0.05s".
    """
    film = read_film(source, body, **reading)
    if out is not None:
        check_destination(out, film)
    with progress_bar() if progress else nullcontext(lambda *_: None) as show:
        show(0, "measuring the film")
        tracks = Tracks.of(film)
        _repeat_assumptions(tracks)
        sizes = sizes_of(tracks)
        specimen = Specimen.of(tracks, sizes["length_spread"])
        seen = free_motion(tracks)

        def report(number: int, share: float) -> None:
            text = f"simulation {number + 1} of at most {ROUNDS}, to correct for collisions"
            show((1 + number + share) / (1 + ROUNDS), text)

        motion, doubt = seen.values, _doubt(seen, sizes, tracks)
        if math.isfinite(sizes["length"].value + motion["rotational_diffusion"].value):
            try:
                motion = corrected(seen, tracks, specimen, seed, report)
            except PyorchError as error:
                doubt = f"not corrected for collisions: {str(error).splitlines()[0].rstrip('.')}"
        show(1, "done")

    values = specimen.values_for(motion)
    estimates = sizes | _as_stated(motion, doubt)
    estimates = {name: _with_unit(name, each, specimen, tracks) for name, each in estimates.items()}
    result = Calibration(estimates, _study(specimen, values, tracks), seen.free_share)
    _warn_of_limits(result, seen)
    if out is not None:
        result.save(out)
    return result


def read_film(source: Any, body: str | None = None, **reading: Any) -> Trajectory:
    """As `read`, but particles whose body nothing states are rods."""
    film = read(source, **reading, body=body)
    stated = {*film.context.settings, *film.context.settings.get("reading", ())}
    if "body" in stated or not film.context.field_of_view or film.context.body == "rod":
        return film
    warn("The particles are taken as straight rods with round ends. Else give --body spheroid.")
    return read(source, **reading, body="rod")


def check_destination(out: files.PathLike, film: Trajectory) -> None:
    """Before minutes are spent."""
    if Path(out).exists() and any(
        Path(out).samefile(each) for each in film.files() if each.exists()
    ):
        raise PyorchError(f"{out} is the film itself. Name another file, such as study.toml.")
    if Path(out).is_dir():
        raise PyorchError(f"{out} is a folder. Name a file, such as study.toml.")
    files.require_writable(Path(out).parent)


def _repeat_assumptions(tracks: Tracks) -> None:
    for topic, note in tracks.first.assumptions.items():
        if topic != "head":  # the motion tells
            warn(note)
    if len(np.unique(tracks.first.types)) > 1:
        warn("The film has several types of particle. The estimates are means over all of them.")


def _doubt(seen: FreeMotion, sizes: Mapping[str, Scalar], tracks: Tracks) -> str:
    """Why the errors of the motion are only lower bounds, if they are."""
    context = tracks.first.context
    reasons = {
        "without the sizes, collisions cannot be told": math.isnan(sizes["length"].value),
        "hardly any particle is ever free": seen.method.clearance is None,
        "the axes are taken from the motion": not tracks.has_axes,
        "the flow's shear counts as free motion": context.settings.get("flow"),
        "the alignment of neighbours counts as free turning": context.settings.get("align"),
        "collisions with obstacles count as free motion": context.obstacles or context.barriers,
    }
    return next((reason for reason, holds in reasons.items() if holds), "")


def _as_stated(motion: Mapping[str, Scalar], doubt: str) -> dict[str, Scalar]:
    stated = {}
    for name, each in motion.items():
        if math.isnan(each.value):
            pass
        elif name in NOISES:  # from a variance
            value = math.sqrt(max(0, each.value))
            each = each._replace(value=value, error=math.sqrt(value**2 + each.error) - value)
        elif name.endswith("diffusion") and each.value < 2 * each.error:
            bound = max(0, each.value) + 2 * each.error
            each = Scalar.unknown(f"it is lost in the noise, and below about {bound:.2g}")
        elif name in ("tumble", "reverse") and each.value < SIGNIFICANT * each.error:
            each = each._replace(value=max(0.0, each.value), note=each.note or "none was detected")
        is_doubtful = doubt and math.isfinite(each.value)
        stated[name] = each._replace(reliable=False, note=doubt) if is_doubtful else each
    return stated


def _with_unit(name: str, scalar: Scalar, specimen: Specimen, tracks: Tracks) -> Scalar:
    lengths, times = _DIMENSIONS.get(name, (0, 0))
    length, time = specimen.length_unit, specimen.time_unit
    if "phi" in tracks.first.context.settings and not tracks.first.context.length_unit:
        length, time = "sigma0", "tau"
    unit = ["1", length, f"{length}^2"][lengths] + f"/{time}" * -times
    return scalar._replace(unit="rad" if name == "angle_noise" else unit)


def _study(specimen: Specimen, values: Mapping[str, float], tracks: Tracks) -> dict[str, Any]:
    """As large and as long as the film, and periodic wherever the film has no wall."""
    first, frames = tracks.first, int(tracks.tick.max()) + 1
    study = specimen.settings(values, particles=1)
    study["box"] = specimen.box(first.box.lengths[: first.dimension])
    closed = zip("xyz"[: first.dimension], first.box.periodic, strict=False)
    walls = "".join(axis for axis, is_periodic in closed if not is_periodic)
    if walls and not first.context.field_of_view:
        study["walls"] = "cavity" if first.context.cavity_radius else walls
    settling = min(max(frames, specimen.frames_to_settle(values)), 10 * frames)
    return study | specimen.schedule(settling, frames)


def _warn_of_limits(result: Calibration, seen: FreeMotion) -> None:
    if missing := [n for n in result.study if n in result and math.isnan(result[n].value)]:
        warn(f"The film does not determine {', '.join(missing)}. The settings have stand-ins.")
    if seen.speed_spread > _LARGEST_SPEED_SPREAD and seen.method.window:
        warn(
            f"The speeds differ by {seen.speed_spread:.0%} from track to track. The simulation "
            "gives all particles their mean."
        )
