"""Settings that are valid, but may not be what was meant."""

import itertools

from pyorch.model.settings.state_point import StatePoint
from pyorch.model.surroundings.obstacles import lattice_counts

_CONTACT_TOLERANCE = 0.1
_STRETCH_TOLERANCE = 0.01
_SOFT = 8  # kT in ε, at which particles sink 0.06 σ0 into each other


def caveats(state: StatePoint) -> list[str]:
    """A sentence or two for each."""
    found = []
    for first, second in itertools.combinations(state.populations, 2):
        if (
            error := state.interaction.contact_error(first.shape, second.shape)
        ) > _CONTACT_TOLERANCE:
            found.append(
                f"{first.name!r} and {second.name!r} differ so much in size that they repel each "
                f"other up to {error:.0%} farther apart than their surfaces touch. Use contact "
                "additive to make them touch."
            )
            break
    if state.obstacles and state.obstacles.lattice:
        counts, stretch = lattice_counts(state.obstacles, state.edges)
        if stretch > _STRETCH_TOLERANCE:
            found.append(
                f"The lattice of obstacles is stretched by up to {stretch:.0%}, so that "
                f"{' × '.join(map(str, counts))} of them fit the box. To keep its spacing, give "
                "the box whole numbers of its cells."
            )
    blocked = state.placed_barriers.blocked if state.placed_barriers else 0
    if state.free_region == "outside" and blocked > state.edges[0] * state.edges[1] / 2:
        found.append(
            "Closed barriers count as solid, and these fill most of the box. If the particles "
            "belong inside them, give free_region inside."
        )
    if state.flow and (state.obstacles or state.barriers):
        found.append(
            "The flow is taken as given. It does not go around obstacles or barriers unless its "
            "formulas do, and it presses particles against them."
        )
    if any(kind.tumble and kind.shape.kappa > 2.01 for kind in state.populations):
        found.append(
            "How hard a tumbling particle longer than kappa 2 pushes its neighbours depends on the "
            "timestep, and the energy of a crowd can be up to a tenth too low. Check the result "
            "against a run with a much smaller dt."
        )
    if state.units and state.temperature > _SOFT * state.epsilon:
        found.append(
            f"These particles swim so slowly that kT is {state.temperature / state.epsilon:.3g} "
            "times the strength of their repulsion, so they overlap noticeably. For particles that "
            "keep their stated size, give epsilon 1kT."
        )
    return found
