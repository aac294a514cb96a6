"""Writes cli.md and python.md from the help texts and the docstrings."""

import inspect
import textwrap
from pathlib import Path
from typing import Any

import typer

import pyorch
from pyorch.cli.main import app

NOTE = "<!-- Written by `make docs`. -->"


def options_of(command: Any) -> set[str]:
    return {each.name for each in command.params if each.param_type_name == "option"}


def command_page() -> str:
    group: Any = typer.main.get_command(app)
    parts = [NOTE, "# Commands", "`pyorch COMMAND --help` prints the same."]
    for name, command in group.commands.items():
        context = typer.Context(command, info_name=f"pyorch {name}", terminal_width=100)
        notes = []
        for other in ("run", "info"):
            shared = options_of(group.commands[other])
            if other != name and shared <= options_of(command):
                notes.append(f"And the options of [`{other}`](#{other}).")
                command.params = [each for each in command.params if each.name not in shared]
        parts += [f"## {name}", f"```\n{command.get_help(context)}\n```", *notes]
    return "\n\n".join(parts) + "\n"


def plain(parameter: inspect.Parameter) -> inspect.Parameter:
    """Without its type, and without a default that is too long to read."""
    is_long = parameter.default is not parameter.empty and len(repr(parameter.default)) > 30
    default = ... if is_long else parameter.default
    return parameter.replace(annotation=parameter.empty, default=default)


def call(name: str, thing: Any) -> str:
    if inspect.isclass(thing) and (issubclass(thing, Exception) or thing is pyorch.AnalyticG):
        return ""
    parameters = inspect.signature(thing).parameters.values()
    signature = inspect.Signature([plain(each) for each in parameters if each.name != "self"])
    text = f"{name}{signature}".replace("Ellipsis", "...")
    return textwrap.fill(text, 100, subsequent_indent="    ") + "\n\n"


def entry(level: str, name: str, thing: Any) -> list[str]:
    return [f"{level} {name}", f"```\n{call(name, thing)}{inspect.getdoc(thing)}\n```"]


def python_page() -> str:
    parts = [NOTE, "# Python reference", "Everything here is reached as `pyorch.NAME`."]
    for name in pyorch.__all__:
        thing = getattr(pyorch, name)
        parts += entry("##", name, thing)
        for member in vars(thing) if inspect.isclass(thing) else ():
            value = getattr(thing, member, None)
            is_public = member == "__call__" or not member.startswith(("_", "model_"))
            if is_public and inspect.isroutine(value) and value.__doc__:
                parts += entry("###", f"{name}.{member}", value)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).parent.joinpath("reference/cli.md").write_text(command_page())
    Path(__file__).parent.joinpath("reference/python.md").write_text(python_page())
