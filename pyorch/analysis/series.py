"""Observables that give a few numbers for each frame."""

import inspect
import math
from collections.abc import Callable, Mapping
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from pyorch.analysis.protocol import Observable
from pyorch.analysis.statistics import BOOKKEEPING_COLUMNS, Scalar, mean_with_error
from pyorch.errors import PyorchError
from pyorch.model.frame import Frame


class Series(Observable):
    """An observable with a row for each frame. A subclass defines only `measure`.

    The result is the table of those rows, and the scalars are its means with their errors.
    """

    averaged: ClassVar[tuple[str, ...] | None] = None  # the columns that become scalars, if not all

    @cached_property
    def rows(self) -> list[dict[str, float]]:
        return []

    @cached_property
    def reasons(self) -> dict[str, str]:
        """Why a column has no values, by its name."""
        return {}

    def measure(self, frame: Frame) -> Mapping[str, float]:
        """The numbers of one frame, by column. NaN leaves a frame out of that column's mean."""
        raise NotImplementedError(f"{type(self).__name__} needs a method measure(self, frame).")

    def add(self, frame: Frame) -> None:
        numbers = self.measure(frame)
        self.rows.append({**moment(frame), **numbers})

    def merge(self, later: Self) -> None:
        self.rows.extend(later.rows)
        self.reasons.update(later.reasons)

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows)

    def result(self) -> Any:
        return self.table()

    def scalars(self) -> dict[str, Scalar]:
        table = self.table()
        names = self.averaged or [name for name in table if name not in BOOKKEEPING_COLUMNS]
        found = {name: Scalar.of(mean_with_error(table.get(name, []))) for name in names}
        return {
            name: Scalar.unknown(self.reasons[name])
            if name in self.reasons and math.isnan(scalar.value)
            else scalar
            for name, scalar in found.items()
        }


def moment(frame: Frame) -> dict[str, float]:
    """The columns that say when a frame was taken."""
    when: dict[str, float] = {"step": frame.step}
    return when if frame.time is None else when | {"time": frame.time}


def stacked(frames: list[dict[str, Any]], counted: str, kind: str) -> pd.DataFrame:
    """One table from each frame's columns. A number is repeated to the length of `counted`."""
    lengths = [len(columns[counted]) for columns in frames]
    table = pd.DataFrame(
        {
            name: np.concatenate(
                [
                    np.full(n, own.get(name, math.nan))
                    for own, n in zip(frames, lengths, strict=True)
                ]
            )
            for name in frames[0]
        }
    )
    table.attrs["kind"] = kind
    return table


def of_function(function: Callable[[Frame], Any], label: str | None = None) -> type[Series]:
    """The observable of a function that gives a number, or a dictionary of them, for a frame."""
    called = label or getattr(function, "__name__", "").strip("<>").replace("lambda", "") or "value"

    class OfFunction(Series):
        __doc__ = inspect.getdoc(function)
        name = called

        def measure(self, frame: Frame) -> dict[str, float]:
            found = function(frame)
            named = found if isinstance(found, Mapping) else {called: found}
            return {str(key): _number(str(key), value) for key, value in named.items()}

    return OfFunction


def _number(name: str, value: Any) -> float:
    if name in BOOKKEEPING_COLUMNS:
        raise PyorchError(f"The column {name!r} is taken. Give your quantity another name.")
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if not isinstance(value, Real):
        what = f"an array of shape {value.shape}" if hasattr(value, "shape") else repr(value)[:40]
        raise PyorchError(
            f"{name} must be one real number for each frame, but it is {what}. Return a number, or "
            "a dictionary of numbers."
        )
    if math.isinf(value):
        raise PyorchError(f"{name} is infinite. Return NaN to leave a frame out of the mean.")
    return float(value)
