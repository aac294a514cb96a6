"""Turns a function or class of a script or notebook into a file that a worker process can load."""

import ast
import inspect
import sys
import textwrap
from pathlib import Path
from typing import Any

from pyorch.errors import PyorchError

_REMEDY = 'Put it in a file of its own, and list it as "mine.py:NAME".'


def standalone_source(thing: Any) -> tuple[str, str]:
    """Its name as FILE.py:NAME, and the text of that file.

    The file holds the definition and all that it mentions, each on its original line where that
    is free, so that an error names the line that the user sees.
    """
    name = getattr(thing, "__name__", "")
    if not name.isidentifier():
        raise PyorchError(f"{thing!r} has no name for its column. Define it with def.")
    preamble: list[str] = []
    definitions: list[tuple[int, str]] = []
    seen, pending = {name}, [thing]
    while pending:
        first, text, namespace = _definition(pending.pop())
        definitions.append((first, text))
        mentioned = {node.id for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Name)}
        for word in sorted(mentioned & namespace.keys() - seen):
            seen.add(word)
            value = namespace[word]
            if _is_defined_in(value, thing.__module__) and value.__name__ == word:
                pending.append(value)
            else:
                preamble.append(_statement(word, value, name))

    lines = ["; ".join(preamble)] if preamble else []
    for first, text in sorted(definitions):
        lines += [""] * (first - 1 - len(lines)) + text.splitlines()
    file = Path(getattr(sys.modules.get(thing.__module__), "__file__", None) or "notebook.py")
    return f"{file.stem}.py:{name}", "\n".join(lines) + "\n"


def _is_defined_in(value: Any, module: str) -> bool:
    return (inspect.isfunction(value) or inspect.isclass(value)) and value.__module__ == module


def _definition(thing: Any) -> tuple[int, str, dict[str, Any]]:
    """The first line and text of a definition, and the names from outside that it can use."""
    try:
        lines, first = inspect.getsourcelines(thing)
    except (OSError, TypeError):
        raise PyorchError(f"Python has no source code of {thing.__name__}. {_REMEDY}") from None
    methods = vars(thing).values() if inspect.isclass(thing) else [thing]
    namespace = dict(vars(sys.modules[thing.__module__])) if inspect.isclass(thing) else {}
    own_names: set[str] = set()
    for function in filter(inspect.isfunction, methods):
        namespace |= function.__globals__ | dict(inspect.getclosurevars(function).nonlocals)
        own_names |= {*function.__code__.co_varnames, *function.__code__.co_cellvars}
        own_names -= set(function.__code__.co_names)
    outer = {name: value for name, value in namespace.items() if name not in own_names}
    return first, textwrap.dedent("".join(lines)), outer


def _statement(word: str, value: Any, user: str) -> str:
    """Python that gives `word` this value again."""
    if inspect.ismodule(value):
        return f"import {value.__name__} as {word}"
    module, name = getattr(value, "__module__", None), getattr(value, "__name__", "")
    if module != "__main__" and getattr(sys.modules.get(module or ""), name, None) is value:
        return f"from {module} import {name} as {word}"
    try:
        if ast.literal_eval(repr(value)) == value:
            return f"{word} = {value!r}"
    except (ValueError, SyntaxError):
        pass
    raise PyorchError(f"{user} uses {word}, which cannot be handed to another process. {_REMEDY}")
