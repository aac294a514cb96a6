"""Units and settings of results, and their files: CSV with JSON beside it, or HDF5."""

import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

import pyorch
from pyorch.errors import PyorchError
from pyorch.files import PathLike, atomic_path, read_user_text, write_csv, write_text
from pyorch.trajectory.paths import refuse_simulation_data

# Imported where needed: a command that writes a table should not wait for them.
if TYPE_CHECKING:
    import h5py
    import xarray as xr

FORMAT_VERSION = 1
LENGTH, TIME, ENERGY, ANGLE, NUMBER = "sigma0", "tau", "epsilon", "rad", "1"

Result = TypeVar("Result", pd.DataFrame, "xr.Dataset")

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_CHUNK_ELEMENTS = 2**16
_LARGEST_TABLE = 1_000_000_000  # bytes


def labelled(
    result: Result,
    kind: str,
    units: Mapping[str, str] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Result:
    """Record in `result.attrs` what it is, its units and the settings that produced it."""
    is_table = isinstance(result, pd.DataFrame)
    names = map(str, result.columns if is_table else result.variables)
    known = dict(units or {})
    result.attrs.update(
        kind=kind,
        format_version=FORMAT_VERSION,
        pyorch_version=pyorch.__version__,
        units=known | {name: NUMBER for name in names if name not in known},
        settings=json.loads(json.dumps(dict(settings or {}), default=_plain)),
    )
    if not is_table:
        for name, variable in result.variables.items():
            variable.attrs["units"] = result.attrs["units"][name]
    return result


def check_destination(path: PathLike) -> None:
    """Refuse now, before the work is done, a path that cannot be written."""
    target = Path(path)
    if target.is_dir():
        raise PyorchError(f"{target} is a folder. Give the name of a file to write.")
    folder = next(parent for parent in target.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise PyorchError(f"Cannot write {target}: {folder} is not a writable folder.")
    for file in (target, _sidecar(target)):
        refuse_simulation_data(file)


def save_result(result: "pd.DataFrame | xr.Dataset", path: PathLike) -> None:
    """Write a table as CSV, with units and settings in PATH.json, or labelled arrays as HDF5."""
    check_destination(path)
    attrs: dict[Any, Any] = {"format_version": FORMAT_VERSION} | dict(result.attrs)
    if isinstance(result, pd.DataFrame):
        table = result.reset_index() if result.index.name else result
        write_csv(path, table)
        attrs["numeric_columns"] = list(table.select_dtypes("number"))
        text = json.dumps(attrs, indent=2, ensure_ascii=False, default=_plain)
        write_text(_sidecar(path), text + "\n")
        return
    # Built in memory, because HDF5 crashes when a write fails, as on a full disk.
    image = io.BytesIO()
    _write_arrays(result, attrs, image)
    with atomic_path(path) as scratch:
        scratch.write_bytes(image.getbuffer())


def load_result(path: PathLike, kind: str | None = None) -> Any:
    """Open what `save_result` wrote, as a DataFrame or a Dataset. `kind` insists on that kind."""
    try:
        with Path(path).open("rb") as stream:
            is_hdf5 = stream.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
    except OSError as error:
        raise PyorchError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    try:
        return _read_arrays(path, kind) if is_hdf5 else _read_table(path, kind)
    except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise PyorchError(
            f"{path} is damaged or is not a pyorch result ({error}). Compute it again."
        ) from error


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def _sidecar(path: PathLike) -> Path:
    return Path(f"{os.fspath(path)}.json")


def _check_header(attrs: Mapping[str, Any], path: PathLike, kind: str | None) -> None:
    if attrs["format_version"] > FORMAT_VERSION:
        raise PyorchError(
            f"{path} has format version {attrs['format_version']}, and this pyorch reads up to "
            f"{FORMAT_VERSION}. Upgrade active-ellipsoids."
        )
    if kind is not None and attrs.get("kind") != kind:
        raise PyorchError(f"{path} holds {attrs.get('kind')}, not {kind}. Is it the right file?")


def _read_table(path: PathLike, kind: str | None) -> pd.DataFrame:
    if not _sidecar(path).is_file():
        raise PyorchError(
            f"{path} is not a pyorch result: it is not HDF5, and {_sidecar(path).name}, which "
            "holds a table's units and settings, is not beside it."
        )
    attrs = json.loads(read_user_text(_sidecar(path)))
    _check_header(attrs, path, kind)
    text = read_user_text(path, max_bytes=_LARGEST_TABLE)
    table = pd.read_csv(io.StringIO(text)).dropna(how="all")
    for name in attrs.pop("numeric_columns", ()):
        if name not in table or (len(table) and not pd.api.types.is_numeric_dtype(table[name])):
            raise ValueError(
                f"it needs a column {name!r} of numbers, with decimal points and commas between"
            )
    table.attrs.update(attrs)
    return table


def _write_arrays(result: "xr.Dataset", attrs: Mapping[Any, Any], image: io.BytesIO) -> None:
    import h5py

    with h5py.File(image, "w", track_order=True) as file:
        nested = [key for key, value in attrs.items() if not isinstance(value, str | int | float)]
        for key, value in attrs.items():
            file.attrs[key] = json.dumps(value, default=_plain) if key in nested else value
        file.attrs["json_attributes"] = json.dumps(nested)
        file.attrs["coordinates"] = json.dumps(list(result.coords))
        for name, variable in result.variables.items():
            dataset = _write_array(file, str(name), variable.values)
            dataset.attrs.update(variable.attrs, dimensions=json.dumps(variable.dims))


def _write_array(file: "h5py.File", name: str, values: np.ndarray) -> "h5py.Dataset":
    if values.dtype.kind in "OUT":
        import h5py

        return file.create_dataset(name, data=values.astype(object), dtype=h5py.string_dtype())
    if values.size < 1000:
        return file.create_dataset(name, data=values)
    layers = max(1, min(len(values), _CHUNK_ELEMENTS // values[0].size))
    dataset = file.create_dataset(
        name,
        values.shape,
        values.dtype,
        chunks=(layers, *values.shape[1:]),
        compression="gzip",
        compression_opts=1,
        shuffle=values.dtype.kind in "iu",
    )
    for start in range(0, len(values), layers):
        chunk = values[start : start + layers]
        if chunk.any():  # a chunk that is never written reads as zeros
            dataset[start : start + layers] = chunk
    return dataset


def _read_arrays(path: PathLike, kind: str | None) -> "xr.Dataset":
    import h5py
    import xarray as xr

    with h5py.File(path, "r", locking=False) as file:
        attrs = {
            key: value.item() if isinstance(value, np.generic) else value
            for key, value in file.attrs.items()
        }
        _check_header(attrs, path, kind)
        for key in json.loads(attrs.pop("json_attributes")):
            attrs[key] = json.loads(attrs[key])
        variables = {}
        for name, dataset in file.items():
            own = dict(dataset.attrs)
            values = dataset.asstr()[()] if dataset.dtype.kind == "O" else dataset[()]
            variables[name] = (json.loads(own.pop("dimensions")), values, own)
    coordinates = {name: variables.pop(name) for name in json.loads(attrs.pop("coordinates"))}
    return xr.Dataset(variables, coordinates, attrs)
