"""Writes the reference pages that come from the code: `make docs`."""

import inspect
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import typer

import pyorch
from pyorch.analysis import registry
from pyorch.cli.main import app
from pyorch.model.declaration import declared, markdown_table

NOTE = "<!-- Written by `make docs`. -->"
FOLDER = Path(__file__).with_name("reference")
ILLUSTRATED = ("clusters", "defects", "dynamics", "fluctuations", "pairdist3d")  # in images/


def entry(name: str, text: str, default: Any = None) -> str:
    shown = "" if default in (None, False, "", "false") else f" Default: {default}."
    return f"- `{name}`: {' '.join(text.split())}{shown}"


def options_of(command: Any) -> dict[str, str]:
    """An entry for each of a command's options, by its name."""
    return {
        each.name: entry(
            f"{each.opts[0]} {each.metavar or ''}".strip(), each.help or "", each.default
        )
        for each in command.params
        if each.param_type_name == "option"
    }


def command_page() -> list[str]:
    commands = typer.main.get_command(app).commands  # type: ignore[attr-defined]
    short = [name for name in commands if name in registry.names()]
    options = {name: options_of(commands[name]) for name in commands if name not in short}
    uses = Counter(line for own in options.values() for line in own.values())
    settings = set(pyorch.RunSettings.model_fields)
    reading = {name: x for name, x in options["info"].items() if x in options["export"].values()}
    parts = [
        "# Commands",
        "`pyorch COMMAND --help` gives the full text. `run` and `deck` also take every "
        "[setting](settings.md), and every command with a SOURCE takes the "
        "[reading options](#reading-options).",
    ]
    shared: dict[str, list[str]] = {}
    for name, own in options.items():
        lines = [x for key, x in own.items() if x != reading.get(key)]
        if name in ("run", "deck"):
            lines = [x for key, x in own.items() if key not in settings]
        for line in (line for line in lines if uses[line] > 1):
            shared.setdefault(line, []).append(name)
        arguments = (x for x in commands[name].params if x.param_type_name == "argument")
        usage = " ".join(["pyorch", name, *((x.metavar or x.name).upper() for x in arguments)])
        text = " ".join(inspect.cleandoc(commands[name].help).partition("\n\n")[0].split())
        parts += [f"## {name}", f"`{usage}`: {text}", "\n".join(x for x in lines if uses[x] == 1)]
        if name == "measure":
            parts.append(f"See [Measuring](analysis.md). {quoted(short)} are short for it.")
    parts.append("## Shared options")
    for names in dict.fromkeys(map(tuple, shared.values())):
        lines = [line for line, users in shared.items() if tuple(users) == names]
        parts += [f"For {quoted(names)}:", "\n".join(lines)]
    return [*parts, "## Reading options", "\n".join(reading.values())]


def quoted(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def python_page() -> list[str]:
    things = {name: getattr(pyorch, name) for name in pyorch.__all__}
    older = [name for name, each in things.items() if each.__module__.startswith("pyorch.compat")]
    classes = [name for name, each in things.items() if inspect.isclass(each) and name not in older]
    functions = [name for name in things if name not in older + classes]
    sentences = (
        re.split(r"(?<=\.)\s", inspect.getdoc(things[name]) or "")[0] for name in functions
    )
    return [
        "# Python",
        "Every name here is reached as `pyorch.NAME`. `help(pyorch.NAME)` describes its arguments, "
        "and so does this page in the built manual.",
        "\n".join(map(entry, functions, sentences)),
        f"The classes are {quoted(classes)}.",
        f"These older names still work, but `measure` does the same: {quoted(older)}.",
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
        "`pyorch measure NAME SOURCE` measures any of these, and [Measuring](analysis.md) says "
        "what they share. An option is a flag of the command, a keyword in Python, and a key in a "
        "study. All take `species`, which keeps one species or type. In the formulas, d is the "
        "dimension and u a particle's axis.",
    ]
    given = {entry(each.name, each.help) for each in declared(pyorch.Observable.Options)}
    for name in registry.names():
        observable = registry.resolve(name)
        summary, _, text = (inspect.getdoc(observable) or "").partition("\n\n")
        options = [entry(x.name, x.help, x.default) for x in declared(observable.Options)]
        image = f"![An example of {name}](../images/{name}.png)"
        parts += [f"## {name}", summary, image * (name in ILLUSTRATED), text]
        parts.append("\n".join(line for line in options if line not in given))
        given.update(options)
        if list(pictures := observable.pictures()) != [name]:
            parts.append(f"Its pictures are {quoted(pictures)}.")
    return parts


PAGES = {
    "cli.md": command_page,
    "observables.md": observables_page,
    "settings.md": settings_page,
    "python.md": python_page,
}


def text_of(name: str) -> str:
    return "\n\n".join(filter(None, [NOTE, *PAGES[name]()])) + "\n"


if __name__ == "__main__":
    for name in PAGES:
        (FOLDER / name).write_text(text_of(name), encoding="utf-8")
