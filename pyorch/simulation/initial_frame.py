"""A start from a given frame: finding it, what it implies, and whether it suits the settings."""

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pyorch.errors import PyorchError, warn
from pyorch.model.box import Array
from pyorch.model.declaration import PLACES, marked
from pyorch.model.frame import Frame
from pyorch.model.particle import Shape
from pyorch.model.settings import RunSettings
from pyorch.model.settings.initial import BUILT_IN, IN_MEMORY, FrameInMemory, digest_of
from pyorch.model.settings.species import DIAMETERS
from pyorch.model.settings.state_point import StatePoint
from pyorch.model.start.placement import is_free, relaxed
from pyorch.model.units import unit_ratio
from pyorch.model.validation import SettingError

_SHAPE_TOLERANCE = 1e-3
_BOX_TOLERANCE = 1e-5


def find_frame(initial: str, index: int) -> tuple[Frame, dict[str, Any]]:
    """The frame that `initial` names, and a record of which one that is."""
    from pyorch.trajectory import read

    if isinstance(initial, FrameInMemory):
        return initial.frame, {"source": "memory"}
    if initial.startswith(IN_MEMORY):
        raise SettingError(
            "initial names a frame that was given in memory, and is not at hand here. Give the "
            "frame again, or save it with pyorch.export and give that file.",
            "initial",
        )
    try:
        source = read(initial)
        count = len(source)
        frame = source[index] if -count <= index < count else None
    except (PyorchError, OSError) as error:
        raise SettingError(
            f"initial takes aligned, slab or a source of frames, and {initial!r} is none: {error}",
            "initial",
        ) from None
    if frame is None:
        raise SettingError(
            f"initial_frame {index} is not among the {count} frames of {initial}. They are counted "
            "from 0, or back from -1.",
            "initial_frame",
        )
    if not frame.count:
        raise SettingError(
            f"That frame of {initial} is empty. Change initial_frame.", "initial_frame"
        )
    return frame, {"source": str(Path(initial).absolute()), "frame": index % count}


def start_digest(settings: StatePoint) -> str | None:
    """Stands for the content of the frame that `initial` names. None for a built-in start."""
    if settings.initial is None or settings.initial in BUILT_IN:
        return None
    if settings.initial.startswith(IN_MEMORY):
        return settings.initial.removeprefix(IN_MEMORY)
    return digest_of(find_frame(settings.initial, settings.initial_frame)[0])


def with_recorded_start(
    settings: RunSettings, begun: RunSettings, record: Mapping[str, Any]
) -> RunSettings:
    """`settings`, with `initial` spelled as in `begun` if it is the start that `record` describes.

    The content decides, so that folders can be moved. The name decides only if the source is gone.
    """
    if "sha256" not in record or settings.initial is None or settings.initial in BUILT_IN:
        return settings
    has_same_index = settings.initial_frame == begun.initial_frame
    try:
        with warnings.catch_warnings(action="ignore"):  # the reader has had its say
            is_same = start_digest(settings) == record["sha256"] or (
                has_same_index and _has_grown_from(settings.initial, record)
            )
    except SettingError:
        is_same = has_same_index and Path(settings.initial).name == Path(begun.initial or "").name
        if is_same and settings.initial != begun.initial:
            warn(
                f"{settings.initial} cannot be read. It is taken for {begun.initial}, from which "
                "the run started. If you meant another start, use another directory."
            )
    else:
        if not is_same and has_same_index and settings.initial == begun.initial:
            warn(
                f"{settings.initial} has changed since the run started from it. The run goes on "
                "from its own start. To start from what is there now, use another directory."
            )
    recorded = {"initial": begun.initial, "initial_frame": begun.initial_frame}
    return settings.model_copy(update=recorded) if is_same else settings


def _has_grown_from(initial: str, record: Mapping[str, Any]) -> bool:
    """Whether a source is the recorded one, with more frames or with its early ones dropped."""
    if initial.startswith(IN_MEMORY):
        return False
    origin = find_frame(initial, -1)[0].context.settings.get("origin", {})
    if any(each["path"] == origin.get("path") for each in record.get("ancestors", [])[:1]):
        return True
    with suppress(SettingError):
        return bool(digest_of(find_frame(initial, record.get("frame", -1))[0]) == record["sha256"])
    return False


def places_of(settings: RunSettings) -> dict[str, Any]:
    """Those of a run's settings that say which particles there are, and where, as it took them."""
    given = settings.given()
    return {name: given[name] for name in marked(RunSettings, PLACES) if name in given}


def settings_of(frame: Frame) -> RunSettings | None:
    """Those of the run that made a frame."""
    stored = frame.context.settings
    if "phi" not in stored or "box" not in stored:
        return None
    return RunSettings(**{name: stored[name] for name in stored.keys() & RunSettings.model_fields})


def in_sigma0(frame: Frame, settings: StatePoint, has_box: bool) -> Frame:
    """For a run in laboratory units, which bare arrays have too.

    A file that names no unit has them if its particles have the run's length, and else σ0.
    """
    units, unit = settings.units, frame.context.length_unit
    if units is None:
        return frame
    length = settings.shape.a * units.length
    if not has_box or (unit is None and math.isclose(frame.typical_shape.a, length, rel_tol=1e-3)):
        unit = units.length_unit
    if unit is None:
        return frame
    ratio = unit_ratio(unit, units.length_unit)
    if ratio is None:
        raise _contradiction("length", f"counts in {unit}, not in {units.length_unit}")
    factor = ratio / units.length
    context = frame.context.scaled(factor, frame.dimension, None) if has_box else frame.context
    return frame.scaled(factor, context)


def implied_settings(frame: Frame, has_box: bool) -> dict[str, Any]:
    """What a frame says about the particles and the box. Only a run's frame states phi."""
    if source := settings_of(frame):
        return places_of(source)
    values: dict[str, Any] = {"dimension": frame.dimension, "body": frame.context.body}
    if has_box:
        values |= {"box": tuple(frame.box.lengths[: frame.dimension]), "walls": _walls_of(frame)}
    species = []
    for kind, count in zip(*np.unique(frame.types, return_counts=True), strict=True):
        name = frame.context.species.get(kind, f"type{kind}")
        species.append({"name": name, "fraction": int(count), **_stated_shape(frame, kind)})
    if len(species) == 1 and species[0].get("diameter", 1) == 1:
        return values | {name: value for name, value in species[0].items() if name == "kappa"}
    return values | {"species": species}


def _stated_shape(frame: Frame, kind: int) -> dict[str, float]:
    if frame.sizes is None and not frame.context.states_shape_of(kind):
        return {}
    own = frame.types == kind
    axes = np.column_stack([frame.lengths[own], frame.widths[own]])
    length, width = axes.mean(axis=0).tolist()
    shape = Shape(length, width, frame.context.body)
    if not np.allclose(axes, axes[0], rtol=_SHAPE_TOLERANCE, atol=0):
        raise SettingError(
            "The particles of initial each have a size of their own, and a run has one for each "
            "species. In Python, give pyorch.read(SOURCE, kappa=…) or arrays as initial.",
            "initial",
        )
    if not DIAMETERS[0] <= shape.diameter <= DIAMETERS[1]:
        raise SettingError(
            f"The particles of initial are {shape.a:.3g} long, but a run counts lengths in "
            "particle diameters. In Python, give arrays in that unit as initial.",
            "initial",
        )
    return {
        "kappa": float(f"{shape.kappa:.5g}"),
        "diameter": float(f"{shape.diameter:.5g}"),
    }


def _walls_of(frame: Frame) -> str | None:
    if frame.context.cavity_radius is not None:
        return "cavity"
    flags = zip("xyz"[: frame.dimension], frame.box.periodic, strict=False)
    return "".join(axis for axis, is_periodic in flags if not is_periodic) or None


def phi_of(count: int, state: StatePoint) -> float:
    """The shortest decimal that gives the state's box exactly `count` particles."""
    per_particle = state.phi / state.exact_particles
    decimals = (float(f"{count * per_particle:.{digits}g}") for digits in range(1, 18))
    return next(phi for phi in decimals if abs(phi / per_particle - count) < 0.49)


def start_from_frame(settings: RunSettings) -> tuple[Array, Array, dict[str, Any]]:
    """Positions and orientations with the species in order, and where they came from."""
    assert settings.initial
    frame, origin = find_frame(settings.initial, settings.initial_frame)
    has_box = getattr(settings.initial, "has_box", True)
    origin |= {"step": int(frame.step), "time": frame.time, "sha256": digest_of(frame)}
    frame = in_sigma0(frame, settings, has_box)
    dimension, order = settings.dimension, np.lexsort((frame.lengths, frame.types))
    if settings.particle_sizes is None:
        order = np.argsort(frame.types, kind="stable")
    positions = frame.positions[order, :dimension]
    if has_box:
        require_same_box(frame, settings)
        positions = positions - frame.box.origin[:dimension]
    elif frame.dimension > dimension:
        raise _contradiction("dimension", "has three dimensions")
    if not np.isfinite(positions).all():
        raise SettingError("Some positions of initial are not finite numbers.", "initial")
    positions = settings.cell.wrap(positions)
    if outside := np.count_nonzero(~is_free(settings, positions)):
        name = "obstacles" if settings.obstacles else "walls"
        raise _contradiction(name, f"has {outside:,} centres in an obstacle or wall")
    _require_same_particles(frame, settings)
    orientations = _directions(frame, settings)[order]

    if parent := frame.context.settings.get("origin"):
        origin["ancestors"] = [{"path": parent["path"], "time": frame.time}, *parent["ancestors"]]
    largest_move = 0.0
    if apart := relaxed(settings, positions, orientations, settings.seed):
        moves = settings.cell.nearest_image(apart[0] - positions)
        (positions, orientations), largest_move = apart, float(np.linalg.norm(moves, axis=1).max())
        warn(f"The particles of initial overlap, and were moved by up to {largest_move:.2g}.")
    facts = {"kind": "frame", **origin, "relaxed": apart is not None, "largest_move": largest_move}
    return positions, orientations, facts


def _contradiction(name: str, fact: str, remedy: str = "") -> SettingError:
    return SettingError(
        f"{name} contradicts initial: the frame {fact}. "
        + (remedy or f"Change {name} to match, or choose another start."),
        name,
    )


def require_same_box(frame: Frame, settings: RunSettings) -> None:
    if frame.dimension != settings.dimension:
        raise _contradiction("dimension", f"has {frame.dimension} dimensions")
    if frame.box.is_triclinic:
        remedy = "A run needs right angles."
        raise _contradiction("box", "has a tilted box", remedy)
    edges = frame.box.lengths[: frame.dimension]
    if not np.allclose(edges, settings.edges, rtol=_BOX_TOLERANCE, atol=0):
        size = "x".join(f"{edge:.8g}" for edge in edges)
        raise _contradiction("box", f"has box {size}, not {settings.box_text}")
    walls = _walls_of(frame)
    # A file cannot state a cavity, only that no axis is periodic.
    may_be_cavity = settings.cavity_radius and walls == "xyz"[: frame.dimension]
    if walls != settings.walls and not may_be_cavity:
        fact = f"has walls {walls or 'none'}, not {settings.walls or 'none'}"
        raise _contradiction("walls", fact)


def _require_same_particles(frame: Frame, settings: RunSettings) -> None:
    types, counts = np.unique(frame.types, return_counts=True)
    kinds = settings.populations
    if len(types) != len(kinds):
        fact = f"has {len(types)} types of particle, and the settings have {len(kinds)}"
        raise _contradiction("species", fact)
    if (sizes := settings.particle_sizes) is not None or frame.sizes is not None:
        _require_same_lengths(frame, sizes)
    for number, kind in zip(types, kinds, strict=True) if sizes is None else ():
        first = np.argmax(frame.types == number)
        a, b = frame.lengths[first], frame.widths[first]
        fits = np.allclose((a, b), (kind.shape.a, kind.shape.b), rtol=_SHAPE_TOLERANCE, atol=0)
        if _stated_shape(frame, number) and not fits:
            fact = (
                f"has particles of {a:.4g} × {b:.4g} (kappa {a / b:.4g}), and the settings of "
                f"{kind.shape.a:.4g} × {kind.shape.b:.4g}"
            )
            raise _contradiction("species" if settings.species else "kappa", fact)
    if frame.count != settings.particles:
        fact = (
            f"has {frame.count:,} particles, and phi {settings.phi:g} means {settings.particles:,}"
        )
        raise _contradiction("phi", fact, f"Give phi {phi_of(frame.count, settings)}.")
    if counts.tolist() != [kind.count for kind in kinds]:
        remedy = "Give the species these numbers as their fractions."
        raise _contradiction("species", f"has {counts.tolist()} of its types", remedy)


def _require_same_lengths(frame: Frame, sizes: Array | None) -> None:
    """A frame that gives its particles lengths of their own must have those of the run."""
    if frame.sizes is None or (sizes is not None and len(sizes) != frame.count):
        return
    if sizes is None:
        is_same = not frame.context.settings.get("length_spread")
    else:
        is_same = np.allclose(np.sort(frame.lengths), np.sort(sizes[:, 0]), rtol=_SHAPE_TOLERANCE)
    if not is_same:
        raise _contradiction("length_spread", "has other lengths")


def _directions(frame: Frame, settings: RunSettings) -> Array:
    """Unit vectors, drawn at random as far as the frame does not know them."""
    random = np.random.default_rng(settings.seed)
    drawn = random.standard_normal((frame.count, settings.dimension))
    given = 0 * drawn if frame.orientations is None else frame.orientations[:, : settings.dimension]
    is_known = np.linalg.norm(given, axis=1) > 0
    if not is_known.all():
        warn(f"{np.sum(~is_known):,} particles of initial have no direction, and get a random one.")
    directions = np.where(is_known[:, None], given, drawn)
    if not frame.context.has_head:
        warn("The particles of initial have no head, so each swims either way along its axis.")
        directions *= random.choice([-1, 1], (frame.count, 1))
    return np.asarray(directions / np.linalg.norm(directions, axis=1, keepdims=True))
