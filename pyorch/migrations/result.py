"""Result files. Versions 1 and 2 kept arrays in an HDF5 layout of pyorch's own, not as netCDF."""

import json
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from pyorch.formats import Record, StoredFormat

if TYPE_CHECKING:
    import h5py


def has_own_layout(file: "h5py.File") -> bool:
    return "_NCProperties" not in file.attrs


def read_own_layout(file: "h5py.File") -> Record:
    """What xarray reads from a netCDF file: variables, coordinates and attributes."""
    attrs, variables = dict(file.attrs), {}
    for name, dataset in file.items():
        own = dict(dataset.attrs)
        values = dataset.asstr()[()] if dataset.dtype.kind == "O" else dataset[()]
        variables[name] = (json.loads(own.pop("dimensions")), values, own)
    coordinates = {name: variables.pop(name) for name in json.loads(attrs.pop("coordinates"))}
    if "hidden_terms" in variables:
        dimension = json.loads(attrs["settings"])["dimension"]
        terms, edges = variables.pop("hidden_terms")[1], coordinates["r_edges"][1]
        variables["hidden"] = (["r"], hidden_pairs(terms, edges, dimension), {"units": "1"})
    return {"data_vars": variables, "coords": coordinates, "attrs": attrs}


def hidden_pairs(terms: Any, r_edges: Any, dimension: int) -> Any:
    """By shell. A rectangular view was stored as the terms of a polynomial in r."""
    powers = dimension + np.arange(1, 4)[:, None]
    return -2 * (dimension - 1) * math.pi * terms @ (np.diff(r_edges**powers) / powers)


# A table has read the same in all versions. Version 2 added several tables under one name.
FORMAT = StoredFormat("result", version=3)
