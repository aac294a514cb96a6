"""The deck's physics: pair style and motion, and the lines for the surroundings."""

import re
from collections.abc import Iterable

from pyorch.model.settings import RunSettings
from pyorch.model.settings.species import Population
from pyorch.simulation.deck import surroundings
from pyorch.simulation.deck.syntax import command
from pyorch.simulation.deck.tuning import tuning_lines

_STYLES = """\
# Repulsion. Coefficients: epsilon sigma0 length width
pair_style      {pair_style} precision {precision}
{pair_coefficients}
{tuning}

# Motion. Arguments: kT seed gamma_parallel gamma_perpendicular gamma_rotational
{timestep}{motion}
"""


def style_lines(settings: RunSettings) -> str:
    """The part of the deck between reading the particles and the output."""
    fixes = [line for kind in settings.atom_types for line in _fixes(settings, kind)]
    return _STYLES.format(
        precision=settings.precision,
        pair_style=settings.interaction.pair_style(),
        pair_coefficients="\n".join(_pair_coefficients(kind) for kind in settings.atom_types),
        tuning=tuning_lines(settings),
        timestep="" if settings.is_auto else command("timestep", settings.dt) + "\n",
        motion="\n".join([*surroundings.shared_lines(settings), *fixes]),
    )


def _words(numbers: Iterable[float]) -> str:
    return " ".join(map(repr, numbers))


def _pair_coefficients(kind: Population) -> str:
    # Even in a comment, LAMMPS acts on triple quotes, a final & and a line break.
    name = re.sub(r"[^A-Za-z0-9 .+-]", "_", kind.name)
    numbers = _words([kind.epsilon, kind.sigma0, kind.shape.a, kind.shape.b])
    return command("pair_coeff", kind.type, kind.type, numbers, " #", name)


def _fixes(settings: RunSettings, kind: Population) -> list[str]:
    lines, group, suffix = [], "all", ""
    if len(settings.atom_types) > 1:
        group, suffix = f"species{kind.type}", str(kind.type)
        lines.append(command("group", group, "type", kind.type))
    motion = _motion(settings, kind)
    lines.append(command("fix", f"motion{suffix}", group, "brownian/ellipsoid", motion))
    return lines + surroundings.wall_lines(settings, kind, f"wall{suffix}", group)


def _motion(settings: RunSettings, kind: Population) -> str:
    friction = kind.friction
    words = f"{surroundings.temperature_word(settings)} {settings.seed} &\n{'':16}"
    words += f"{friction.parallel} {friction.perpendicular} {friction.rotational}"
    words += f" {surroundings.drive_keywords(settings, kind)}"
    for keyword in ("torque", "tumble", "reverse"):
        if value := getattr(kind, keyword):
            words += f" {keyword} {value}"
    if kind.rotational_diffusion is not None:
        words += f" rotational_diffusion {kind.rotational_diffusion}"
    if settings.force:
        words += f" force {_words(settings.force)}"
    if settings.scheme != "euler" and not settings.is_auto:  # fix dt/ellipsoid chooses it
        words += f" scheme {settings.scheme}"
    return words
