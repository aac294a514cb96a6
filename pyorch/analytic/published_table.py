"""The CSV file in which the paper's authors publish their coefficients."""

import csv
import io
import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyorch.analytic.radial_forms import FORMS, ROWS, Mode
from pyorch.errors import PyorchError
from pyorch.files import PathLike, read_user_text, write_text

_TERMS = [f"u_{{{m}, {n}}}" for n in range(4) for m in range(-2, 3)]
_HEADER = [
    "k index for cos or sin",
    "phi_1 freq",
    "phi_2 freq",
    "parameter index",
    "Number of parameters",
    *_TERMS,
]
_KINDS = {mode.kind for mode in FORMS}
_REMEDY = "A row is coscos or sinsin and 24 numbers. Download Interpolation_parameters.csv again."


def write_coefficients(path: PathLike, coefficients: NDArray[np.float64]) -> None:
    rows: list[Any] = [
        [*mode, index, len(FORMS[mode].parameters), *values]
        for (mode, index), values in zip(ROWS, coefficients.tolist(), strict=True)
    ]
    write_text(path, "".join(", ".join(map(str, row)) + "\n" for row in [list(_HEADER), *rows]))


def read_coefficients(path: PathLike) -> NDArray[np.float64]:
    """Rows may come in any order, among titles and empty rows, and as a spreadsheet saves them."""
    text = read_user_text(path)
    delimiter = next((mark for mark in ";\t|" if text.count(mark) > 10 * len(ROWS)), ",")
    found: dict[tuple[Mode, int], list[float]] = {}
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row if cell.strip()]
            start = next((n for n, cell in enumerate(cells[:2]) if cell.lower() in _KINDS), None)
            if start is not None:
                key, values = _parse_row(cells[start:])
                if found.setdefault(key, values) != values:
                    raise ValueError("it repeats an earlier row with other numbers")
    except (ValueError, csv.Error) as error:
        raise PyorchError(f"{path}, line {reader.line_num}: {error}. {_REMEDY}") from None
    if missing := [key for key in ROWS if key not in found]:
        raise PyorchError(
            f"{path} lacks {len(missing)} of the table's {len(ROWS)} rows, the first being "
            f"parameter {missing[0][1]} of {missing[0][0]}. {_REMEDY}"
        )
    return np.array([found[key] for key in ROWS])[:, _term_columns(text)]


def _term_columns(text: str) -> list[int]:
    """Where each term stands, by the header. Its names hold commas, so they may have been split."""
    named = [f"u_{{{m}, {n}}}" for m, n in re.findall(r"u_\{(-?\d)\W+(\d)\}", text)[: len(_TERMS)]]
    return (
        [named.index(term) for term in _TERMS]
        if set(named) == set(_TERMS)
        else list(range(len(_TERMS)))
    )


def _parse_row(cells: list[str]) -> tuple[tuple[Mode, int], list[float]]:
    if len(cells) != len(_HEADER):
        raise ValueError(f"it has {len(cells)} values, not {len(_HEADER)}")
    h, j, index, count, *values = map(_number, cells[1:])
    key = Mode(cells[0].lower(), int(h), int(j)), int(index)
    if key not in ROWS or count != len(FORMS[key[0]].parameters):
        raise ValueError(f"the paper's {key[0]} has no parameter {index:g} of {count:g}")
    return key, values


def _number(cell: str) -> float:
    try:
        value = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{cell!r} is not a plain number")
    return value
