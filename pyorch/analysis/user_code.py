"""Users' own observables: loading their file, noticing changes, and pointing at a failing line."""

import ast
import hashlib
import importlib.util
import inspect
import linecache
import sys
import sysconfig
import traceback
import types
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import ExtensionFileLoader, PathFinder
from pathlib import Path
from typing import Any

from pyorch.errors import PyorchError
from pyorch.files import read_user_text

_DEFINITIONS = (ast.FunctionDef, ast.ClassDef)
# With any of these, code can reach a definition without naming it.
_INDIRECT = {"globals", "locals", "vars", "eval", "exec", "getattr", "modules", "__subclasses__"}
_LARGEST_READ = 100_000_000  # bytes; a larger file is known by its size and date
_folders: set[str] = set()  # of the users' files that were loaded so far


def load_object(file: Path, name: str) -> tuple[Any, str]:
    """The function or class `name` of a Python file, and the fingerprint of all it depends on."""
    text, where = read_user_text(file), str(file.resolve())
    module = types.ModuleType(f"pyorch_user_{_digest(where + text)}")
    module.__file__ = where
    linecache.cache.pop(where, None)
    sys.modules[module.__name__] = module  # dataclasses and pydantic look it up
    try:
        tree = ast.parse(text, where)
        used = _dependencies(Path(where))
        _import_afresh(Path(where).parent, used)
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
    return vars(module)[name], _fingerprint(tree, name, used)


def local_files(file: Path) -> list[Path]:
    """A user's file, and those in or below its folder that it imports or names."""
    file = file.resolve()
    return [file, *(each for each in _dependencies(file) if each.is_relative_to(file.parent))]


def _dependencies(file: Path) -> dict[Path, str]:
    """The modules that a file imports, but for installed ones, and the files that its texts name.

    Each comes with its name as a module, or with "" if it is data.
    """
    importlib.invalidate_caches()
    found, waiting = {file: ""}, [(file, "")]
    search = [str(file.parent), *(each for each in sys.path if each not in _folders)]
    while waiting:
        path, package = waiting.pop()
        try:
            nodes = list(ast.walk(ast.Module(_statements(ast.parse(read_user_text(path))), [])))
        except (SyntaxError, ValueError, PyorchError):
            continue  # importing it will say what is wrong
        for name in (name for node in nodes for name in _imported(node, package)):
            for module, source in _own_modules(name, search):
                if source not in found and source.suffix == ".py":
                    is_package = source.name == "__init__.py"
                    waiting.append((source, module if is_package else module.rpartition(".")[0]))
                found.setdefault(source, module)
        written = [node.args[0] for node in nodes if isinstance(node, ast.Call) and _writes(node)]
        for text in (x.value for x in nodes if isinstance(x, ast.Constant) and x not in written):
            with suppress(OSError, ValueError):
                if isinstance(text, str) and (data := path.parent / text).is_file():
                    found.setdefault(data.resolve(), "")
    del found[file]
    return found


def _writes(call: ast.Call) -> bool:
    """Whether it writes to the file that its first argument names. That file is no input."""
    name = getattr(call.func, "attr", "") or getattr(call.func, "id", "")
    modes = [*call.args[1:2], *(each.value for each in call.keywords if each.arg == "mode")]
    if name == "open":
        return bool(call.args and modes) and str(getattr(modes[0], "value", "r"))[:1] in "wax"
    return bool(call.args) and name.startswith(("save", "to_"))


def _imported(node: ast.AST, package: str) -> list[str]:
    """The modules that a statement may import. A text may be a name for `import_module`."""
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        parents = package.split(".")[: len(package.split(".")) + 1 - node.level] * bool(node.level)
        base = ".".join(filter(None, [*parents, node.module]))
        return [f"{base}.{alias.name}" for alias in node.names]
    if isinstance(node, ast.Call) and "import" in ast.unparse(node.func):
        return [str(each.value) for each in node.args[:1] if isinstance(each, ast.Constant)]
    return []


def _own_modules(name: str, search: list[str]) -> Iterator[tuple[str, Path]]:
    """The module of this name and the packages around it, if the user can have edited them."""
    parts, folders = name.split("."), search
    if parts[0] in {"", "pyorch", *sys.stdlib_module_names}:
        return
    for depth, part in enumerate(parts, start=1):
        if (spec := PathFinder.find_spec(part, folders)) is None:
            return
        if spec.origin:
            source = Path(spec.origin).resolve()
            if _is_installed(source):
                return
            yield ".".join(parts[:depth]), source
        folders = list(spec.submodule_search_locations or [])


def _is_installed(source: Path) -> bool:
    """Also in another prefix, as a cluster's modules are, or by `pip install --target`."""
    if source.is_relative_to(Path(sysconfig.get_path("stdlib")).resolve()):
        return True
    searched = (folder for folder in source.parents if str(folder) in sys.path)
    is_in_site = {"site-packages", "dist-packages"} & set(source.parts)
    return bool(is_in_site) or any(any(folder.glob("*.dist-info")) for folder in searched)


def _import_afresh(folder: Path, used: dict[Path, str]) -> None:
    """See that the file gets its own neighbours as they are now, and none that were cached."""
    if str(folder) not in sys.path or str(folder) in _folders:
        others = [each for each in sys.path if each in _folders and each != str(folder)]
        _folders.add(str(folder))
        sys.path[:] = [*(each for each in sys.path if each not in _folders), str(folder), *others]
    for source, module in used.items():
        if module and source.suffix == ".py" and not _has_compiled_parts(module):
            for name in (module, module.partition(".")[0]):
                sys.modules.pop(name, None)
            # Python trusts compiled code whose source has the same size and second.
            with suppress(OSError):
                Path(importlib.util.cache_from_source(str(source))).unlink()


def _has_compiled_parts(module: str) -> bool:
    """Whether its package has loaded an extension. Python cannot import those a second time."""
    package = module.partition(".")[0]
    loaded = (each for name, each in [*sys.modules.items()] if name.partition(".")[0] == package)
    return any(
        isinstance(getattr(each, "__loader__", None), ExtensionFileLoader) for each in loaded
    )


def _fingerprint(tree: ast.Module, name: str, used: dict[Path, str]) -> str:
    """A digest of all that `name` may depend on, without comments or layout.

    A statement is left out only if it cannot matter: it just binds names, which nothing that counts
    mentions. The files in `used` count whole.
    """
    statements = _statements(tree)
    words = {getattr(x, "id", "") or getattr(x, "attr", "") for x in ast.walk(tree)}
    kept = {i for i, node in enumerate(statements) if words & _INDIRECT or _has_effects(node)}
    needed = {name}.union(*(_mentions(statements[index]) for index in kept))
    while fresh := {i for i, node in enumerate(statements) if _sets(node) & needed} - kept:
        kept |= fresh
        needed.update(*(_mentions(statements[index]) for index in fresh))
    lines = [ast.unparse(statements[index]) for index in sorted(kept)]
    return _digest("\n".join(lines + sorted(_content(*each) for each in used.items())))


def _has_effects(node: ast.AST) -> bool:
    """Whether running a statement may do more than bind its own names."""
    if isinstance(node, ast.Call | ast.AugAssign) or getattr(node, "decorator_list", None):
        return True
    if isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load):
        return True
    if isinstance(node, ast.alias):
        return node.name == "*"
    parts = [node.args] if isinstance(node, ast.FunctionDef) else ast.iter_child_nodes(node)
    return any(map(_has_effects, parts))


def _content(path: Path, module: str) -> str:
    if module and path.suffix == ".py":
        with suppress(SyntaxError, ValueError):
            return f"{module} {_digest(ast.unparse(ast.parse(path.read_bytes())))}"
    with suppress(OSError), path.open("rb") as stream:
        if (status := path.stat()).st_size > _LARGEST_READ:
            return f"{path.name} {status.st_size} {status.st_mtime_ns}"
        return f"{path.name} {hashlib.file_digest(stream, 'sha256').hexdigest()}"
    return path.name


def _statements(tree: ast.Module) -> list[ast.stmt]:
    """Those that run when the file is imported."""
    return [
        node
        for node in tree.body
        if not isinstance(node, ast.If)
        or node.orelse
        or ast.unparse(node.test) != "__name__ == '__main__'"
    ]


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
