import math

import numpy as np
import pytest
from plugin.system import System

import pyorch
from pyorch import Context, Frame, PyorchError, PyorchWarning, RunSettings
from pyorch.analysis.geometry import forces as recomputed
from pyorch.model.settings.species import particle_types
from pyorch.model.start.placement import built_in_start
from pyorch.simulation.inputs import settings_from


def frame_of(settings, positions, orientations):
    positions, orientations = (
        np.pad(np.array(v, float), ((0, 0), (0, 3 - settings.dimension)))
        for v in (positions, orientations)
    )
    return Frame(
        0,
        np.arange(1, len(positions) + 1),
        positions,
        orientations,
        settings.cell,
        particle_types(settings.populations),
        settings.dimension,
        time=0.0,
        context=Context(
            shapes={kind.type: kind.shape for kind in settings.populations},
            species={kind.type: kind.name for kind in settings.populations},
            settings=settings.model_dump(mode="json"),
        ),
    )


def pressures(positions, orientations, options=(), **values):
    given = {"kt": 2, "kappa": 1, "box": "20x10", "initial": (positions, orientations)}
    frame = frame_of(settings_from(given | values), positions, orientations)
    return pyorch.measure("pressure", [frame], **dict(options))


def test_two_spheres_head_on():
    """At contact the force is 24, which stops both. The third swims freely."""
    row = pressures([[19.5, 5], [0.5, 5], [9, 9]], [[1, 0], [-1, 0], [0, 1]], tumble=1, reverse=1.5)
    thermal, virial, swim = 3 * 2 / 200, 24 / 2 / 200, 24 * 24 / (2 * (6 + 1 + 3)) / 200
    expected = [thermal, virial, swim, thermal + virial + swim]
    assert row.result().filter(like="pressure").iloc[0].tolist() == pytest.approx(expected)
    assert row.scalars()["pressure_bulk"].unit == "epsilon/sigma0^2"


def test_between_walls_the_bulk_is_the_middle_half():
    with pytest.warns(PyorchWarning, match="keeps its direction for 4,"):
        row = (
            pressures([[3, 0.5], [9, 5]], [[1, 0]] * 2, {"faces": True}, walls="y").result().iloc[0]
        )
    assert row["pressure_thermal"] == pytest.approx(2 / 100)
    assert row["pressure_ylo":].tolist() == pytest.approx([24 / 20, 0])
    assert row["pressure_wall"] == pytest.approx(24 / 40)


@pytest.mark.parametrize(
    ("values", "column", "reason"),
    [
        ({"propulsion": "x"}, "pressure_swim", "constant propulsion"),
        ({"torque": 1}, "pressure_bulk", "circle swimmers"),
        ({"kt": 0}, "pressure_swim", "never turn"),
        ({"kt": "1+t"}, "pressure_virial", "schedule"),
        ({"obstacles": "9,5,1"}, "pressure_virial", "no bulk"),
        ({"obstacles": "9,5,1; 10,5,1"}, "pressure_obstacles", "they overlap"),
    ],
)
def test_what_is_not_defined_has_a_reason_and_no_value(values, column, reason):
    scalar = pressures([[3, 3]], [[1, 0]], **values).scalars()[column]
    assert math.isnan(scalar.value) and reason in scalar.note


def test_frames_without_a_runs_settings_or_without_some_particles_are_refused():
    settings = RunSettings(pe=4, phi=0.1, box=8)
    frame = frame_of(settings, *built_in_start(settings, 1))
    with pytest.raises(PyorchError, match="compute pressure"):
        pyorch.measure("pressure", [frame.with_context(Context())])
    with pytest.raises(PyorchError, match="all the particles"):
        pyorch.measure("pressure", [frame.select(frame.ids > 1)])


@pytest.mark.parametrize("option", [{"scale": 1.05}, {"kappa": 3}, {"head": "none"}])
def test_frames_that_a_reading_option_has_changed_are_refused(option):
    settings = RunSettings(pe=4, phi=0.1, box=8)
    frames = [frame_of(settings, *built_in_start(settings, 1))]
    with pytest.raises(PyorchError, match="Leave out the reading options"):
        pyorch.measure("pressure", pyorch.read(frames, **option))


@pytest.mark.parametrize(
    ("values", "surfaces", "outputs"),
    [
        (
            {"phi": 0.7, "box": 14, "walls": "y", "obstacles": "0,7,2"},
            "ylo EDGE yhi EDGE obstacle -7 0 0 2",
            {"ylo": 5, "yhi": 6, "obstacles": 10},
        ),
        (
            {"phi": 0.45, "box": 9, "dimension": 3, "walls": "cavity"},
            "cavity 0 0 0 4.5",
            {"cavity": 9},
        ),
    ],
)
def test_the_forces_of_a_mixture_are_those_of_lammps(values, surfaces, outputs):
    species = ["rod:kappa=3", "small:diameter=0.6,kappa=1.5"]
    settings = RunSettings(pe=4, species=species, contact="additive", **values)
    frame = frame_of(settings, *built_in_start(settings, 1))
    kinds = [
        (k.type, k.sigma0, k.wall_sigma0, f"{k.shape.a} {k.shape.b}") for k in settings.populations
    ]
    system = System(
        frame.positions - frame.box.centre,
        frame.orientations,
        "pair_style gayberne/wca contact additive\ncompute virial all pressure NULL pair\n"
        "thermo_style custom pe c_virial\nthermo_modify norm no\n"
        + "".join(f"pair_coeff {n} {n} 1 {width} {shape}\n" for n, width, _, shape in kinds),
        types=frame.types,
        dimension=settings.dimension,
        box=settings.box,
        before="boundary " + " ".join("p" if wraps else "f" for wraps in settings.periodic),
    )
    ours, forces = recomputed.System(settings), system.evaluate()[1]
    frame = ours.reduced(frame.with_context(settings.context()))
    pairs, totals = ours.repelling(frame), np.zeros((frame.count, settings.dimension))
    np.add.at(totals, pairs.first, pairs.force)
    virial = system.lammps.extract_compute("virial", 0, 0) * math.prod(settings.edges)
    for n, _, width, shape in kinds:
        system.do(f"group g{n} type {n}\nfix w{n} g{n} wall/ellipsoid 1 {width} {shape} {surfaces}")
    system.evaluate()
    on_walls = {
        name: sum(system.lammps.extract_fix(f"w{n}", 0, 1, index) for n in (1, 2))
        for name, index in outputs.items()
    }
    system.close()
    np.testing.assert_allclose(totals, forces[:, : settings.dimension], atol=1e-7)
    assert -np.sum(pairs.separation * pairs.force) / 2 / settings.dimension == pytest.approx(virial)
    assert min(on_walls.values()) > 0
    assert ours.surface_forces(frame, frame.ids > 0) == pytest.approx(on_walls)
