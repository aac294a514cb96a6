"""Settings that are valid, but may not be what was meant."""

import itertools

from pyorch.model.interactions.contact import contact_weights
from pyorch.model.interactions.potential import sphere_diameter
from pyorch.model.settings.species import Population
from pyorch.model.settings.state_point import StatePoint
from pyorch.model.surroundings.obstacles import lattice_counts

_CONTACT_TOLERANCE = 0.1
_STRETCH_TOLERANCE = 0.01


def caveats(state: StatePoint) -> list[str]:
    """A sentence or two for each."""
    found = []
    if state.contact == "gaussian" and len(state.populations) > 1:
        pairs = itertools.combinations(state.populations, 2)
        first, second = max(pairs, key=lambda pair: _contact_error(*pair))
        if (error := _contact_error(first, second)) > _CONTACT_TOLERANCE:
            found.append(
                f"{first.name!r} and {second.name!r} differ so much in size that they repel each "
                f"other up to {error:.0%} farther apart than their surfaces touch. Use contact "
                "additive to make them touch."
            )
    if state.obstacles and state.obstacles.lattice:
        counts, stretch = lattice_counts(state.obstacles, state.edges)
        if stretch > _STRETCH_TOLERANCE:
            found.append(
                f"The lattice of obstacles is stretched by up to {stretch:.0%}, so that "
                f"{' × '.join(map(str, counts))} of them fit the box. To keep its spacing, give "
                "the box whole numbers of its cells."
            )
    if any(kind.tumble and kind.shape.kappa > 2.01 for kind in state.populations):
        found.append(
            "How hard a tumbling particle longer than kappa 2 pushes its neighbours depends on the "
            "timestep, and the energy of a crowd can be up to a tenth too low. Check the result "
            "against a run with a much smaller dt."
        )
    return found


def _contact_error(first: Population, second: Population) -> float:
    """Of the Gaussian contact distance against the additive one, over sides and tips."""
    w_i, w_j = contact_weights(
        sphere_diameter(first.shape), sphere_diameter(second.shape), "additive"
    )
    axes = itertools.product((first.shape.a, first.shape.b), (second.shape.a, second.shape.b))
    ratios = (w_i * w_j * (i**2 + j**2) / (w_i * i**2 + w_j * j**2) for i, j in axes)
    return float(max(ratios) ** 0.5 - 1)
