"""Lines of LAMMPS input."""

from pyorch.model.settings.state_point import StatePoint


def command(name: str, *arguments: object) -> str:
    return f"{name:<15} {' '.join(map(str, arguments))}"


def written_edges(state: StatePoint) -> list[float]:
    """Periodic edges go on a fine grid, where wrapping a particle is exact whenever it happens."""
    axes = zip(state.edges, state.periodic, strict=False)
    return [round(edge * 2**20) / 2**20 if wraps else edge for edge, wraps in axes]
