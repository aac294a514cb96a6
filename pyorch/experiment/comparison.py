"""Two sources side by side: brought to the same units and the same camera, measured and judged."""

import math
import os
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyorch.analysis.statistics import Scalar
from pyorch.errors import PyorchError, PyorchWarning, warn
from pyorch.experiment.comparison_page import check_page, write_page
from pyorch.experiment.matching import Matched, first_filled
from pyorch.experiment.quantities import (
    BLOCKS,
    QUANTITIES,
    Curve,
    Quantity,
    Scales,
    Side,
    measured,
)
from pyorch.files import PathLike, read_user_text
from pyorch.trajectory import Trajectory, read
from pyorch.trajectory.store import layout

AGREE, UNCLEAR, DIFFER, UNKNOWN = "agree", "unclear", "differ", "unknown"
# How rarely two samples of one system may pass for different, and for doubtful, in each quantity.
_CHANCES = {DIFFER: 0.001, UNCLEAR: 0.004}


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` returns. Printing it gives the table.

    Attributes:
        table: A row for each quantity: the values `a` and `b` with their errors, the `unit`, the
            `verdict`, whether it was `fitted`, and a `note`. For a curve, the values are those
            `at` the point where the two differ most.
        notes: How the sources were matched, and what had to be assumed.
    """

    sides: tuple[Side, Side]
    table: pd.DataFrame
    units: dict[str, str]
    notes: list[str]

    @property
    def differences(self) -> list[str]:
        """The quantities that differ beyond their errors, and by enough to matter."""
        return list(self.table.index[self.table["verdict"] == DIFFER])

    @property
    def summary(self) -> str:
        verdicts = self.table.groupby("verdict")["label"].agg("; ".join)
        judged = int((self.table["verdict"] != UNKNOWN).sum())
        if DIFFER in verdicts:
            text = f"They differ in: {verdicts[DIFFER]}."
        elif judged:
            text = f"No difference stands out from the errors, in {judged} quantities."
        else:
            text = "Nothing could be compared."
        return text + (
            f" Longer records may show one in: {verdicts[UNCLEAR]}." if UNCLEAR in verdicts else ""
        )

    def cells(self) -> list[dict[str, Any]]:
        """The rows of the table as text."""
        rows = self.table.reset_index().to_dict("records")
        for row in rows:
            row |= {side: _text(row[side], row[f"{side}_error"]) for side in "ab"}
            if not math.isnan(row["at"]):
                x = QUANTITIES[row["quantity"]].x.split(" / ")[0].split(",")[0]
                row["label"] += f", at {x} {row['at']:.3g}"
        return rows

    def __repr__(self) -> str:
        lines = [f"{'':<50}{self.sides[0].name[-20:]:<21}{self.sides[1].name[-20:]}"]
        for row in self.cells():
            label = row["label"] + (f" ({row['unit']})" if row["unit"] else "")
            verdict = row["verdict"] + ", fitted" * row["fitted"]
            verdict += f" ({row['note']})" if row["note"] and row["verdict"] != UNKNOWN else ""
            lines.append(f"{label:<49} {row['a']:<21}{row['b']:<21}{verdict}")
        return "\n".join([*lines, self.summary])


def compare(
    a: Any,
    b: Any,
    out: PathLike | None = None,
    *,
    fit: PathLike | Iterable[str] | None = None,
    names: Sequence[str] | None = None,
) -> Comparison:
    """Measure sizes, motion, structure and order of two sources, and say where they differ.

    `a` and `b` are anything that `read` takes, or a sweep's folder with one point. If one is a film
    and the other is not, the other is seen through the film's view, frame rate, noise and gaps.
    `out` is an HTML page to write. `fit` is the study that `calibrate` wrote, or the names of what
    was fitted; those quantities are marked, since their agreement shows nothing.
    """
    sources = [one_run(a), one_run(b)]
    fitted = _fitted(fit)
    first, second = (read(source) for source in sources)
    names = list(names or (_name(each, default) for each, default in ((a, "A"), (b, "B"))))
    names = (
        [f"{name} ({k})" for name, k in zip(names, "AB", strict=True)]
        if len({*names}) < 2
        else names
    )
    for name, source in zip(names, (first, second), strict=True):
        if not any(frame.count for frame in source):
            raise PyorchError(f"{name} has no frames with particles. Check the source.")
    if first[0].dimension != second[0].dimension:
        raise PyorchError(
            f"{names[0]} has {first[0].dimension} dimensions, and {names[1]} has "
            f"{second[0].dimension}. Give --dimension 2 to compare their projections."
        )
    if out is not None:
        check_page(out)
    # The film sets the units and the camera.
    way = -1 if second.context.field_of_view and not first.context.field_of_view else 1
    lead, other = [first, second][::way]
    pair = Matched(lead, other, *names[::way])
    fitted |= pair.by_choice
    sides = [_side(name, frames, pair.scales, pair.notes) for name, frames in pair.sources][::way]
    rows = {
        name: _row(name, sides, pair) | {"fitted": bool(fitted & {*quantity.fitted_by})}
        for name, quantity in QUANTITIES.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")
    comparison = Comparison((sides[0], sides[1]), table, pair.units, pair.notes)
    if out is not None:
        write_page(out, sides, comparison.cells(), pair.units, comparison.summary, pair.notes)
    return comparison


def _name(source: Any, default: str) -> str:
    files = [source] if isinstance(source, str | Path) else getattr(source, "files", list)()
    if not files:
        return default
    path = Path(files[0]).absolute()
    return (path.parent if path.name == layout.TRAJECTORY else path).name


def one_run(source: Any) -> Any:
    """The run within a sweep's folder; any other source as it is."""
    if not isinstance(source, str | Path) or (Path(source) / layout.MANIFEST).exists():
        return source
    runs = sorted(manifest.parent for manifest in Path(source).glob(f"*/**/{layout.MANIFEST}"))
    if len(runs) > 1:
        raise PyorchError(f"{source} holds {len(runs)} runs. Give one of them, such as {runs[0]}.")
    return runs[0] if runs else source


def _fitted(fit: PathLike | Iterable[str] | None) -> set[str]:
    if fit is None:
        return set()
    if not isinstance(fit, str | os.PathLike):
        return set(fit)
    line = re.search(r"^#\s*fitted:(.*)", read_user_text(fit), re.MULTILINE)
    if line is None:
        raise PyorchError(f"{fit} has no line '# fitted: …'. Give the study that calibrate wrote.")
    return set(re.findall(r"\w+", line[1]))


def _side(name: str, frames: Trajectory, scales: Scales, notes: list[str]) -> Side:
    """Guesses of the reader are warned of. What analyses say of either source goes to `notes`."""
    if frames.context.field_of_view:  # a film fits in memory, and its heads are slow to find
        frames = read(list(frames))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PyorchWarning)
        found = measured(frames, scales)
    guesses = list(first_filled(frames).assumptions.values())
    for remark in [*guesses, *(str(each.message) for each in caught)]:
        if not any(_gist(note).endswith(_gist(remark)) for note in notes):
            notes.append(f"{name}: {remark}")
            if remark in guesses:
                warn(notes[-1])
    return Side(name, frames, found)


def _gist(remark: str) -> str:
    """Each stretch of time gives the same remark, with other numbers."""
    return re.sub(r"[\d.,]+", "", remark)


def _row(name: str, sides: list[Side], pair: Matched) -> dict[str, Any]:
    quantity = QUANTITIES[name]
    row = {"label": quantity.label, "unit": quantity.unit.format(**pair.units), "at": math.nan}
    row |= dict.fromkeys(("a", "a_error", "b", "b_error"), math.nan)
    found = [(side.measured.curves | side.measured.numbers).get(name) for side in sides]
    for key, each in zip("ab", found, strict=True):
        if isinstance(each, Scalar):
            row |= {key: each.value, f"{key}_error": each.error}
    reasons = [f"{s.name}: {s.measured.reasons[name]}" for s in sides if name in s.measured.reasons]
    if quantity.needs_same_view and not pair.has_same_view:
        reasons.append("it depends on the size of the view, and the two differ")
    if name.startswith("speed") and not pair.has_same_rate:
        reasons.append("it depends on the time between frames, and the two differ")
    if reasons:
        return row | {"verdict": UNKNOWN, "note": reasons[0]}
    curves = [each if isinstance(each, Curve) else _as_curve(each) for each in found]
    frames = [len(side.frames) for side in sides]
    row |= _judged(quantity, curves[0], curves[1], frames[0] / frames[1])
    if row["verdict"] == DIFFER and any(name in side.measured.frozen for side in sides):
        note = "the particles hardly move during the record, so its errors are too small"
        row |= {"verdict": UNCLEAR, "note": note}
    return row


def _as_curve(number: Any) -> Curve:
    return Curve(np.array([math.nan]), np.array([number.value]), np.array([number.error]))


def _judged(quantity: Quantity, a: Curve, b: Curve, duration_ratio: float) -> dict[str, Any]:
    """The verdict, and the values at the point that decides it."""
    from scipy.special import stdtrit  # slow to import

    if quantity.x and not np.array_equal(a.x, b.x):
        b = _interpolated(b, a.x, is_power=quantity.unit != "")
    # A short record misses slow fluctuations, and so understates its error. The longer one shows
    # what that error would be if both were of one system.
    errors = (
        np.fmax(a.error, b.error / duration_ratio**0.5 * (duration_ratio < 1)),
        np.fmax(b.error, a.error * duration_ratio**0.5 * (duration_ratio > 1)),
    )
    gaps, error = np.abs(a.y - b.y), np.hypot(*errors)
    known = np.isfinite(gaps + a.error + b.error)
    if not known.any():
        return {"verdict": UNKNOWN, "note": "there are too few frames for an error"}
    size = np.maximum(np.abs(a.y), np.abs(b.y))
    matters = known & (gaps > np.maximum(quantity.relative * size, quantity.absolute))
    sigmas = np.where(known, gaps / np.maximum(error, 1e-9 * size + 1e-100), -1)
    worst = int(
        np.argmax(np.where(matters, sigmas, -1) if matters.any() else np.where(known, gaps, -1))
    )
    # Student's t, since errors come from a few blocks; shared among the points of a curve.
    bounds = {v: -stdtrit(2 * BLOCKS - 4, p / 2 / known.sum()) for v, p in _CHANCES.items()}
    verdict = next((v for v in bounds if sigmas[worst] > bounds[v]), AGREE)
    note = ""
    if verdict != AGREE and not matters[worst]:
        verdict, note = AGREE, "beyond the errors, but small"
    elif verdict == AGREE and matters[worst] and error[worst] > 0.15 * size[worst]:
        note = "within large errors"
    values = {"a": a.y, "a_error": errors[0], "b": b.y, "b_error": errors[1], "at": a.x}
    return {name: each[worst] for name, each in values.items()} | {"verdict": verdict, "note": note}


def _interpolated(curve: Curve, x: np.ndarray, is_power: bool) -> Curve:
    """A displacement grows as a power of the lag, so it is interpolated in logarithms."""
    with np.errstate(divide="ignore", invalid="ignore"):
        x_near = np.where(np.isclose(x, curve.x[0], rtol=0.01), curve.x[0], x)
        forth, back = (np.log, np.exp) if is_power else (np.positive, np.positive)
        y, error = (
            back(np.interp(forth(x_near), forth(curve.x), forth(each), math.nan, math.nan))
            for each in curve[1:]
        )
    return Curve(x, y, error)


def _text(value: float, error: float) -> str:
    if math.isnan(value):
        return "–"
    if not error > 1e-6 * abs(value):
        return f"{value:.4g}"
    digits = max(0, 1 - math.floor(math.log10(error)))
    return (
        f"{value:.{digits}f} ± {error:.{digits}f}" if digits < 7 else f"{value:.4g} ± {error:.1g}"
    )
