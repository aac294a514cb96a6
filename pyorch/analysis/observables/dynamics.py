"""Motion: mean squared displacement, orientation autocorrelation and swim speed against the lag."""

import math
from typing import Any

import numpy as np
import pandas as pd

from pyorch.analysis.drawing import GUIDE, PAGE, letter_panels, with_unit
from pyorch.analysis.geometry.view import window_axes
from pyorch.analysis.guards import NotApplicable, has_walls, require_finite
from pyorch.analysis.motion import lags, noise, transport
from pyorch.analysis.motion.curves import Curves, error_of, weighted_mean
from pyorch.analysis.motion.flow import OwnMotion
from pyorch.analysis.protocol import Observable, Picture
from pyorch.analysis.results import ANGLE, LENGTH, TIME
from pyorch.analysis.selection import species_mask
from pyorch.analysis.statistics import Scalar
from pyorch.model.frame import Frame
from pyorch.model.settings import non_uniform
from pyorch.model.surroundings.flow import flow_at
from pyorch.trajectory.motion import Follower

# Central particles stay in a field of view while they have spread over less than this share of it.
_FAIR_SPREAD = 0.1
_PLAIN_NOISE = 10  # standard errors of a standard deviation, which are five of its variance
_PARTS = ("sums", "roughness", "own_motion", "own_sums")
_UNITS = {
    "swim_speed": f"{LENGTH}/{TIME}",
    "rotational_diffusion": f"1/{TIME}",
    "diffusion": f"{LENGTH}^2/{TIME}",
    "angle_noise": ANGLE,
    "position_noise": LENGTH,
    "short_time_diffusion": f"{LENGTH}^2/{TIME}",
}
_IN_A_FLOW = " The speed and the rate of turning leave out the flow; the displacement includes it."


class Dynamics(Observable):
    """Displacement and turning against the lag: swim speed, and both diffusion constants.

    The table has a row for each `lag`: 1 to 8 frames, and then four per doubling. It gives the mean
    squared displacement `msd`, the `orientation_correlation` C = ⟨u(0)·u(t)⟩, the
    `nematic_correlation`, the `swim_speed` and the number of time `origins`. Uneven lags within 9 %
    share a row. A particle counts for as long as it is there, and the centre of mass is not held
    fixed. Errors come from a jackknife over 16 groups of particles or blocks of time.

    `swim_speed` is ⟨Δr·(u(0) + u(t))/2⟩/∫C dt at the shortest lags. That is exact for free
    swimmers, and approximate with collisions. `rotational_diffusion` is −ln C/((d − 1)t), or
    without heads the same from the nematic correlation. It includes collisions, alignment, tumbles
    and reversals, but in the plane no steady torque. Both need C ≥ 0.1, and both leave out a run's
    flow. They are measured again at a longer lag. A significant difference adds to the error, above
    10 % it makes the value unreliable, and above 25 % there is none. Whole turns between frames go
    unseen.

    `diffusion` is the slope of `msd` from a lag T to 2T, over 2d. T is the shortest lag at which
    that line meets zero within T/3 of the origin, agrees with the slope before it and with all
    later lags, and swimmers have lost their direction by T/3. The frames must last 3T, or 10T for a
    reliable error, and there must be no walls.

    For a film, the numbers allow for noise that is independent from frame to frame, while the table
    shows what was seen. `angle_noise` comes from extrapolating C to lag zero. `position_noise`, for
    each coordinate, and `short_time_diffusion` come from the second differences of the paths. Rapid
    rattling in a crowd also looks like noise. Other sources are corrected only if the noise is
    plain, and pyorch's own runs never.

    Particles that leave a view are those that move far. If over 2 % are lost, only moves that start
    a quarter of the width inside count, at lags that spread them over less than a tenth of it.
    """

    name, version = "dynamics", 1
    follows_motion = selects_species = takes_empty_frames = True

    def __init__(self) -> None:
        self.follower, self.sums = Follower(), lags.LagSums()
        self.system: dict[str, Any] = {}
        self.roughness = noise.PathRoughness()
        self.own_motion, self.own_sums = OwnMotion(), lags.LagSums()  # in a flow

    def prepare(self, frame: Frame) -> None:
        widths, context = frame.box.widths(frame.dimension)[window_axes(frame)], frame.context
        self.system = {
            "dimension": frame.dimension,
            "confined": has_walls(frame),
            "has_head": context.has_head,
            "clock": "step" if frame.time is None else TIME,
            "field_of_view": float(widths.min()) if len(widths) else None,
            "may_be_noisy": not context.exact_paths,
            "flow": flow_at(frame) is not None,
            "uneven": [name for name in non_uniform(context.settings) if name != "walls"],
        }

    def add(self, frame: Frame) -> None:
        require_finite(frame)
        paths, chosen = self.follower.follow(frame), species_mask(frame, self.options.species)
        self.sums.add(frame, paths, chosen)
        if self.system["may_be_noisy"]:
            self.roughness.add(paths, chosen)
        if self.system["flow"]:
            self.own_sums.add(*self.own_motion.follow(frame, paths), chosen)

    def state(self) -> dict[str, Any]:
        parts = {name: vars(getattr(self, name)) for name in _PARTS}
        return parts | {"follower": self.follower.state(), "system": self.system}

    def restore(self, state: dict[str, Any]) -> None:
        self.follower, self.system = Follower.restore(state["follower"]), state["system"]
        for name in _PARTS:
            vars(getattr(self, name)).update(state[name])

    def settings(self) -> dict[str, Any]:
        return self.system

    def caveats(self) -> list[str]:
        notes = self.follower.notes
        if self.sums.sums and self.sums.gathered()[2]:
            notes.append(
                "To make up for those that leave, only moves from the centre of the field of view "
                "count, and only at lags that are too short to reach its edge."
            )
        if uneven := self.system["uneven"]:
            notes.append(
                f"This run sets {' and '.join(f'`{name}`' for name in uneven)}, so the numbers are "
                "means over places that may differ." + _IN_A_FLOW * self.system["flow"]
            )
        return notes

    def _curves(self, sums: lags.LagSums) -> Curves:
        system = self.system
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
        curves, clock = self._curves(self.sums), self.system["clock"]
        own = self._curves(self.own_sums) if self.system["flow"] else curves
        speeds = weighted_mean(own.speeds[0], own.turns[0], axis=0)[: len(curves.origins)]
        polar = curves.mean(lags.COSINE, lags.TURNS) * (1 if curves.has_head else math.nan)
        nematic = curves.nematic(curves.mean(lags.COSINE_SQUARED, lags.TURNS))
        table = pd.DataFrame(
            {
                "lag": [float(f"{lag:.7g}") for lag in curves.lag[0]],
                "origins": curves.origins,
                "msd": curves.msd[0],
                "orientation_correlation": polar[0],
                "swim_speed": np.pad(
                    speeds, (0, len(curves.origins) - len(speeds)), constant_values=np.nan
                ),
                "nematic_correlation": nematic[0],
                "msd_error": error_of(curves.msd),
                "orientation_correlation_error": error_of(polar),
                "nematic_correlation_error": error_of(nematic),
            }
        )
        units = {"lag": clock, "swim_speed": f"{LENGTH}/{clock}"}
        table.attrs["units"] = units | dict.fromkeys(["msd", "msd_error"], f"{LENGTH}^2")
        table.attrs["scalars"] = {
            name: None if math.isnan(each.value) else each.value
            for name, each in self.scalars().items()
        }
        return table

    def scalars(self) -> dict[str, Scalar]:
        curves, system, clock = self._curves(self.sums), self.system, self.system["clock"]
        own = self._curves(self.own_sums) if system["flow"] else curves
        found: dict[str, Scalar] = {}
        if system["may_be_noisy"]:
            curves, found = self._without_noise(curves)
            own = own if system["flow"] else curves
        coarse = "the flow changes much between frames" * self.own_motion.is_coarse
        bounded = Scalar.unknown("walls bound the displacement")
        found = {
            "swim_speed": transport.swim_speed(own).doubted(coarse),
            "rotational_diffusion": transport.rotational_diffusion(own).doubted(coarse),
            "diffusion": bounded if system["confined"] else transport.diffusion(curves),
        } | found
        return {
            name: x._replace(unit=_UNITS[name].replace(TIME, clock)) for name, x in found.items()
        }

    def _without_noise(self, curves: Curves) -> tuple[Curves, dict[str, Scalar]]:
        """The corrected curves, and the noise. Outside a film, only as far as it plainly shows."""
        is_film = self.system["field_of_view"] is not None
        angles, corrected = noise.in_angles(curves)
        positions, diffusion = self.roughness.estimates()
        is_straight = transport.rotational_diffusion(corrected).reliable
        is_plain = angles.value > _PLAIN_NOISE * angles.error + 1e-5 and is_straight
        if not (
            is_film
            or is_plain
            or positions.value > _PLAIN_NOISE * positions.error + 1e-5 * math.sqrt(curves.msd[0, 0])
        ):
            return curves, {}
        found = {
            "angle_noise": angles,
            "position_noise": positions,
            "short_time_diffusion": diffusion,
        }
        return corrected if is_film or is_plain else curves, found

    def details(self) -> dict[str, Scalar]:
        curves = self._curves(self.sums)
        lag = f"{curves.lag[0, -1]:g}" + " steps" * (self.system["clock"] != TIME)
        return {
            "msd": Scalar(curves.msd[0, -1], unit=f"{LENGTH}^2", note=f"at the longest lag, {lag}")
        }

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
