"""The formats that pyorch reads and writes. To add one, put a module with a FORMAT in formats/."""

import importlib
import pkgutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pyorch.model.frame import Frame
from pyorch.trajectory.base import Trajectory
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.streams import Stream

_FOLDER = "pyorch.trajectory.formats"
_HEAD = 1 << 15


@dataclass(frozen=True)
class Format:
    """A kind of source. Its module should import slow libraries only when it opens something.

    Attributes:
        name: As it stands in a list of formats.
        open: From the paths or objects of this format, and the options, to a trajectory a run.
        recognises: Whether a path is of this format, from its first bytes; a folder has none.
        resembles: A weaker test. It counts only for a file that was named and that no format
            recognises: such a file is not picked from a folder, nor protected from results.
        accepts: Whether a Python object is of this format.
        write: Writes frames to a path.
        suffixes: The endings of a name for which `export` chooses this format.
    """

    name: str
    open: Callable[[list[Any], ReadOptions], Iterable[Trajectory]]
    recognises: Callable[[Path, bytes], bool] = lambda path, head: False
    resembles: Callable[[Path, bytes], bool] = lambda path, head: False
    accepts: Callable[[Any], bool] = lambda source: False
    write: Callable[[Iterable[Frame], Path], None] | None = None
    suffixes: tuple[str, ...] = ()


@cache
def formats() -> dict[str, Format]:
    """By the name of their module."""
    names = [
        module.name for module in pkgutil.iter_modules([str(Path(__file__).parent / "formats")])
    ]
    return {name: importlib.import_module(f"{_FOLDER}.{name}").FORMAT for name in names}


def head_of(path: Path) -> bytes:
    """The first bytes of a file, unpacked."""
    if not path.is_file():
        return b""
    with Stream(path) as stream:
        return stream.read(_HEAD)


def recognised(path: Path) -> Format | None:
    head = head_of(path)
    return next((one for one in formats().values() if one.recognises(path, head)), None)


def resembled(path: Path) -> Format | None:
    head = head_of(path)
    return next((one for one in formats().values() if one.resembles(path, head)), None)
