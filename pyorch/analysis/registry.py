"""Finding an observable: by name among the files of `observables/`, or a user's own."""

import importlib
import inspect
import pkgutil
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from pyorch.analysis.protocol import Observable
from pyorch.analysis.series import of_function
from pyorch.analysis.user_code import definition_of, load_object
from pyorch.errors import PyorchError
from pyorch.files import PathLike

# A registered name, "FILE.py:NAME", a function of a frame, or a subclass of Observable.
What = str | Callable[..., Any]
_PACKAGE = "pyorch.analysis.observables"


def names() -> list[str]:
    """The registered observables: each file of `observables/` holds the one of its name."""
    files = pkgutil.iter_modules([str(Path(__file__).with_name("observables"))])
    return sorted(file.name for file in files if not file.name.startswith("_"))


def split_spec(text: str) -> tuple[Path, str] | None:
    """The file and the name in "mine.py:height"; None for the name of a registered observable."""
    file, colon, name = text.rpartition(":")
    return (Path(file), name.strip()) if colon else None


def resolve(what: What, folder: PathLike | None = None) -> type[Observable]:
    """The class that measures `what`. A user's file is looked for in `folder`."""
    if not isinstance(what, str):
        return _as_observable(what, repr(what))
    if (spec := split_spec(what)) is None:
        return _registered(what)
    thing, fingerprint = load_object(Path(folder or "") / spec[0].expanduser(), spec[1])
    return _as_observable(thing, what, spec[1], fingerprint)


def _as_observable(
    thing: Any, described: str, name: str | None = None, fingerprint: str = ""
) -> type[Observable]:
    if inspect.isclass(thing) and issubclass(thing, Observable):
        if thing.written_at or thing.__module__.startswith("pyorch."):
            return thing
        base = thing
    elif callable(thing) and not inspect.isclass(thing):
        base = of_function(thing, name)
    else:
        raise PyorchError(
            f"{described} is no observable. Give a function of one frame, or a subclass of "
            "pyorch.Observable."
        )
    if not hasattr(base.Options, "model_fields"):
        raise PyorchError(f"The Options of {described} must derive from pyorch.Observable.Options.")
    marks = {"written_at": definition_of(thing) or (base.name, 1), "fingerprint": fingerprint}
    return type(base.__name__, (base,), {"name": base.name, "__doc__": base.__doc__, **marks})


@cache
def _registered(name: str) -> type[Observable]:
    if name not in names():
        raise PyorchError(
            f"There is no observable {name!r}. Choose from {', '.join(names())}, or name your own "
            "as FILE.py:FUNCTION."
        )
    module = importlib.import_module(f"{_PACKAGE}.{name}")
    classes = (thing for thing in vars(module).values() if inspect.isclass(thing))
    return next(each for each in classes if issubclass(each, Observable) and each.name == name)
