import json
import subprocess
import sys

import numpy as np
import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyorch
from pyorch import PyorchError, RunSettings, Species
from pyorch.model.declaration import LENGTH, TIME
from pyorch.model.settings import departures
from pyorch.model.units import split, unit_ratio

CELLS = {
    "length": "3um", "width": "0.8um", "speed": "18um/s", "rotational_diffusion": "0.4/s",
    "diffusion": "0.2um^2/s", "box": "90um", "time": "25s", "sample_every": "0.05s", "phi": 0.2,
}  # fmt: skip
MICROMETRES = {"nm": 1e-3, "µm": 1, "micron": 1, "mm": 1e3, "m": 1e6, "inch": 25400}
SECONDS = {"ms": 1e-3, "s": 1, "min": 60, "hour": 3600}


def cells(**changes):
    return RunSettings(**CELLS | changes)


@pytest.mark.parametrize("body", ["spheroid", "rod"])
@pytest.mark.parametrize("box", ["90um", "90x60x30um"])
def test_the_reduced_particle_moves_as_was_asked(body, box):
    run = cells(body=body, box=box)
    (kind,), sigma0, tau = run.populations, run.units.length, run.units.time
    across = (run.dimension - 1) / kind.friction.perpendicular
    diffusion = run.temperature * (1 / kind.friction.parallel + across) / run.dimension
    assert (kind.shape.a * sigma0, kind.shape.b * sigma0) == pytest.approx((3, 0.8))
    assert kind.propulsion / kind.friction.parallel * sigma0 / tau == pytest.approx(18)
    assert (diffusion * sigma0**2 / tau, kind.rotational_diffusion / tau) == pytest.approx(
        (0.2, 0.4)
    )
    assert run.units.restore(run.time_at(run.frame_steps[2]), TIME) == 0.15
    assert run.describe_units().startswith("Pe 15, κ 3.75, σ0 1.")


def test_other_settings_can_fix_the_time():
    thermal = cells(diffusion=None)
    by_pe = cells(diffusion=None, speed=None, pe=15)
    assert (by_pe.temperature, by_pe.units.time) == pytest.approx((thermal.kt, thermal.units.time))
    assert (departures(thermal), departures(cells())) == ([], ["rotational_diffusion"])
    passive = cells(length="1um", width="1um", speed=0, rotational_diffusion=None)
    assert (passive.propulsion, passive.kt, passive.units.time) == pytest.approx((0, 1, 5))
    assert cells(speed=None, propulsion=0).units.time == cells(speed=0).units.time


def in_units(length, time):
    """One busy system, with its numbers converted here and not by pint."""

    def q(number, lengths=0, times=0):
        unit = f"{length}^{lengths}" * bool(lengths) + f" {time}^{times}" * bool(times)
        return f"{number / MICROMETRES[length] ** lengths / SECONDS[time] ** times!r} {unit}"

    return RunSettings(
        phi=0.2, length=q(3, 1), width=q(0.8, 1), speed=q(18, 1, -1), diffusion=q(0.2, 2, -1),
        rotational_diffusion=q(0.4, 0, -1), tumble=q(0.5, 0, -1), box=f"{q(24, 1)} x {q(16, 1)}",
        time=q(0.2, 0, 1), sample_every=q(0.05, 0, 1), kt="300K", force="0.01,0 pN",
        propulsion=f"where(x > {q(12, 1)}, 24, ramp(0:6, {q(0.1, 0, 1)}:12))",
        obstacles=f"square:spacing={q(8, 1)},radius={q(1, 1)}",
        species=["a", f"b:length={q(2, 1)},speed={q(5, 1, -1)}"],
    )  # fmt: skip


@settings(derandomize=True, deadline=None, max_examples=8)
@given(st.sampled_from(list(MICROMETRES)), st.sampled_from(list(SECONDS)))
def test_the_choice_of_units_leaves_no_trace_in_the_reduced_settings(length, time):
    ours, usual = (
        each.model_dump(exclude={"units"}) for each in (in_units(length, time), in_units("µm", "s"))
    )
    assert ours == usual


def test_runs_that_differ_only_in_units_have_the_same_dimensionless_results(tmp_path):
    small, large = (
        pyorch.read(pyorch.run(in_units(*units), tmp_path / units[0]))
        for units in (("µm", "s"), ("mm", "min"))
    )
    assert [frame.time for frame in small] == [0.05, 0.1, 0.15, 0.2]
    assert (large.context.length_unit, large.context.time_unit) == ("mm", "min")
    assert (large[-1].time * 60, large[-1].lengths.max()) == pytest.approx((0.2, 0.003))
    np.testing.assert_allclose(small.stack("positions"), 1000 * large.stack("positions"))
    for name, scalar in (("order", "polar_local"), ("clusters", "mean_cluster_size")):
        one, other = (pyorch.measure(name, run).scalars()[scalar].value for run in (small, large))
        assert one == pytest.approx(other, rel=1e-6)


def test_forces_count_in_the_laboratorys_temperature():
    run = cells(kt="25 degC", force="0.1pN,0", epsilon="10 kT")
    per_micrometre = 0.1e-12 * 1e-6 / (1.380649e-23 * 298.15)
    assert run.force[0] / run.kt / run.units.length == pytest.approx(per_micrometre)
    assert run.epsilon == pytest.approx(10 * run.kt)


def test_species_share_the_speed_and_may_have_their_own():
    slow = Species(name="slow", length="2um", speed="5um/s")
    run = cells(species=["short:length=1.5um", slow])
    speeds = [kind.propulsion / kind.friction.parallel for kind in run.populations]
    assert np.multiply(speeds, run.units.length / run.units.time) == pytest.approx([18, 5])
    assert [kind.shape.kappa for kind in run.populations] == pytest.approx([1.875, 2.5])


def test_the_surroundings_take_units():
    run = cells(
        walls="y", flow="3/s*y; 0", align="polar:strength=2kT,range=5um", sensing="4um",
        propulsion="24*(1 - density)", barriers="10,10 20,10 20,20 10,10 um",
    )  # fmt: skip
    sigma0, tau = run.units.length, run.units.time
    (flow,) = run.flow.velocities(np.array([[0, 10 / sigma0]]), 0, run.edges, run.periodic)
    assert flow * sigma0 / tau == pytest.approx([30, 0])
    assert (run.align.strength / run.kt, run.align.range * sigma0) == pytest.approx((2, 5))
    assert (run.sensing * sigma0, run.placed_barriers.blocked * sigma0**2) == pytest.approx((4, 50))
    run = cells(walls="y", flow="poiseuille:speed=ramp(0s:0, 2s:30um/s)")
    (flow,) = run.flow.velocities(np.array([[0, 45 / sigma0]]), 1 / tau, run.edges, run.periodic)
    assert flow * sigma0 / tau == pytest.approx([15, 0])


def test_quantities_from_pint_and_tables_of_places():
    u = pint.UnitRegistry()
    run = cells(length=3 * u.um, box=[90, 60] * u.um, obstacles=np.array([[10, 20, 2.0]]))
    assert run.edges == cells(box="90x60um").edges
    assert run.placed_obstacles.radii * run.units.length == pytest.approx([2])
    assert RunSettings(**run.given()).model_dump() == run.model_dump()


def test_stored_settings_come_back_and_can_be_extended_without_pint():
    run = in_units("µm", "s")
    stored = json.dumps(run.model_dump(mode="json"))
    back = RunSettings(**json.loads(stored))
    longer = back.replace(time="1 min")
    longer.require_same_physics(run, "here")
    assert (back, longer.shown()["time"], longer.shown()["speed"]) == (run, 60, 18)
    with pytest.raises(PyorchError, match=r"a run with speed = 18.0, not 20.0\. Only"):
        cells(speed="20um/s").require_same_physics(cells(), "here")
    code = (
        f"import sys, json, pyorch; pyorch.RunSettings(**json.loads({stored!r}));"
        "pyorch.RunSettings(pe=4, phi=0.2, species='a:kappa=3'); sys.exit('pint' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"box": 90}, "Write 90 µm, or 90 sigma0"),
        ({"box": "90umx60"}, "60 needs a unit"),
        ({"time": "25"}, "Write 25 s, or 25 tau"),
        ({"species": "a:tumble=1"}, "Write 1/s"),
        ({"box": "90s"}, "does not convert to µm"),
        ({"box": "90px"}, "does not convert to µm"),
        ({"box": "90 furlongz"}, "no unit that pyorch knows"),
        ({"box": "3um"}, "too small.*σ0 1.243 µm"),
        ({"pe": 10}, "pe follows from speed and diffusion"),
        ({"kappa": 3}, "kappa follows from length and width"),
        ({"propulsion": 24}, "propulsion follows from speed"),
        ({"length": 3}, "length needs a number and a unit"),
        ({"speed": None}, "Nothing says how fast"),
        ({"speed": "-1um/s"}, "must be above 0"),
        ({"diffusion": None, "rotational_diffusion": None}, "Nothing says how noisy"),
        ({"propulsion": "where(x > 45, 24, 6)"}, "units do not add up"),
        ({"propulsion": "ramp(0:0, 10:24)"}, "units do not add up"),
        ({"flow": "3*y; 0", "walls": "y"}, "units do not add up"),
        ({"force": "1,0 pN"}, "needs the temperature"),
        ({"obstacles": [[10, 10, 2]], "box": "0.09mm"}, "give box in µm"),
    ],
)
def test_what_could_mean_two_things_is_refused(changes, message):
    with pytest.raises(PyorchError, match=message):
        cells(**changes)


@pytest.mark.parametrize("stray", [{"box": "90um"}, {"time": "5s"}, {"species": "a:length=2um"}])
def test_a_unit_in_a_reduced_run_is_refused(stray):
    with pytest.raises(PyorchError, match="has a unit, but nothing says how large"):
        RunSettings(pe=4, phi=0.2, **stray)


def test_reduced_units_and_pixels_can_be_named():
    assert (cells(box="64 sigma0").box, cells(time="20tau").time) == (64, 20)
    film = RunSettings(length="30px", kappa=1, speed="2px/frame", pe=9, phi=0.2, box="900pxx600px")
    assert (film.edges, film.units.time_unit) == ((30, 20), "frame")
    assert (split("0.1um", LENGTH), split("0.05", TIME)) == ((0.1, "µm"), (0.05, None))
    assert (unit_ratio("mm", "µm"), unit_ratio("px", "µm")) == (1000, None)


def test_another_spelling_is_the_same_physics_and_another_size_is_not():
    cells(box="40x30um").require_same_physics(cells(box="40um x 30um"), "here")
    with pytest.raises(PyorchError, match="a run with box"):
        cells(box="40x30um").require_same_physics(cells(box="40x31um"), "here")


def test_a_species_with_a_length_shows_no_diameter():
    (shown,) = cells(species="b:length=6um,width=2um").shown()["species"]
    assert (shown["length"], shown["width"], shown["diameter"]) == (6, 2, None)
