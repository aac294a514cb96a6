"""The deck's lines for what acts on particles besides their repulsion.

That is formulas and patterns, the flow, alignment, walls, obstacles and barriers.
"""

from collections.abc import Iterable, Mapping

from pyorch.model.settings import RunSettings
from pyorch.model.settings.species import Population
from pyorch.model.surroundings.formula import Formula, Operation, Term, apply, variables_in
from pyorch.model.surroundings.modulation import Pattern, Varying
from pyorch.simulation.deck.syntax import command, written_edges
from pyorch.simulation.deck.tabulation import fastest_form

_OBSTACLE_FILE, _BARRIER_FILE = "obstacles.txt", "barriers.txt"
_ORIENTATION = {"ux": "c_u[1]", "uy": "c_u[2]", "uz": "c_u[3]", "theta": "atan2(c_u[2],c_u[1])"}
_PER_ATOM = {"x": "x", "y": "y", "z": "z", "density": "c_density", **_ORIENTATION}


def expression(term: Term, variables: Mapping[str, str]) -> str:
    """A parsed formula as LAMMPS reads it. Every operation has brackets: its precedence differs."""
    if isinstance(term, str):
        return variables[term]
    if not isinstance(term, Operation):
        return f"({term!r})" if str(term).startswith("-") else repr(term)
    arguments = [expression(argument, variables) for argument in term.arguments]
    if term.name.isalnum():
        return f"{term.name}({','.join(arguments)})"
    return f"({term.name.join(arguments)})"


def shared_lines(settings: RunSettings) -> list[str]:
    """What comes before the fixes of each atom type."""
    names = _PER_ATOM | {"t": "v_t"}
    for axis, edge in zip("xyz", written_edges(settings), strict=False):
        names[f"L{axis}"] = repr(edge)
    formulas = _formulas(settings)
    used = set().union(*map(variables_in, formulas.values()))
    lines = []
    if used & _ORIENTATION.keys():
        lines.append(command("compute", "u all property/atom mux muy muz"))
    if "density" in used:
        lines.append(command("compute", "density all density/ellipsoid", settings.sensing))
    for name, term in formulas.items():
        style = "atom" if variables_in(term) & _PER_ATOM.keys() else "equal"
        lines.append(command("variable", name, style, expression(term, names)))
    if align := settings.align:
        torque = (align.kind, align.strength, align.range)
        lines.append(command("fix", "align all align/ellipsoid", *torque))
    return lines


def temperature_word(settings: RunSettings) -> str:
    return repr(settings.temperature) if _temperature(settings) is None else "v_kT"


def drive_keywords(settings: RunSettings, kind: Population) -> str:
    """The propulsion and the flow, as fix brownian/ellipsoid takes them."""
    propulsion = _propulsion(settings, kind)
    if isinstance(propulsion, Pattern):
        words = f"propel 1 pattern {_pattern_file(kind)} linear"
    else:
        is_formula = isinstance(propulsion, Formula)
        words = f"propel v_propulsion{kind.type}" if is_formula else f"propel {propulsion}"
    if flow := _flow(settings):
        parts = (term if isinstance(term, float) else f"v_{name}" for name, term in flow.items())
        words += f" flow {' '.join(map(str, parts))} kappa {kind.shape.kappa}"
    return words


def wall_lines(settings: RunSettings, kind: Population, name: str, group: str) -> list[str]:
    """The wall fix takes the body and its taper from the pair style."""
    if radius := settings.cavity_radius:
        surfaces = [f"cavity {radius} {radius} {radius if settings.dimension == 3 else 0} {radius}"]
    else:
        surfaces = [f"{axis}lo EDGE {axis}hi EDGE" for axis in settings.walls or ""]
    if settings.obstacles:
        surfaces.append(f"obstacles file {_OBSTACLE_FILE}")
    if settings.barriers:
        surfaces.append(f"barriers {_BARRIER_FILE}")
    potential = (kind.epsilon, kind.wall_sigma0, kind.shape.a, kind.shape.b)
    fix = command("fix", name, group, "wall/ellipsoid", *potential, *surfaces)
    return [fix, command("fix_modify", name, "energy yes")] if surfaces else []


def side_files(settings: RunSettings) -> dict[str, str]:
    """The text of the files that the deck reads besides the start, by name."""
    files = {}
    if obstacles := settings.placed_obstacles:
        rows = zip(*obstacles.centres.T.tolist(), obstacles.radii.tolist(), strict=True)
        files[_OBSTACLE_FILE] = "# x y z radius\n" + _table(rows)
    if settings.barriers:
        polylines = (_table(line.tolist()) for line in settings.barriers.polylines)
        files[_BARRIER_FILE] = "# x y\n" + "\n".join(polylines)
    for kind in settings.atom_types:
        if isinstance(pattern := _propulsion(settings, kind), Pattern):
            size, values = pattern.values.shape[::-1], pattern.values
            table = _table(values.reshape(-1, size[0]).tolist(), ".9g")
            files[_pattern_file(kind)] = "pattern 1\n" + _table([size]) + table
    return files


def _table(rows: Iterable[Iterable[float]], style: str = "") -> str:
    return "".join(" ".join(f"{number:{style}}" for number in row) + "\n" for row in rows)


def _formulas(settings: RunSettings) -> dict[str, Term]:
    """By the name of their variable."""
    terms = {"kT": _temperature(settings)}
    for kind in settings.atom_types:
        terms[f"propulsion{kind.type}"] = getattr(_propulsion(settings, kind), "term", None)
    terms |= _flow(settings)
    return {name: term for name, term in terms.items() if isinstance(term, str | Operation)}


def _temperature(settings: RunSettings) -> Term | None:
    if isinstance(settings.pe, Formula):
        return apply("/", settings.temperature_at_pe(1.0), settings.pe.term)
    return settings.kt.term if isinstance(settings.kt, Formula) else None


def _flow(settings: RunSettings) -> dict[str, Term]:
    if not settings.flow:
        return {}
    terms = settings.flow.components(settings.periodic[: settings.dimension])
    return dict(zip(("flow_x", "flow_y", "flow_z"), [*terms, 0.0], strict=False))


def _propulsion(settings: RunSettings, kind: Population) -> Varying:
    return fastest_form(settings.propulsion_of(kind), settings)


def _pattern_file(kind: Population) -> str:
    return f"propulsion{kind.type}.txt"
