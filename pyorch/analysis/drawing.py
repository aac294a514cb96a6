"""What observables share when they draw themselves. Importing this does not load matplotlib."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyorch.analysis.results import NUMBER, parts_of
from pyorch.errors import PyorchError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

COLUMN, PAGE = 3.4, 7.0  # a journal's widths, in inches
GUIDE: dict[str, Any] = {"color": "0.45", "linewidth": 0.8}
CHANCE: dict[str, Any] = {"color": "0.3", "linewidth": 0.9, "linestyle": ":"}  # no correlation
_UNIT_SYMBOLS = {"sigma0": r"\sigma_0", "tau": r"\tau", "epsilon": r"\varepsilon"}
_LABELS = {
    "pe": r"$\mathrm{Pe}$",
    "phi": r"$\Phi$",
    "kappa": r"$\kappa$",
    "time": r"$t/\tau$",
    "energy": r"$E/(N\varepsilon)$",
    "polar_local": r"$\langle|\mathbf{P}|\rangle/\Phi$",
    "polar_global": r"$|\langle\mathbf{P}\rangle|/\Phi$",
    "nematic": r"$\langle S\rangle/\Phi$",
}


def plain(text: object) -> str:
    """Users' text, which matplotlib must not read as mathematics."""
    return str(text).replace("$", r"\$")


def label(column: str) -> str:
    """The axis label for a column of a result table."""
    return _LABELS.get(column) or plain(column).replace("_", " ").strip()


def angle_label(angle: float) -> str:
    """Mathematics for an angle: a fraction of π where it is a simple one."""
    turn = Fraction(angle / math.pi).limit_denominator(36)
    if abs(turn * math.pi - angle) > 1e-4:
        return f"{angle:.3g}"
    numerator = {0: "0", 1: r"\pi", -1: r"-\pi"}.get(turn.numerator, rf"{turn.numerator}\pi")
    return numerator + ("" if turn.denominator == 1 else f"/{turn.denominator}")


def angle_ticks(axis: "Axis", low: float, high: float, count: int = 3) -> None:
    angles = np.linspace(low, high, count)
    axis.set_ticks(angles, [f"${angle_label(angle)}$" for angle in angles])


def short_log_ticks(*axes: "Axis") -> None:
    """Label logarithmic axes of under two decades at 1, 2 and 5. Matplotlib's labels collide."""
    from matplotlib.ticker import LogLocator, NullFormatter

    for axis in axes:
        low, high = axis.get_view_interval()
        if high < 100 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())


def letter_panels(panels: "list[Axes]") -> None:
    """Put (a), (b), … before the panels' titles."""
    for letter, axes in zip(ascii_lowercase, panels, strict=False):
        title = axes.get_title()
        axes.set_title("")
        axes.set_title(f"({letter}) {title}", loc="left")


def with_unit(text: str, result: Any, column: str) -> str:
    """An axis label: `text`, and the unit of that column of the result."""
    unit = result.attrs.get("units", {}).get(column, NUMBER)
    if unit == NUMBER:
        return text
    if not set(re.findall(r"[^\W\d]\w*", unit)) <= set(_UNIT_SYMBOLS):
        powers = re.sub(r"\^(-?\d+)", r"$^{\1}$", plain(unit))
        return f"{text} ({powers})"
    symbols = re.sub(r"[a-z]\w*", lambda name: _UNIT_SYMBOLS[name[0]], unit)
    symbols = re.sub(r"\^(-?\d+)", r"^{\1}", symbols)
    return rf"{text}$\,/\,{f'({symbols})' if '/' in unit else symbols}$"


def draw_series(axes: "Axes", table: pd.DataFrame, columns: Sequence[str]) -> None:
    """Draw columns of a table that has a row a frame, against time or else against the step."""
    clock = "time" if "time" in table and table["time"].notna().all() else "step"
    for column in (clock, *columns):
        if column not in table or not pd.api.types.is_numeric_dtype(table[column]):
            raise PyorchError(f"The table has no numbers for {column}. Compute it again.")
    _draw_columns(axes, table, clock, columns)


def fill_series(figure: "Figure", table: pd.DataFrame, panels: Sequence[Sequence[str]]) -> None:
    """A stack of panels over one time axis, each with the columns named for it."""
    figure.set_size_inches(1.3 * COLUMN, 1.2 + 1.1 * len(panels))
    heights = [1.6 if len(columns) > 1 else 1 for columns in panels]
    stack = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)
    for axes, columns in zip(stack.flat, panels, strict=True):
        draw_series(axes, table, columns)
        axes.label_outer()
    figure.align_ylabels()


def draw_table(axes: "Axes", result: Any) -> None:
    """Draw any table: its numbers against time if it has a row a frame, else against its first."""
    table = next(iter(parts_of(result).values()))
    if not isinstance(table, pd.DataFrame):
        raise PyorchError("This result has no picture. Give its observable a method draw.")
    names = [str(name) for name in table.select_dtypes("number")]
    names = [name for name in names if not name.endswith("_error")]
    if "step" in names:
        draw_series(axes, table, [name for name in names if name not in ("step", "time")])
    elif len(names) > 1 and len(table) > 1:
        _draw_columns(axes, table, names[0], names[1:])
    else:
        _draw_columns(axes, table.assign(row=range(len(table))), "row", names)


def _draw_columns(axes: "Axes", table: pd.DataFrame, across: str, columns: Sequence[str]) -> None:
    shown = [name for name in columns if table[name].notna().any()] or list(columns)
    levels, colours = table.attrs.get("uncorrelated", {}), {}
    for name in shown:
        look: dict[str, Any] = {"marker": "o" if len(table) < 20 else "", "linewidth": 0.9}
        if f"{name}_error" in table:
            look["yerr"] = table[f"{name}_error"]
        draw: Any = axes.errorbar if "yerr" in look else axes.plot
        colours[name] = draw(table[across], table[name], label=label(name), **look)[0].get_color()
    for name in (name for name in shown if name in levels):
        axes.axhline(levels[name], **CHANCE | {"color": colours[name]})
    if is_marked := bool(levels.keys() & shown):
        axes.plot([], [], label="uncorrelated", **CHANCE)
    axes.set_xlabel(with_unit("$t$" if across == "time" else label(across), table, across))
    axes.margins(x=0.01)
    if len(shown) == 1:
        name = shown[0]
        axes.set_ylabel(_LABELS.get(name) or with_unit(label(name), table, name))
    if (entries := len(shown) + is_marked) > 1:
        lowest = min(0, table[shown].min().min())
        highest = np.nanmax([table[shown].max().max(), *(levels.get(name, 0) for name in shown)])
        columns_of_key = 2 if entries == 4 or max(map(len, shown)) > 16 else 3
        room = 0.1 + 0.2 * math.ceil(entries / columns_of_key)
        axes.set_ylim(lowest, highest + room * (highest - lowest) if highest > lowest else 1)
        axes.legend(loc="upper center", ncols=columns_of_key, columnspacing=1, borderaxespad=0.2)
