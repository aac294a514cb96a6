"""The deck's physics: pair style, motion, walls and obstacles."""

import re
from collections.abc import Iterable

from pyorch.model.settings import RunSettings
from pyorch.model.settings.species import Population
from pyorch.model.surroundings.formula import Formula, Term, apply
from pyorch.model.surroundings.modulation import Pattern, Varying
from pyorch.simulation.deck.auto_deck import guard_keyword
from pyorch.simulation.deck.syntax import command, expression, written_edges
from pyorch.simulation.deck.tabulation import fastest_form
from pyorch.simulation.deck.tuning import tuning_lines

_OBSTACLE_FILE = "obstacles.txt"
_ORIENTATION = {"ux": "c_u[1]", "uy": "c_u[2]", "uz": "c_u[3]", "theta": "atan2(c_u[2],c_u[1])"}

_STYLES = """\
# Repulsion. Coefficients: epsilon sigma0 length width
pair_style      {pair_style} precision {precision}
{pair_coefficients}
{tuning}

# Motion. Arguments: kT seed gamma_parallel gamma_perpendicular gamma_rotational
timestep        {dt!r}
{motion}
"""


def style_lines(settings: RunSettings) -> str:
    """The part of the deck between reading the particles and the output."""
    fixes = [line for kind in settings.atom_types for line in _fixes(settings, kind)]
    return _STYLES.format(
        precision=settings.precision,
        pair_style=settings.interaction.pair_style(),
        pair_coefficients="\n".join(_pair_coefficients(kind) for kind in settings.atom_types),
        tuning=tuning_lines(settings),
        dt=settings.largest_dt,
        motion="\n".join([*_variables(settings), *fixes]),
    )


def side_files(settings: RunSettings) -> dict[str, str]:
    """The text of the files that the deck reads besides the start, by name."""
    files = {}
    if obstacles := settings.placed_obstacles:
        rows = zip(*obstacles.centres.T.tolist(), obstacles.radii.tolist(), strict=True)
        files[_OBSTACLE_FILE] = "# x y z radius\n" + "".join(f"{_words(row)}\n" for row in rows)
    for kind in settings.atom_types:
        if isinstance(pattern := _propulsion(settings, kind), Pattern):
            rows = pattern.values.reshape(-1, pattern.values.shape[-1]).tolist()
            table = (" ".join(f"{value:.9g}" for value in row) for row in rows)
            lines = ["pattern 1", _words(pattern.values.shape[::-1]), *table, ""]
            files[_pattern_file(kind)] = "\n".join(lines)
    return files


def _words(numbers: Iterable[float]) -> str:
    return " ".join(map(repr, numbers))


def _propulsion(settings: RunSettings, kind: Population) -> Varying:
    return fastest_form(settings.propulsion_of(kind), settings)


def _pattern_file(kind: Population) -> str:
    return f"propulsion{kind.type}.txt"


def _pair_coefficients(kind: Population) -> str:
    # Even in a comment, LAMMPS acts on triple quotes, a final & and a line break.
    name = re.sub(r"[^A-Za-z0-9 .+-]", "_", kind.name)
    numbers = _words([kind.epsilon, kind.sigma0, kind.shape.a, kind.shape.b])
    return command("pair_coeff", kind.type, kind.type, numbers, " #", name)


def _temperature_formula(settings: RunSettings) -> Term | None:
    if isinstance(settings.pe, Formula):
        return apply("/", settings.temperature_at_pe(1.0), settings.pe.term)
    return settings.kt.term if isinstance(settings.kt, Formula) else None


def _variables(settings: RunSettings) -> list[str]:
    """The formulas of the temperature and of each population's propulsion."""
    names = {"x": "x", "y": "y", "z": "z", "t": "v_t", **_ORIENTATION}
    names |= {
        f"L{axis}": repr(edge) for axis, edge in zip("xyz", written_edges(settings), strict=False)
    }
    lines, used = [], set[str]()
    if (temperature := _temperature_formula(settings)) is not None:
        lines.append(command("variable", "kT equal", expression(temperature, names)))
    for kind in settings.atom_types:
        if isinstance(formula := _propulsion(settings, kind), Formula):
            style = "atom" if formula.variables & {*"xyz", *_ORIENTATION} else "equal"
            text = expression(formula.term, names)
            lines.append(command("variable", f"propulsion{kind.type}", style, text))
            used |= formula.variables
    if used & _ORIENTATION.keys():
        lines.insert(0, command("compute", "u all property/atom mux muy muz"))
    return lines


def _fixes(settings: RunSettings, kind: Population) -> list[str]:
    lines, group, suffix = [], "all", ""
    if len(settings.atom_types) > 1:
        group, suffix = f"species{kind.type}", str(kind.type)
        lines.append(command("group", group, "type", kind.type))
    motion = _motion(settings, kind)
    lines.append(command("fix", f"motion{suffix}", group, "brownian/ellipsoid", motion))
    if surfaces := _surfaces(settings):
        potential = _words([kind.epsilon, kind.wall_sigma0, kind.shape.a, kind.shape.b])
        lines.append(command("fix", f"wall{suffix}", group, "wall/ellipsoid", potential, *surfaces))
        lines.append(command("fix_modify", f"wall{suffix}", "energy yes"))
    return lines


def _motion(settings: RunSettings, kind: Population) -> str:
    friction, propulsion = kind.friction, _propulsion(settings, kind)
    temperature = settings.temperature if _temperature_formula(settings) is None else "v_kT"
    words = f"{temperature} {settings.seed} &\n{'':16}"
    words += f"{friction.parallel} {friction.perpendicular} {friction.rotational}"
    if isinstance(propulsion, Pattern):
        words += f" propel 1 pattern {_pattern_file(kind)} linear"
    elif isinstance(propulsion, Formula):
        words += f" propel v_propulsion{kind.type}"
    else:
        words += f" propel {propulsion}"
    for keyword in ("torque", "tumble", "reverse"):
        if value := getattr(kind, keyword):
            words += f" {keyword} {value}"
    if kind.rotational_diffusion is not None:
        words += f" rotational_diffusion {kind.rotational_diffusion}"
    if settings.force:
        words += f" force {_words(settings.force)}"
    if settings.scheme != "euler":
        words += f" scheme {settings.scheme}"
    return words + guard_keyword(settings, kind)


def _surfaces(settings: RunSettings) -> list[str]:
    if radius := settings.cavity_radius:
        walls = [f"cavity {radius} {radius} {radius if settings.dimension == 3 else 0} {radius}"]
    else:
        walls = [f"{axis}lo EDGE {axis}hi EDGE" for axis in settings.walls or ""]
    return [*walls, f"obstacles file {_OBSTACLE_FILE}"] if settings.obstacles else walls
