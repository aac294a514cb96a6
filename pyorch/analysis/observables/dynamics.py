"""Motion: mean squared displacement, orientation autocorrelation and swim speed against the lag."""

import math
from typing import Any

import numpy as np
import pandas as pd

from pyorch.analysis.drawing import GUIDE, PAGE, letter_panels, with_unit
from pyorch.analysis.guards import NotApplicable, has_walls, require_finite, window_axes
from pyorch.analysis.loop import measure
from pyorch.analysis.motion import lags, transport
from pyorch.analysis.motion.curves import Curves, error_of, weighted_mean
from pyorch.analysis.protocol import Observable, Picture
from pyorch.analysis.results import LENGTH, TIME
from pyorch.analysis.selection import SpeciesKey, species_mask
from pyorch.analysis.statistics import Scalar
from pyorch.model.frame import Frame
from pyorch.trajectory.motion import Follower

# Central particles stay in a field of view while they have spread over less than this share of it.
_FAIR_SPREAD = 0.1


class Dynamics(Observable):
    """Displacement and turning against the lag: swim speed, and both diffusion constants."""

    name, version = "dynamics", 1
    follows_motion = selects_species = takes_empty_frames = True

    def __init__(self) -> None:
        self.follower, self.sums = Follower(), lags.LagSums()
        self.system: dict[str, Any] = {}

    def prepare(self, frame: Frame) -> None:
        widths = frame.box.widths(frame.dimension)[window_axes(frame)]
        self.system = {
            "dimension": frame.dimension,
            "confined": has_walls(frame),
            "has_head": frame.context.has_head,
            "clock": "step" if frame.time is None else TIME,
            "field_of_view": float(widths.min()) if len(widths) else None,
        }

    def add(self, frame: Frame) -> None:
        require_finite(frame)
        self.sums.add(frame, self.follower.follow(frame), species_mask(frame, self.options.species))

    def state(self) -> dict[str, Any]:
        return {"follower": self.follower.state(), "sums": vars(self.sums), "system": self.system}

    def restore(self, state: dict[str, Any]) -> None:
        self.follower, self.system = Follower.restore(state["follower"]), state["system"]
        vars(self.sums).update(state["sums"])

    def settings(self) -> dict[str, Any]:
        return self.system

    def caveats(self) -> list[str]:
        notes = self.follower.notes
        if self.sums.sums and self.sums.gathered()[2]:
            notes.append(
                "To make up for those that leave, only moves from the centre of the field of view "
                "count, and only at lags that are too short to reach its edge."
            )
        return notes

    def _curves(self) -> Curves:
        sums, system = self.sums, self.system
        if not sums.sums:
            raise NotApplicable(
                "Motion needs at least two frames with the same particles. Give more frames."
            )
        parts, origins, only_central = sums.gathered()
        about = (sums.frames - 1, sums.last_time - sums.first_time, system["dimension"])
        curves = Curves.of_parts(parts, origins, *about, system["has_head"])
        if not only_central:
            return curves
        spread = np.sqrt(curves.msd[0] / curves.dimension)
        fair = ~np.logical_or.accumulate(spread > _FAIR_SPREAD * system["field_of_view"])
        if not fair.any():
            raise NotApplicable(
                "Particles cross too much of the field of view between frames for their motion to "
                "be measured fairly. Use frames that are closer in time, or a larger view."
            )
        return Curves.of_parts(parts[:, :, fair], origins[fair], *about, system["has_head"])

    def result(self) -> pd.DataFrame:
        curves, clock = self._curves(), self.system["clock"]
        polar = curves.mean(lags.COSINE, lags.TURNS)[0]
        nematic = curves.nematic(curves.mean(lags.COSINE_SQUARED, lags.TURNS)[0])
        table = pd.DataFrame(
            {
                "lag": [float(f"{lag:.7g}") for lag in curves.lag[0]],
                "origins": curves.origins,
                "msd": curves.msd[0],
                "orientation_correlation": polar if curves.has_head else math.nan,
                "swim_speed": weighted_mean(curves.speeds[0], curves.turns[0], axis=0),
                "nematic_correlation": nematic,
                "msd_error": error_of(curves.msd),
            }
        )
        units = {"lag": clock, "swim_speed": f"{LENGTH}/{clock}"}
        table.attrs["units"] = units | dict.fromkeys(["msd", "msd_error"], f"{LENGTH}^2")
        table.attrs["scalars"] = {
            name: None if math.isnan(each.value) else each.value
            for name, each in _coefficients(curves, self.system).items()
        }
        return table

    def scalars(self) -> dict[str, Scalar]:
        return _coefficients(self._curves(), self.system)

    @staticmethod
    def draw(axes: Any, result: pd.DataFrame) -> None:
        lag, msd = result["lag"], result["msd"]
        axes.plot(lag, msd, "o")
        if msd.max() > 0:
            axes.set_yscale("log")
            for slope, dashes, name in ((2, ":", r"$\propto t^2$"), (1, "--", r"$\propto t$")):
                guide = msd.iloc[0] * (lag / lag.iloc[0]) ** slope
                axes.plot(lag, guide, dashes, label=name, zorder=0, **GUIDE)
            axes.legend(loc="upper left")
            axes.set_ylim(top=3 * msd.max())
        axes.set_ylabel(with_unit(r"$\langle\Delta r^2\rangle$", result, "msd"))
        _lag_axis(axes, result)

    @classmethod
    def pictures(cls) -> dict[str, Picture]:
        return {"dynamics": Picture("dynamics", fill_dynamics)}


def _coefficients(curves: Curves, system: dict[str, Any]) -> dict[str, Scalar]:
    clock = system.get("clock", TIME)
    bounded = Scalar.unknown("walls bound the displacement")
    diffusion = bounded if system["confined"] else transport.diffusion(curves)
    return {
        "swim_speed": transport.swim_speed(curves)._replace(unit=f"{LENGTH}/{clock}"),
        "rotational_diffusion": transport.rotational_diffusion(curves)._replace(unit=f"1/{clock}"),
        "diffusion": diffusion._replace(unit=f"{LENGTH}^2/{clock}"),
    }


def measure_dynamics(
    source: Any,
    *,
    species: SpeciesKey | None = None,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
) -> pd.DataFrame:
    """Mean squared displacement, ⟨u(0)·u(t)⟩ and swim speed, a row for each lag.

    Works in 2D and 3D, for mixtures and between walls. Lags are times where the source knows
    them, and steps otherwise. `measure("dynamics", source).scalars()` gives the swim speed and the
    diffusion constants with their errors.
    """
    return measure(
        Dynamics, source, species=species, start=start, stop=stop, stride=stride
    ).result()


def transport_coefficients(table: pd.DataFrame) -> dict[str, float]:
    """The swim_speed, rotational_diffusion and long-time diffusion of a `measure_dynamics` table.

    Each is NaN where the frames do not show its regime.
    """
    if "scalars" in table.attrs:
        return {name: math.nan if v is None else v for name, v in table.attrs["scalars"].items()}
    found = _coefficients(Curves.of_table(table), table.attrs["settings"])
    return {name: scalar.value for name, scalar in found.items()}


def fill_dynamics(figure: Any, table: pd.DataFrame) -> None:
    """Displacement, orientation correlation and swim speed, as far as the table has them."""
    correlations = {
        "orientation_correlation": r"$\langle\mathbf{u}(0)\cdot\mathbf{u}(t)\rangle$",
        "nematic_correlation": "nematic correlation",
    }
    known = [name for name in correlations if name in table and table[name].notna().any()]
    count = 1 + bool(known) + table["swim_speed"].notna().any()
    figure.set_size_inches(PAGE * (count + 0.5) / 3.5, 2.4)
    panels = list(figure.subplots(1, count, squeeze=False).flat)
    Dynamics.draw(panels[0], table)
    panels[0].set_title("displacement")
    for axes in panels[1:2]:
        axes.plot(table["lag"], table[known[0]], "o")
        axes.axhline(0, zorder=0, **GUIDE)
        axes.set(ylabel=correlations[known[0]], title="orientation", ylim=(None, 1.05))
    for axes in panels[2:]:
        axes.plot(table["lag"], table["swim_speed"], "o")
        axes.set(ylabel=with_unit("$v$", table, "swim_speed"), title="swim speed")
        if table["swim_speed"].min() > 0:
            axes.set_ylim(0, 1.25 * table["swim_speed"].max())
    for axes in panels[1:]:
        _lag_axis(axes, table)
    letter_panels(panels)


def _lag_axis(axes: Any, table: pd.DataFrame) -> None:
    axes.set_xlim(table["lag"].iloc[0] / 1.3, table["lag"].iloc[-1] * 1.3)
    axes.set(xscale="log", xlabel=with_unit("lag $t$", table, "lag"))
    axes.tick_params(which="minor", labelbottom=False)
