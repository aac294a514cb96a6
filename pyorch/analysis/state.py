"""An observable's state on disk: nested plain data with arrays in it, as one .npz file."""

import json
import zipfile
import zlib
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from pyorch.errors import PyorchError
from pyorch.files import PathLike, atomic_path
from pyorch.migrations.measurement import FORMAT

_HEADER = "state.json"


def write_state(path: PathLike, state: Mapping[str, Any]) -> None:
    arrays: list[np.ndarray] = []
    header = json.dumps({"version": FORMAT.version, "state": _encode(state, arrays, "")})
    with (
        atomic_path(path) as scratch,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(_HEADER, header)
        for number, array in enumerate(arrays):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as stream:
                np.save(stream, array, allow_pickle=False)


def read_state(path: PathLike) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read(_HEADER))
            FORMAT.check(header["version"], path)
            return FORMAT.upgrade(_decode(header["state"], archive), header["version"], path)
    except OSError as error:
        raise PyorchError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
        raise PyorchError(
            f"{path} is damaged or is not a saved measurement ({error}). Measure it again."
        ) from error


def require_storable(state: Any) -> None:
    _encode(state, [], "state")


def _encode(value: Any, arrays: list[np.ndarray], name: str) -> Any:
    """JSON, in which every object is {kind: content}."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, complex):
        return {"complex": [value.real, value.imag]}
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if isinstance(value, Mapping):
        return {
            "dict": [
                [_encode(key, arrays, name), _encode(item, arrays, str(key))]
                for key, item in value.items()
            ]
        }
    if isinstance(value, list | deque | tuple | set):
        items = [_encode(item, arrays, name) for item in value]
        kind = "tuple" if isinstance(value, tuple) else "set" if isinstance(value, set) else None
        return {kind: items} if kind else items
    raise PyorchError(
        f"The state cannot be saved, because {name!r} holds a {type(value).__name__}. Keep only "
        "numbers, text, arrays, lists and dictionaries, or define state() and restore()."
    )


def _decode(value: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(value, list):
        return [_decode(item, archive) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "array":
        with archive.open(f"{content}.npy") as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)
    if kind == "complex":
        return complex(*content)
    return {"dict": dict, "tuple": tuple, "set": set}[kind](_decode(content, archive))
