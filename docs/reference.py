"""Writes cli.md and python.md from the help texts and the docstrings."""

import inspect
import re
from pathlib import Path
from typing import Any

import typer

import pyorch
from pyorch.cli.main import app

NOTE = "<!-- Written by `make docs`. -->"


def command_page() -> str:
    group: Any = typer.main.get_command(app)
    parts = [NOTE, "# Commands", "`pyorch COMMAND --help` prints the same."]
    for name, command in group.commands.items():
        context = typer.Context(command, info_name=f"pyorch {name}", terminal_width=100)
        parts += [f"## {name}", f"```\n{command.get_help(context)}\n```"]
    return "\n\n".join(parts) + "\n"


def signature(function: Any) -> str:
    full = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in full.parameters.values() if p.name != "self"]
    return re.sub(r" at 0x\w+", "", str(inspect.Signature(bare)))


def entry(level: str, name: str, thing: Any) -> list[str]:
    call = f"{name}{signature(thing)}\n\n" if inspect.isroutine(thing) else ""
    return [f"{level} {name}", f"```\n{call}{inspect.getdoc(thing)}\n```"]


def python_page() -> str:
    parts = [NOTE, "# Python reference", "Everything here is reached as `pyorch.NAME`."]
    for name in pyorch.__all__:
        thing = getattr(pyorch, name)
        parts += entry("##", name, thing)
        for member in vars(thing) if inspect.isclass(thing) else ():
            value = getattr(thing, member, None)
            is_public = not member.startswith(("_", "model_"))
            if is_public and inspect.isroutine(value) and value.__doc__:
                parts += entry("###", f"{name}.{member}", value)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("cli.md").write_text(command_page())
    Path(__file__).with_name("python.md").write_text(python_page())
