"""A table in place of a costly formula of the position, where it is as good."""

import functools
import math

import numpy as np

from pyorch.model.box import Array, Box
from pyorch.model.settings.state_point import StatePoint
from pyorch.model.surroundings.formula import Formula, Operation, evaluate, parts
from pyorch.model.surroundings.modulation import MAX_CELLS, Pattern, Varying
from pyorch.model.surroundings.sampling import even_points

_TOLERANCE = 1e-3  # of the largest value
_SPACINGS = (2.0, 1.0, 0.5, 0.25, 0.125, 0.0625)
# What the fix spends on an operation, and on looking up a table, in units of an addition.
_COSTS = {"sin": 6, "cos": 6, "exp": 6, "tan": 20, "ln": 20, "atan2": 20, "^": 3, "sqrt": 2}
_COST_OF_A_TABLE = 12
_PROBES_PER_UNIT_CELL = 4
_NEAREST_TO_WALL = 0.25


def fastest_form(propulsion: Varying, state: StatePoint) -> Varying:
    if not isinstance(propulsion, Formula) or propulsion.variables - {*"xyz", "Lx", "Ly", "Lz"}:
        return propulsion
    operations = (part.name for part in parts(propulsion.term) if isinstance(part, Operation))
    if sum(_COSTS.get(name, 1) for name in operations) <= _COST_OF_A_TABLE:
        return propulsion
    return _table(propulsion, state.edges, state.periodic) or propulsion


@functools.lru_cache(maxsize=16)
def _table(
    formula: Formula, edges: tuple[float, ...], periodic: tuple[bool, bool, bool]
) -> Pattern | None:
    """The coarsest table that is within the tolerance at probes all over the box, if any is."""
    box = Box.orthogonal(*edges, periodic=periodic)
    used = np.array([axis in formula.variables for axis in "xyz"])
    count = _PROBES_PER_UNIT_CELL * math.prod(box.lengths[used])
    if count > MAX_CELLS:
        return None

    def values(x: Array, y: Array, z: Array) -> Array:
        sizes = dict(zip(("Lx", "Ly", "Lz"), box.lengths, strict=True))
        return np.broadcast_to(evaluate(formula.term, sizes | {"x": x, "y": y, "z": z}), x.shape)

    margin = np.where(periodic, 0, _NEAREST_TO_WALL)
    probes = margin + even_points(max(2**14, round(count)), 3) * (box.lengths - 2 * margin)
    exact = values(*probes.T)
    for spacing in _SPACINGS:
        cells = np.where(used, np.ceil(box.lengths / spacing), 1).astype(int)
        if cells.prod() > MAX_CELLS:
            break
        centres = [
            (np.arange(n) + 0.5) * edge / n for n, edge in zip(cells, box.lengths, strict=True)
        ]
        table = Pattern.from_array(values(*np.meshgrid(*centres, indexing="ij")).T)
        errors = np.abs(table.at(probes, box) - exact)
        if np.isfinite(table.values).all() and errors.max() <= _TOLERANCE * exact.max():
            return table
    return None
