"""The deck's neighbour lists, sorting and balancing."""

import math

from pyorch.model.settings import RunSettings
from pyorch.simulation.deck.intervals import expected_dt
from pyorch.simulation.deck.syntax import command

_STEPS_PER_NEIGHBOUR_LIST = 30
# By dimension. A thinner skin saves no more, and a thicker one costs more than rebuilding does.
_SKINS = {2: (1.0, 1.8), 3: (0.55, 0.9)}


def tuning_lines(settings: RunSettings) -> str:
    """Lines that change the speed but not the result."""
    axes = "xyz"[: settings.dimension]
    # In a very dilute box, the small bins that LAMMPS sorts by would nearly all be empty.
    spacing = (math.prod(settings.edges) / settings.particles) ** (1 / settings.dimension)
    return "\n".join(
        [
            command("neighbor", f"{_skin(settings):.2g}", "bin"),
            command("neigh_modify", "every 1000 delay 0 check no  # the plugin asks for rebuilds"),
            command("atom_modify", "sort 1000", f"{spacing:.3g}" if spacing > 4 else 0),
            command("timer", "loop"),
            'if "$(extract_setting(world_size)) > 1" then &',
            f'  "fix share all balance 1000 1.02 shift {axes} 10 1.005"',
        ]
    )


def _skin(settings: RunSettings) -> float:
    """A thin skin spares ghosts and pruning, as long as the neighbour lists still last."""
    time = _STEPS_PER_NEIGHBOUR_LIST * expected_dt(settings)
    pull = math.hypot(*settings.force or ())
    farthest = max(
        (abs(kind.propulsion) + pull) * time / kind.friction.parallel
        + 4 * math.sqrt(2 * settings.temperature * time / kind.friction.parallel)
        for kind in settings.atom_types
    )
    thinnest, thickest = _SKINS[settings.dimension]
    return min(max(thinnest, 2 * farthest), thickest)
