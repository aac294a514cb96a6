"""Runs of rods, of mixed lengths, in laboratory units, and in a flow or with further forces."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from analysis.configurations import all_ordered_pairs, frame_of, ideal_gas, unit_vectors

import pyorch
from pyorch import Box, Context, NotApplicable, PyorchWarning, RunSettings, Shape
from pyorch.analysis.geometry.neighbours import touching_pairs

pytestmark = pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")
RODS = Context({1: Shape(4, 0.7, "rod"), 2: Shape(1, 1, "rod")})


def run(folder, **settings):
    usual = {"phi": 0.3, "box": 20, "dt": "auto", "time": 0.5, "sample_every": 0.05}
    pyorch.run(RunSettings(**usual | settings), folder, progress=False)
    return pyorch.read(folder)


def test_rods_touch_where_shapely_says():
    frame = ideal_gas(1, 120, Box.orthogonal(25, 25), species=2, context=RODS)
    angles = np.random.default_rng(0).choice([0, 0, np.pi, 1, 2, 2.5], 120)  # many are parallel
    frame = replace(frame, orientations=unit_vectors(angles))
    i, j, d = all_ordered_pairs(frame, 5)
    halves = (frame.orientations.T * frame.straight_lengths / 2).T[:, None, :2] * [[-1], [1]]
    cores = shapely.linestrings(halves[i]), shapely.linestrings(halves[j] + d[:, None, :2])
    gaps = shapely.distance(*cores) - (frame.widths[i] + frame.widths[j]) / 2
    expected = {frozenset(pair) for pair in zip(i[gaps < 0.2], j[gaps < 0.2], strict=True)}
    assert set(map(frozenset, zip(*touching_pairs(frame, 0.2), strict=True))) == expected


def test_the_gap_between_rods_is_that_of_their_outlines():
    shape = Shape.from_kappa(4, body="rod")
    # Side by side and shifted along their axes, where spheroids would have more room.
    direction = math.atan2(shape.b, 1.0)
    place = (math.hypot(shape.b, 1.0) + 0.5) * unit_vectors([direction])[0, :2]
    context = Context(default_shape=shape)
    frame = frame_of([(0, 0), place], unit_vectors([0, 0]), Box.orthogonal(20, 20), context=context)
    counts = pyorch.measure("gap_pairs", [frame]).result()["counts"].sum(("theta1", "theta2"))
    assert float(counts.idxmax()) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    "particles",
    [{"body": "rod", "kappa": 4, "length_spread": 0.2}, {"epsilon": 2, "sigma0": "width"}],
)
def test_the_energy_is_that_of_the_engine(particles, tmp_path):
    frames = run(tmp_path, pe=10, precision="double", **particles)
    with pytest.warns(PyorchWarning, match="leaves the paper's model"):
        table = pyorch.measure("mean_field", frames).result()
    np.testing.assert_allclose(table["energy"], frames.stack("energy_per_particle"), 2e-3, 1e-4)
    virial = pyorch.measure("pressure", frames).result()["pressure_virial"]
    np.testing.assert_allclose(virial, table["pressure"])
    assert "nematic_2" not in pyorch.measure("order", frames, per_species=True).result()


def test_passive_rods_press_on_a_wall_as_in_the_bulk(tmp_path):
    fluid = {"kt": 1, "propulsion": 0, "body": "rod", "kappa": 3}
    frames = run(tmp_path, **fluid, walls="y", box="100x14", time=5, sample_every=0.02)
    found = pyorch.measure("pressure", frames, start=50).scalars()
    difference = found["pressure_wall"] - found["pressure_bulk"]
    assert abs(difference) < 4 * difference.error < 0.3 * found["pressure_bulk"]


def test_results_come_in_laboratory_units(tmp_path):
    cells = {"length": "3um", "width": "1um", "speed": "20um/s", "rotational_diffusion": "1/s"}
    frames = run(tmp_path, **cells, box="30um", time="1s", sample_every="0.02s")
    found = pyorch.measure(["mean_field", "pressure", "dynamics"], frames)
    table, speed = found["mean_field"].result(), found["mean_field"].scalars()["swim_speed"]
    np.testing.assert_allclose(table["energy"], frames.stack("energy_per_particle"), 5e-3, 1e-3)
    np.testing.assert_allclose(found["pressure"].result()["pressure_virial"], table["pressure"])
    assert found["pressure"].scalars()["pressure_bulk"].unit == "epsilon/µm^2"
    assert speed.unit == "µm/s" and 10 < speed < 20
    assert speed.value == pytest.approx(found["dynamics"].scalars()["swim_speed"].value, rel=0.05)
    assert pyorch.plot(found["dynamics"]).axes[0].get_xlabel().endswith("(s)")


@pytest.mark.parametrize("space", [{"box": 40}, {"box": 14, "dimension": 3}])
def test_the_flow_is_no_part_of_swimming_or_turning(space, tmp_path):
    flow = f"60 + 40*sin(2*pi*y/{space['box']}); 0" + "; 0" * ("dimension" in space)
    motion = {"pe": 20, "phi": 0.01, "epsilon": 1e-3, "time": 1.5, "sample_every": 0.01}
    frames = run(tmp_path, **space, **motion, flow=flow, rotational_diffusion=0.1)
    with pytest.warns(PyorchWarning, match="leave out the flow"):
        found = pyorch.measure("dynamics", frames).scalars()
    assert found["swim_speed"].value == pytest.approx(25.116, rel=0.03)
    assert 0.07 < found["rotational_diffusion"] < 0.16  # collisions add a little


def with_settings(frames, **changes):
    context = replace(frames.context, settings={**frames.context.settings, **changes})
    return [frame.with_context(context) for frame in frames]


def test_analyses_say_what_they_do_not_allow_for(tmp_path):
    frames = run(tmp_path, pe=10, kappa=1, box=36, time=0.15)
    for name in ("structure_factor", "fluctuations", "radial", "order_correlation", "density"):
        with pytest.warns(PyorchWarning, match="assumes a uniform fluid, but this run sets `flow`"):
            found = pyorch.measure(name, with_settings(frames, flow="sin(2*pi*y/36); 0"))
        assert all("uniform" in x.note or math.isnan(x.value) for x in found.scalars().values())
    for name, value in {"flow": "1; 0", "align": "polar:strength=1,range=2", "extra": "#"}.items():
        with pytest.warns(PyorchWarning, match=f"`{name}`"):
            found = pyorch.measure(
                ["pressure", "mean_field"], with_settings(frames, **{name: value})
            )
        assert name in found["pressure"].scalars()["pressure_swim"].note
        assert name in found["mean_field"].scalars()["polar_coupling"].note
    plain, quicker = (
        pyorch.measure("pressure", each).scalars()["pressure_swim"]
        for each in (frames, with_settings(frames, rotational_diffusion=2 * 2.4))
    )
    assert quicker.value == pytest.approx(plain.value / 2)  # D_R was v0/(a·Pe) = 2.4


def test_barriers_leave_no_bulk(tmp_path):
    frames = run(tmp_path, pe=10, time=0.1, barriers=[[(4, 4), (12, 9)]])
    assert "no bulk" in pyorch.measure("pressure", frames).scalars()["pressure_bulk"].note
    for name in ("radial", "density", "mean_field"):
        with pytest.raises(NotApplicable, match="barriers"):
            pyorch.measure(name, frames)
