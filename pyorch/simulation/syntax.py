"""Lines of LAMMPS input."""

from collections.abc import Mapping

from pyorch.model.formula import Operation, Term


def command(name: str, *arguments: object) -> str:
    return f"{name:<15} {' '.join(map(str, arguments))}"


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
