"""Users' own observables: loading their file, noticing changes, and pointing at a failing line."""

import ast
import hashlib
import inspect
import linecache
import sys
import traceback
import types
from pathlib import Path
from typing import Any

from pyorch.errors import PyorchError
from pyorch.files import read_user_text

_DEFINITIONS = (ast.FunctionDef, ast.ClassDef)


def load_object(file: Path, name: str) -> tuple[Any, str]:
    """The function or class `name` of a Python file, and the fingerprint of its code."""
    text, where = read_user_text(file), str(file.resolve())
    module = types.ModuleType(f"pyorch_user_{_digest(where + text)}")
    module.__file__ = where
    linecache.cache.pop(where, None)
    # Dataclasses and pydantic look their module up, and the file may import its neighbours.
    sys.modules[module.__name__] = module
    if (folder := str(Path(where).parent)) not in sys.path:
        sys.path.append(folder)
    try:
        tree = ast.parse(text, where)
        exec(compile(tree, where, "exec"), vars(module))
    except SyntaxError as error:
        raise PyorchError(
            f"{Path(error.filename or file).name}, line {error.lineno}: SyntaxError: {error.msg}"
        ) from error
    except (Exception, SystemExit) as error:
        raise PyorchError(describe_failure(error, where)) from error
    if name not in vars(module):
        defined = [node.name for node in tree.body if isinstance(node, _DEFINITIONS)]
        raise PyorchError(
            f"{file} has no function or class {name!r}. It defines: {', '.join(defined) or 'none'}."
        )
    return vars(module)[name], _fingerprint(tree, name)


def _fingerprint(tree: ast.Module, name: str) -> str:
    """A digest of the statements that `name` depends on, without comments or layout.

    A definition counts if something that counts mentions it. Any other statement could change
    what it mentions, so it counts as soon as it shares a name with those that do.
    """
    statements = [node for node in tree.body if not _is_main_block(node)]
    needed, kept = {name}, set[int]()
    while fresh := {i for i, node in enumerate(statements) if _sets(node) & needed} - kept:
        kept |= fresh
        needed.update(*(_mentions(statements[index]) for index in fresh))
    return _digest("\n".join(ast.unparse(statements[index]) for index in sorted(kept)))


def _is_main_block(node: ast.stmt) -> bool:
    return isinstance(node, ast.If) and "__name__" in _mentions(node.test)


def _sets(node: ast.stmt) -> set[str]:
    if isinstance(node, _DEFINITIONS):
        return {node.name}
    if isinstance(node, ast.Assign):
        return set().union(*map(_mentions, node.targets))
    inner = {each.name for each in ast.walk(node) if isinstance(each, _DEFINITIONS)}
    aliases = (each for each in ast.walk(node) if isinstance(each, ast.alias))
    return _mentions(node) | inner | {(each.asname or each.name).split(".")[0] for each in aliases}


def _mentions(node: ast.AST) -> set[str]:
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def definition_of(thing: Any) -> tuple[str, int] | None:
    """The file and line where a function, or the first method of a class, was written."""
    members = vars(thing).values() if inspect.isclass(thing) else [inspect.unwrap(thing)]
    codes = [member.__code__ for member in members if inspect.isfunction(member)]
    return (codes[0].co_filename, codes[0].co_firstlineno) if codes else None


def describe_failure(error: BaseException, file: str, line: int | None = None) -> str:
    """The error, after the last line of `file` that it passed through, or else after `line`."""
    cause = str(error) if isinstance(error, PyorchError) else f"{type(error).__name__}: {error}"
    own = [place for place in traceback.extract_tb(error.__traceback__) if place.filename == file]
    if not own:
        return f"{Path(file).name}{'' if line is None else f', line {line}'}: {cause}"
    return f"{Path(file).name}, line {own[-1].lineno}, in {own[-1].name}: {cause}"
