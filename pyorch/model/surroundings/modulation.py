"""Settings that may vary in time or space: a number, a formula, or an array over the box."""

import base64
import functools
import itertools
import math
import re
import zlib
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, ValidationInfo

from pyorch.errors import PyorchError
from pyorch.model.box import Array, Box
from pyorch.model.declaration import Flag, setting_text
from pyorch.model.surroundings.formula import Formula, evaluate
from pyorch.model.surroundings.sampling import even_points
from pyorch.model.validation import SettingError, Text

LIMITS = {"pe": (1e-3, 1e9), "kt": (0.0, 1e6), "propulsion": (0.0, 1e6)}
TABLE_SUFFIXES = (".npy", ".csv", ".tsv", ".txt", ".dat")
MAX_CELLS = 1_100_000
# The start and the neighbour lists are planned from the values up to this time, and at all corners
# of a schedule. The run's own length must not matter, or extending a run would change it.
_TYPICAL_TIME = 20.0
_SAMPLES = 4096
_ROUNDING = 1e-9
_PATTERN = re.compile(r"array (\d+)x(\d+)x(\d+) (\S+)")


class Pattern(Text):
    """Values at the centres of equal cells that fill the box, linear in between.

    The text holds the values, so settings need no file beside them. `values` is indexed [z, y, x].
    """

    def __init__(self, text: str) -> None:
        match = _PATTERN.fullmatch(text)
        try:
            assert match
            data = zlib.decompressobj().decompress(base64.b64decode(match[4]), 4 * MAX_CELLS)
            shape = [int(count) for count in match.groups()[2::-1]]
            self.values = np.frombuffer(data, "<f4").reshape(shape).astype(float)
        except (AssertionError, ValueError, zlib.error):
            raise PyorchError("the stored array is damaged") from None

    def __eq__(self, other: object) -> bool:
        """By the values: another zlib may compress them to other text."""
        return isinstance(other, Pattern) and np.array_equal(self.values, other.values)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.values.shape)

    @classmethod
    def from_array(cls, array: ArrayLike) -> "Pattern":
        """From an array indexed [x], [y, x] or [z, y, x]."""
        try:
            with np.errstate(over="ignore"):
                values = np.array(array, dtype="<f4", ndmin=3)
        except (TypeError, ValueError):
            raise PyorchError("an array needs rows of equal length, of numbers only") from None
        if values.ndim > 3 or not 0 < values.size <= MAX_CELLS:
            raise PyorchError(f"an array needs up to 3 axes and 1 to {MAX_CELLS:,} values")
        size = "x".join(map(str, values.shape[::-1]))
        return cls(f"array {size} {base64.b64encode(zlib.compress(values.tobytes())).decode()}")

    def at(self, positions: Array, box: Box) -> Array:
        counts = np.array(self.values.shape[::-1])
        cells = (positions - box.origin) / box.lengths * counts - 0.5
        below = np.floor(cells).astype(int)
        total = np.zeros(len(positions))
        for corner in itertools.product((0, 1), repeat=3):
            index = below + corner
            weight = np.prod(1 - np.abs(cells - index), axis=1)
            x, y, z = np.where(box.periodic, index % counts, np.clip(index, 0, counts - 1)).T
            total += weight * self.values[z, y, x]
        return total


def _interpret(value: Any, info: ValidationInfo) -> Any:
    """Numbers, and what was meant as one, are left to pydantic."""
    name = info.field_name or "value"
    try:
        # A flat list is more likely meant as several runs than as stripes.
        has_rows = isinstance(value, list | tuple) and any(hasattr(v, "__len__") for v in value)
        if name == "propulsion" and (has_rows or isinstance(value, np.ndarray)):
            return Pattern.from_array(value)
        if type(value) is not str or re.fullmatch(r"(?i)[-+]?([\d\s.,]*|nan|inf)", value):
            return value
        if value.lower().endswith(TABLE_SUFFIXES):
            raise PyorchError("give the array itself, or let pyorch.settings_from read the file")
        if value.startswith("array ") and name == "propulsion":
            return Pattern(value)
        formula = Formula(value.strip())
    except PyorchError as error:
        shown = repr(setting_text(value)) if isinstance(value, str) else "as given"
        ending = "" if str(error).endswith("?") else "."
        raise SettingError(f"Cannot use {name} {shown}: {error}{ending}", name) from None
    if name != "propulsion" and formula.variables - {"t"}:
        raise SettingError(f"{name} is the same everywhere: its formula may use only t.", name)
    return formula.term if isinstance(formula.term, float) else formula


def _within(name: str) -> Any:
    low, high = LIMITS[name]
    return Field(ge=low, le=int(high))


_TEXT = BeforeValidator(_interpret)
Peclet = Annotated[Annotated[float, _within("pe")] | Formula, _TEXT, Flag("NUMBER|SCHEDULE")]
Temperature = Annotated[Annotated[float, _within("kt")] | Formula, _TEXT, Flag("NUMBER|SCHEDULE")]
Propulsion = Annotated[
    Annotated[float, _within("propulsion")] | Formula | Pattern,
    _TEXT,
    Flag("NUMBER|FORMULA|FILE", list_depths=(2, 3)),
]
Varying = float | Formula | Pattern


def formula_variables(
    positions: Array, orientations: Array, time: Any, edges: Any
) -> dict[str, Any]:
    """The variables of a formula, for (n, 3) arrays and positions from the box's corner."""
    names = ("x", "y", "z", "ux", "uy", "uz", "Lx", "Ly", "Lz")
    values = dict(zip(names, [*positions.T, *orientations.T, *edges], strict=False))
    return values | {"t": time, "theta": np.arctan2(values["uy"], values["ux"])}


def extremes(value: Varying, edges: tuple[float, ...]) -> tuple[float, float]:
    """The smallest and the largest value. For a formula they are found by sampling."""
    if isinstance(value, Pattern):
        return float(value.values.min()), float(value.values.max())
    if not isinstance(value, Formula):
        return value, value
    values, _ = _sampled(value, edges, _horizon(value))
    values = values[np.isfinite(values)]
    return float(values.min()), float(values.max())


def _horizon(formula: Formula) -> float:
    return max((_TYPICAL_TIME, *formula.corners))


def check(name: str, value: Varying | None, edges: tuple[float, ...], duration: float) -> None:
    """Refuse a formula or array that does not suit the box, or leaves the setting's range."""
    low, high = LIMITS[name]
    where: dict[str, Any] = {}
    if isinstance(value, Pattern):
        values, is_solid = value.values.ravel(), len(value.values) > 1
    elif isinstance(value, Formula):
        is_solid = bool(value.variables & {"z", "uz", "Lz"})
        values, where = _sampled(value, (*edges, 1.0)[:3] if is_solid else edges, duration)
    else:
        return
    if is_solid and len(edges) == 2:
        raise SettingError(f"{name} depends on z, which two dimensions do not have.", name)
    wrong = np.flatnonzero(~((values >= low - _ROUNDING) & (values <= high)))
    if len(wrong):
        used = sorted(getattr(value, "variables", set()) - {"Lx", "Ly", "Lz"})
        place = ", ".join(f"{each} = {where[each][wrong[0]]:.4g}" for each in used)
        raise SettingError(
            f"{name} must stay between {low:g} and {high:g}, but it is {values[wrong[0]]:.4g} "
            f"{f'at {place}' if place else 'in a part of the box'}.",
            name,
        )
    if name == "pe" and isinstance(value, Formula):
        _require_lasting_pe(value, edges)


def require_sensing(propulsion: Varying | None, radius: float | None) -> None:
    if isinstance(propulsion, Formula) and "density" in propulsion.variables and not radius:
        raise SettingError(
            "propulsion depends on density. Give sensing, the radius within which a particle "
            "measures it.",
            "sensing",
        )


def _require_lasting_pe(pe: Formula, edges: tuple[float, ...]) -> None:
    """The highest temperature comes from the lowest pe, even if the run ends before that."""
    lowest, _ = extremes(pe, edges)
    if lowest < LIMITS["pe"][0] - _ROUNDING:
        raise SettingError(
            f"pe falls to {lowest:.4g} by t = {_horizon(pe):g}. A run is planned from its values "
            "up to then, however short it is. Give it a floor above 0, as in "
            "max(10, 50 - 4*t) or ramp(0:50, 10:10).",
            "pe",
        )


@functools.lru_cache(maxsize=32)
def _sampled(
    formula: Formula, edges: tuple[float, ...], duration: float
) -> tuple[Array, dict[str, Any]]:
    where = sample_places(edges, duration, formula.corners)
    return np.broadcast_to(evaluate(formula.term, where), _SAMPLES), where


def sample_places(
    edges: tuple[float, ...], duration: float, corners: tuple[float, ...]
) -> dict[str, Any]:
    """A formula's variables all over the box, its faces and its middle, and through time.

    They cover all directions too, and densities from 0 to 1.
    """
    points = even_points(_SAMPLES, 6)
    points[: _SAMPLES // 4] = np.rint(4 * points[: _SAMPLES // 4]) / 4
    times = points[:, 0] * duration
    reached = [time for time in corners if time <= duration]
    times[_SAMPLES - len(reached) :] = reached
    uz = 2 * points[:, 5] - 1 if len(edges) == 3 else np.zeros(_SAMPLES)
    angle, in_plane = 2 * math.pi * points[:, 4], np.sqrt(1 - uz**2)
    orientations = np.column_stack([in_plane * np.cos(angle), in_plane * np.sin(angle), uz])
    where = formula_variables(points[:, 1:4] * (*edges, 0)[:3], orientations, times, edges)
    return where | {"density": np.resize(np.linspace(0, 1, 101), _SAMPLES)}
