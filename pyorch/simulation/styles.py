"""The deck's physics: pair style, motion and walls."""

import re

from pyorch.model.settings import RunSettings
from pyorch.model.species import Population
from pyorch.simulation.syntax import command
from pyorch.simulation.tuning import tuning_lines

_STYLES = """\
# Repulsion. Coefficients: epsilon sigma0 length width
pair_style      gayberne/wca precision {precision}
{pair_coefficients}
{tuning}

# Motion. Arguments: kT seed gamma_parallel gamma_perpendicular gamma_rotational
timestep        {dt!r}
{fixes}
"""


def style_lines(settings: RunSettings) -> str:
    """The part of the deck between reading the particles and the output."""
    return _STYLES.format(
        precision=settings.precision,
        pair_coefficients="\n".join(_pair_coefficients(kind) for kind in settings.populations),
        tuning=tuning_lines(settings),
        dt=settings.dt,
        fixes="\n".join(line for kind in settings.populations for line in _fixes(settings, kind)),
    )


def _pair_coefficients(kind: Population) -> str:
    # Even in a comment, LAMMPS acts on triple quotes, a final & and a line break.
    name = re.sub(r"[^A-Za-z0-9 .+-]", "_", kind.name)
    return command(
        "pair_coeff", kind.type, kind.type, 1, kind.sigma0, kind.shape.a, kind.shape.b, " #", name
    )


def _fixes(settings: RunSettings, kind: Population) -> list[str]:
    lines, group, suffix = [], "all", ""
    if len(settings.populations) > 1:
        group, suffix = f"species{kind.type}", str(kind.type)
        lines.append(command("group", group, "type", kind.type))

    friction = kind.friction
    motion = f"{settings.temperature} {settings.seed} &\n{'':16}"
    motion += f"{friction.parallel} {friction.perpendicular} {friction.rotational}"
    motion += f" propel {kind.propulsion}"
    if kind.torque:
        motion += f" torque {kind.torque}"
    if settings.force:
        motion += " force {} {} {}".format(*settings.force)
    if settings.scheme != "euler":
        motion += f" scheme {settings.scheme}"
    lines.append(command("fix", f"motion{suffix}", group, "brownian/ellipsoid", motion))

    if settings.walls:
        if radius := settings.cavity_radius:
            where = f"cavity {radius} {radius} {radius if settings.dimension == 3 else 0} {radius}"
        else:
            where = " ".join(f"{axis}lo EDGE {axis}hi EDGE" for axis in settings.walls)
        potential = f"wall/ellipsoid 1 {kind.wall_sigma0} {kind.shape.a} {kind.shape.b}"
        lines.append(command("fix", f"wall{suffix}", group, potential, where))
        lines.append(command("fix_modify", f"wall{suffix}", "energy yes"))
    return lines
