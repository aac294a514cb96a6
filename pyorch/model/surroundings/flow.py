"""A given flow, which carries the particles and turns them by Jeffery's equation."""

import functools
import re
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from pyorch.errors import PyorchError
from pyorch.model.box import Array
from pyorch.model.declaration import RATE, SPEED, Flag, Keys, setting_text
from pyorch.model.frame import Frame
from pyorch.model.surroundings.formula import Formula, Term, apply, evaluate
from pyorch.model.surroundings.geometry import read_edges
from pyorch.model.surroundings.modulation import sample_places
from pyorch.model.validation import SettingError, Text, named_values

_FASTEST = 1e6
_LARGEST_JUMP = 1e-4  # of a component's largest value; the plugin allows ten times as much
# Between walls at 0 and H, by the name and the key of the strength: a factor and a shape.
_PROFILES = {
    ("couette", "rate"): "1; {h} - {H}/2",
    ("couette", "speed"): "1/{H}; {h} - {H}/2",
    ("poiseuille", "speed"): "4/{H}^2; {h}*({H} - {h})",
}
_FORMS = (
    'Give a formula for each component, as in "3*y; 0", or between walls couette:rate=G, '
    "couette:speed=U or poiseuille:speed=U."
)


class Flow(Text):
    """A formula for each component, or a named profile and its strength."""

    def __init__(self, text: str) -> None:
        self._profile = ""
        try:
            if re.match(r"\s*[A-Za-z]{3,}\s*(:|$)", text):
                name, values = named_values(text)
                ((key, strength),) = values.items()
                self._profile, parts = _PROFILES[name.lower(), key], [strength]
            elif not 2 <= len(parts := text.strip("; \n").split(";")) <= 3:
                raise ValueError(text)
            self._formulas = [Formula(part) for part in parts]
        except PyorchError as error:
            ending = "" if str(error).endswith("?") else "."
            raise _refusal(f"Cannot use flow {setting_text(text)!r}: {error}{ending}") from None
        except (ValueError, KeyError):
            raise _refusal(f"Cannot read flow {setting_text(text)!r}. {_FORMS}") from None
        self.variables = frozenset().union(*(each.variables for each in self._formulas))
        allowed = {"t"} if self._profile else {"t", "x", "y", "z", "Lx", "Ly", "Lz"}
        if stray := self.variables - allowed:
            raise _refusal(
                f"flow {setting_text(text)!r} may depend on {', '.join(sorted(allowed))}, but not "
                f"on {min(stray)}."
            )

    def components(self, periodic: tuple[bool, ...]) -> list[Term]:
        """One for each axis of a box that has these periodic ones."""
        terms = [formula.term for formula in self._formulas]
        if not self._profile:
            return [*terms, 0.0][: len(periodic)]
        across = "xyz"[periodic.index(False)]
        factor, shape = map(Formula, self._profile.format(h=across, H=f"L{across}").split(";"))
        along = periodic.index(True)
        flow = apply("*", apply("*", terms[0], factor.term), shape.term)
        return [flow if axis == along else 0.0 for axis in range(len(periodic))]

    def velocities(
        self, positions: Array, time: Any, edges: tuple[float, ...], periodic: tuple[bool, ...]
    ) -> Array:
        """At (count, dimension) positions, which are counted from the box's corner."""
        values = dict(zip("xyz", positions.T, strict=False)) | {"t": time}
        values |= {f"L{axis}": edge for axis, edge in zip("xyz", edges, strict=False)}
        terms = self.components(periodic[: len(edges)])
        return np.stack([evaluate(term, values) + 0 * positions[:, 0] for term in terms], axis=1)

    @functools.lru_cache(maxsize=32)  # noqa: B019 (a few short texts)
    def check(self, edges: tuple[float, ...], periodic: tuple[bool, ...], duration: float) -> None:
        """Refuse a flow that does not suit the box."""
        periodic = periodic[: len(edges)]
        if self._profile and periodic.count(False) != 1:
            raise _refusal(
                f"flow {self} runs between two flat walls. Give walls one axis, such as y; or give "
                "the flow as formulas."
            )
        upward = self._formulas[2].term if len(self._formulas) == 3 else 0.0
        if len(edges) == 2 and (upward != 0 or self.variables & {"z", "Lz"}):
            raise _refusal("flow has a part in z, which two dimensions do not have.")

        corners = tuple(time for formula in self._formulas for time in formula.corners)
        where = sample_places(edges, duration, corners)
        places = np.stack([where[axis] for axis in "xyz"[: len(edges)]], axis=1)
        velocities = self.velocities(places, where["t"], edges, periodic)
        for wrong in np.flatnonzero(~np.all(np.abs(velocities) <= _FASTEST, axis=1)):
            raise _refusal(
                f"flow must stay within ±{_FASTEST:g}, but it is "
                f"{setting_text(velocities[wrong].tolist())} at "
                f"{setting_text(places[wrong].round(3).tolist())} and t = {where['t'][wrong]:.4g}."
            )
        allowed = _LARGEST_JUMP * np.abs(velocities).max(axis=0) + 1e-10
        for axis in np.flatnonzero(periodic):
            low, high = places.copy(), places.copy()
            low[:, axis], high[:, axis] = 1e-12 * edges[axis], (1 - 1e-12) * edges[axis]
            ends = [self.velocities(each, where["t"], edges, periodic) for each in (low, high)]
            jumps, name = np.abs(ends[1] - ends[0]), "xyz"[axis]
            if np.any(jumps > allowed):
                raise _refusal(
                    f"flow jumps by {jumps.max():.4g} across the periodic edge in {name}. Close "
                    f"that edge with walls {name}, or make the flow periodic, as "
                    f"sin(2*pi*{name}/L{name}) is."
                )


def _refusal(message: str) -> SettingError:
    return SettingError(message, "flow")


def _interpret(value: Any) -> Flow | None:
    if isinstance(value, list | tuple):
        value = "; ".join(map(str, value))
    if value is None or str(value).strip().lower() in ("", "none"):
        return None
    return Flow(str(value).strip())


FlowSetting = Annotated[
    Flow | None,
    BeforeValidator(_interpret),
    Flag("WX;WY[;WZ]|PROFILE", list_depths=(1,)),
    SPEED,
    Keys(rate=RATE, speed=SPEED),
]


def flow_at(frame: Frame) -> Array | None:
    """The flow's (count, 3) velocities at the particles, or None if the run has no flow."""
    return _flow_beside(frame, np.zeros(3)) if frame.context.settings.get("flow") else None


def flow_spin_at(frame: Frame) -> Array | None:
    """The (count, 3) angular velocities that the flow gives the particles, or None."""
    if not frame.context.settings.get("flow") or frame.orientations is None:
        return None
    step = 1e-7 * frame.box.lengths[0]
    slopes = [_flow_beside(frame, step * e) - _flow_beside(frame, -step * e) for e in np.eye(3)]
    gradient = np.nan_to_num(np.stack(slopes, axis=-1) / (2 * step))
    u, ratio = frame.orientations, (frame.widths / frame.lengths)[:, None] ** 2
    direct, transposed = (np.einsum(form, gradient, u) for form in ("nij,nj->ni", "nji,nj->ni"))
    return np.asarray(np.cross(u, (direct - ratio * transposed) / (1 + ratio)))


def _flow_beside(frame: Frame, offset: Array) -> Array:
    """The stored flow is in σ0 and τ, and the frame may be in other units."""
    box, dimension, stored = frame.box, frame.dimension, frame.context.settings
    length = box.lengths[0] / np.ravel(read_edges(stored["box"]))[0]
    time = (stored.get("units") or {}).get("time", 1.0)
    positions = (box.wrap(frame.positions) - box.origin + offset)[:, :dimension] / length
    edges = tuple(box.lengths[:dimension] / length)
    velocities = Flow(stored["flow"]).velocities(positions, frame.time / time, edges, box.periodic)
    return np.pad(velocities * length / time, ((0, 0), (0, 3 - dimension)))
