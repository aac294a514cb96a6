"""Lines of LAMMPS input."""

from collections.abc import Mapping

from pyorch.model.settings.state_point import StatePoint
from pyorch.model.surroundings.formula import Operation, Term


def command(name: str, *arguments: object) -> str:
    return f"{name:<15} {' '.join(map(str, arguments))}"


def written_edges(state: StatePoint) -> list[float]:
    """Periodic edges go on a fine grid, where wrapping a particle is exact whenever it happens."""
    axes = zip(state.edges, state.periodic, strict=False)
    return [round(edge * 2**20) / 2**20 if wraps else edge for edge, wraps in axes]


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
