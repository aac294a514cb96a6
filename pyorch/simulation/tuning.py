"""The deck's neighbour lists, sorting and balancing."""

import math

from pyorch.model.settings import RunSettings
from pyorch.simulation.syntax import command

_STEPS_PER_NEIGHBOUR_LIST = 400


def tuning_lines(settings: RunSettings) -> str:
    """Lines that change the speed but not the result."""
    axes = "xyz"[: settings.dimension]
    # In a very dilute box, LAMMPS's own small bins would nearly all be empty.
    spacing = min((math.prod(settings.edges) / settings.particles) ** (1 / settings.dimension), 50)
    skin = 1.8 if settings.dimension == 2 else 1.0
    return "\n".join(
        [
            command("neighbor", skin, "bin"),
            command("neigh_modify", "every 1000 delay 0 check no  # the fix asks for rebuilds"),
            *([command("neigh_modify", f"binsize {spacing:.3g}")] if spacing > 4 else []),
            command("atom_modify", "sort 1000", f"{spacing:.3g}" if spacing > 4 else 0),
            command("timer", "loop"),
            'if "$(extract_setting(world_size)) > 1" then '
            f'"neighbor {min(skin, _thinnest_skin(settings)):.2g} bin" &',
            f'  "fix share all balance 1000 1.1 shift {axes} 10 1.02"',
        ]
    )


def _thinnest_skin(settings: RunSettings) -> float:
    """A thin skin spares ranks ghost traffic, as long as the neighbour lists still last."""
    time = _STEPS_PER_NEIGHBOUR_LIST * settings.largest_dt
    pull = math.hypot(*settings.force or ())
    farthest = max(
        (abs(kind.propulsion) + pull) * time / kind.friction.parallel
        + 4 * math.sqrt(2 * settings.temperature * time / kind.friction.parallel)
        for kind in settings.populations
    )
    return max(0.8, 2 * farthest)
