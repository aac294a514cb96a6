"""Lines of LAMMPS input."""


def command(name: str, *arguments: object) -> str:
    return f"{name:<15} {' '.join(map(str, arguments))}"
