"""Writes the reference pages that come from the code: `make docs`."""

import inspect
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import typer

import pyorch
from pyorch.analysis import registry
from pyorch.cli.main import app
from pyorch.model.declaration import markdown_table

NOTE = "<!-- Written by `make docs`. -->"
FOLDER = Path(__file__).with_name("reference")


def options_of(command: Any) -> set[str]:
    return {each.name for each in command.params if each.param_type_name == "option"}


def command_page() -> list[str]:
    group: Any = typer.main.get_command(app)
    parts = ["# Commands", "`pyorch COMMAND --help` prints the same."]
    for name, command in group.commands.items():
        context = typer.Context(command, info_name=f"pyorch {name}", terminal_width=100)
        notes = []
        for other in ("run", "info"):
            shared = options_of(group.commands[other])
            if other != name and shared <= options_of(command):
                notes.append(f"And the options of [`{other}`](#{other}).")
                command.params = [each for each in command.params if each.name not in shared]
        parts += [f"## {name}", f"```\n{command.get_help(context)}\n```", *notes]
    return parts


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [list(header), ["---"] * len(list(header)), *rows]
    cells = [[" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def summary(thing: Any) -> str:
    return (inspect.getdoc(thing) or "").partition("\n\n")[0]


def python_page() -> list[str]:
    return [
        "# Python",
        "Every name here is reached as `pyorch.NAME`. `help(pyorch.NAME)` describes its arguments, "
        "and so does this page in the built manual.",
        table(("Name", "Job"), [(f"`{n}`", summary(getattr(pyorch, n))) for n in pyorch.__all__]),
    ]


def settings_page() -> list[str]:
    return [
        "# Settings",
        "Each setting is a flag of `pyorch run` and `pyorch deck`, where `sample_every` is written "
        "`--sample-every`. It is also an argument of `RunSettings`, and a key of a study, where a "
        "list of values makes it an axis.",
        markdown_table(pyorch.RunSettings).strip(),
        "## Species",
        "These describe one component of a mixture.",
        markdown_table(pyorch.Species).strip(),
    ]


def observables_page() -> list[str]:
    parts = [
        "# Observables",
        "`pyorch measure NAME SOURCE --out FILE` measures any of these, and so does "
        "`pyorch.measure(NAME, SOURCE)`. An option is a flag of the command, a keyword in Python, "
        "and a key in a study.",
    ]
    for name in registry.names():
        observable = registry.resolve(name)
        pictures = ", ".join(f"`{picture}`" for picture in observable.pictures())
        parts += [f"## {name}", summary(observable), markdown_table(observable.Options).strip()]
        parts.append(f"Pictures, for `pyorch plot --kind`: {pictures}.")
    return parts


PAGES = {
    "cli.md": command_page,
    "observables.md": observables_page,
    "settings.md": settings_page,
    "python.md": python_page,
}


def text_of(name: str) -> str:
    return "\n\n".join([NOTE, *PAGES[name]()]) + "\n"


if __name__ == "__main__":
    for name in PAGES:
        (FOLDER / name).write_text(text_of(name), encoding="utf-8")
