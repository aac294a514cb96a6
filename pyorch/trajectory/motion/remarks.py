"""What users are told about motion that is not continuous."""

from pyorch.errors import PyorchError
from pyorch.model.frame import Frame

_NOTES = {
    "clock": (
        "The time starts again at step {step}. It is continued with the same time per step; "
        "--timestep sets another."
    ),
    "turnover": (
        "Particles come or go, first at step {step}. Each is followed for as long as it is there."
    ),
    "view": (
        "Particles enter or leave the field of view, or are missed. Each is followed while it is "
        "seen, so long lags favour those that stay in view."
    ),
    "overflow": (
        "The image counters overflow, first at step {step}; LAMMPS counts only to 511. The paths "
        "are continued across that."
    ),
    "miscounted": (
        "The image flags or unwrapped coordinates contradict the moves between frames, first at "
        "step {step}: they were reset, not counted, or applied twice. The shortest moves are used."
    ),
    "relabelled": (
        "Particles swap their ids or rows, first at step {step}. They are recognised by their "
        "places instead."
    ),
    "jump": (
        "Particles jump much further than they otherwise move, first at step {step}: they were put "
        "elsewhere or renumbered, or crossed a boundary that the source does not declare (see "
        "--periodic-box). {count:,} move(s) are left out, and the paths start anew there."
    ),
    "deformation": (
        "The box changes and carries the particles along. Displacements leave that part out."
    ),
}


def note(event: str, step: int, count: int) -> str:
    return _NOTES[event].format(step=step, count=count)


def unknown_identity(frame: Frame) -> PyorchError:
    may_be_periodic = frame.context.field_of_view
    return PyorchError(
        f"Particles cannot be followed to step {frame.step}: there are no ids that stay with them, "
        "and the order of the rows changes or the frames are too far apart to check it. Write an "
        "id column, or link the particles with a tracking program."
        + (" If the system is periodic, give --periodic-box." if may_be_periodic else "")
    )


def unknown_crossings(frame: Frame, longest: float) -> PyorchError:
    return PyorchError(
        f"A particle moves {longest:.2f} of the box in the frame before step {frame.step}, so "
        "boundary crossings cannot be told. Dump unwrapped coordinates (xu yu) or image flags "
        "(ix iy), with ids that stay with the particles, or use frames that are closer in time."
    )


def not_linked() -> PyorchError:
    return PyorchError(
        "The table does not say which rows are the same particle, so there is no motion to follow. "
        "Link it with a tracking program, or name the column with --columns particle=NAME."
    )
