"""Units and settings of results, and their files: CSV with JSON beside it, or netCDF."""

import io
import json
import os
from collections import namedtuple
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

import pyorch
from pyorch.errors import PyorchError
from pyorch.files import PathLike, atomic_path, read_user_text, write_csv, write_text
from pyorch.migrations.result import FORMAT, has_own_layout, read_own_layout
from pyorch.trajectory.paths import refuse_simulation_data

# Imported where needed: a command that writes a table should not wait for them.
if TYPE_CHECKING:
    import xarray as xr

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
        format_version=result.attrs.get("format_version", FORMAT.version),
        pyorch_version=pyorch.__version__,
        units=known | {name: NUMBER for name in names if name not in known},
        settings=json.loads(json.dumps(dict(settings or {}), default=_plain)),
    )
    if not is_table:
        for name, variable in result.variables.items():
            variable.attrs["units"] = result.attrs["units"][name]
    return result


def parts_of(result: Any) -> dict[str, Any]:
    """The tables or arrays of a result, by name. The first is the main one."""
    return dict(result._asdict()) if hasattr(result, "_asdict") else {"": result}


def tables_repr(result: Any) -> str:
    """One line for a named tuple of tables."""
    rows = ", ".join(f"{name} ({len(part):,} rows)" for name, part in parts_of(result).items())
    return f"<{type(result).__name__}: {rows}>"


def as_result(found: Any) -> Any:
    """Numbers, arrays or a dictionary of them as a table, or else as labelled arrays."""
    if _is_labelled(found) or all(map(_is_labelled, parts_of(found).values())):
        return found
    if isinstance(found, pd.Series):
        return found.to_frame(found.name or "value")
    import xarray as xr

    if isinstance(found, xr.DataArray):
        return found.to_dataset(name=found.name or "value")
    named = found if isinstance(found, Mapping) else parts_of(found)
    arrays = {str(name or "value"): np.asarray(values) for name, values in named.items()}
    if not arrays or any(array.dtype.hasobject for array in arrays.values()):
        raise PyorchError(
            f"A {type(found).__name__} is no result. Give a table, arrays, or a dictionary of "
            "numbers or arrays."
        )
    (shape, *others) = {array.shape for array in arrays.values()}
    if len(shape) < 2 and not others:
        return pd.DataFrame({name: np.atleast_1d(array) for name, array in arrays.items()})
    return xr.Dataset(
        {
            name: ([f"{name}_{axis}" for axis in range(array.ndim)], array)
            for name, array in arrays.items()
        }
    )


def as_table(result: "pd.DataFrame | xr.Dataset") -> pd.DataFrame:
    """The arrays that run along a result's first axis, as columns."""
    if isinstance(result, pd.DataFrame):
        return result
    axes = next(iter(result.data_vars.values())).dims
    if len(axes) != 1:
        raise PyorchError(
            f"This result has {len(axes)} axes, and is no table. Write it as .h5 or .nc."
        )
    columns = {name: each.values for name, each in result.variables.items() if each.dims == axes}
    table = pd.DataFrame({name: columns[name] for name in (*axes, *columns) if name in columns})
    table.attrs.update(result.attrs)
    return table


def _is_labelled(found: Any) -> bool:
    return isinstance(found, pd.DataFrame) or hasattr(found, "data_vars")


def part_path(path: PathLike, name: str) -> Path:
    """Where a further table goes: the sizes of clusters.csv are in clusters.sizes.csv."""
    main = Path(path)
    return main.with_name(f"{main.stem}.{name}{main.suffix}")


def is_saved_result(source: Any) -> bool:
    """Whether `source` names a file that `save_result` wrote."""
    if not isinstance(source, str | os.PathLike) or not Path(source).is_file():
        return False
    if _is_hdf5(source):
        return True
    try:
        return "format_version" in json.loads(read_user_text(_sidecar(source)))
    except (PyorchError, ValueError, TypeError):
        return False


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


def save_result(result: Any, path: PathLike) -> None:
    """Write any result, for `load_result` to open.

    A table is written as CSV, with its units and settings in PATH.json, and labelled arrays as
    netCDF, which `xarray.open_dataset` opens too. Of several tables, such as those of `clusters`,
    the first goes to `path` and the others beside it. A `Measurement` gives its result.
    """
    result = as_result(result.result() if hasattr(type(result), "result") else result)
    (first, main), *others = parts_of(result).items()
    for file in (path, *(part_path(path, name) for name, _ in others)):
        check_destination(file)
    for name, part in others:
        _write(part, part_path(path, name), {})
    names = [type(result).__name__, first, *(name for name, _ in others)]
    _write(main, path, {"parts": names} if others else {})


def _write(result: "pd.DataFrame | xr.Dataset", path: PathLike, more: Mapping[str, Any]) -> None:
    attrs: dict[Any, Any] = {"format_version": FORMAT.version, **result.attrs, **more}
    if isinstance(result, pd.DataFrame):
        is_indexed = any(result.index.names) or not pd.api.types.is_integer_dtype(result.index)
        table = result.reset_index() if is_indexed else result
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
    """Open what `save_result` wrote: a DataFrame, a Dataset, or a named tuple of several.

    `kind` insists on that kind of result.
    """
    read = _read_arrays if _is_hdf5(path) else _read_table
    try:
        main = read(path, kind)
        if "parts" not in main.attrs:
            return main
        title, *names = main.attrs.pop("parts")
        others = (load_result(part_path(path, name)) for name in names[1:])
        tables = type(title, (namedtuple(title, names),), {"__repr__": tables_repr})
        return tables(main, *others)
    except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise PyorchError(
            f"{path} is damaged or is not a pyorch result ({error}). Compute it again."
        ) from error


def _is_hdf5(path: PathLike) -> bool:
    try:
        with Path(path).open("rb") as stream:
            return stream.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
    except OSError as error:
        raise PyorchError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def _sidecar(path: PathLike) -> Path:
    return Path(f"{os.fspath(path)}.json")


def _check_header(attrs: Mapping[str, Any], path: PathLike, kind: str | None) -> None:
    FORMAT.check(attrs["format_version"], path)
    if kind is not None and attrs.get("kind") != kind:
        raise PyorchError(f"{path} holds {attrs.get('kind')}, not {kind}. Is it the right file?")


def _read_table(path: PathLike, kind: str | None) -> pd.DataFrame:
    if not _sidecar(path).is_file():
        raise PyorchError(
            f"{path} is not a pyorch result: it is not netCDF, and {_sidecar(path).name}, which "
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
    # netCDF has attributes of numbers and text only.
    nested = [key for key, value in attrs.items() if type(value) not in (str, int, float)]
    flat = {key: json.dumps(x, default=_plain) if key in nested else x for key, x in attrs.items()}
    stored, encoding = result.drop_encoding(), dict[Any, dict[str, Any]]()
    stored.attrs = flat | {"json_attributes": json.dumps(nested)}
    for name, each in stored.variables.items():
        encoding[name] = {"_FillValue": None} if each.dtype.kind == "f" else {}
        if each.size >= 1000 and each.dtype.kind in "iuf":
            layers = max(1, min(len(each), _CHUNK_ELEMENTS * len(each) // each.size))
            encoding[name] |= {"chunksizes": (layers, *each.shape[1:]), "zlib": True}
            encoding[name] |= {"complevel": 1, "shuffle": each.dtype.kind != "f"}
    try:
        stored.to_netcdf(image, engine="h5netcdf", encoding=encoding)
    except (ValueError, TypeError) as error:
        raise PyorchError(f"These arrays cannot be written as netCDF: {error}") from error


def _read_arrays(path: PathLike, kind: str | None) -> "xr.Dataset":
    import h5py
    import xarray as xr

    with h5py.File(path, "r", locking=False) as file:
        header = {key: np.ravel(file.attrs.get(key))[0] for key in ("format_version", "kind")}
        _check_header(header, path, kind)
        result = xr.Dataset(**read_own_layout(file)) if has_own_layout(file) else None
    if result is None:
        with Path(path).open("rb") as stream:  # HDF5 would lock a file that it opens by name
            plain: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}
            result = xr.load_dataset(stream, engine="h5netcdf", **plain).drop_encoding()
    attrs = {key: x.item() if isinstance(x, np.generic) else x for key, x in result.attrs.items()}
    nested = json.loads(attrs.pop("json_attributes"))
    result.attrs = {key: json.loads(x) if key in nested else x for key, x in attrs.items()}
    return result
