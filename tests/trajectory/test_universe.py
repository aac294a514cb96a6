import pickle
from pathlib import Path

import MDAnalysis
import numpy as np
import pytest
from MDAnalysis.analysis.rdf import InterRDF
from numpy.testing import assert_allclose, assert_array_equal
from trajectory.dumps import ROWS, dump_of, frame_text, swimmers, write

import pyorch
from pyorch import PyorchError

DATA = Path(__file__).parents[1] / "data"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:MDAnalysis")


def universe_of(path, **options):
    return MDAnalysis.Universe(str(path), format="LAMMPSDUMP", additional_columns=True, **options)


def test_an_analysis_takes_a_universe():
    path, columns = DATA / "clusters.dump", ["polar_local", "polar_global", "nematic"]
    expected = pyorch.order_parameters(path)[columns]
    assert_allclose(pyorch.order_parameters(universe_of(path))[columns], expected, atol=1e-5)


def test_unsorted_rows_quaternions_time_and_groups(tmp_path):
    columns = "id type x y z c_q[1] c_q[2] c_q[3] c_q[4]"
    rows = ["9 2 1 2 0 0 0 .6 .8", "4 1 3 4 0 0 0 0 1"]
    path = write(tmp_path, frame_text(0, rows, columns) + frame_text(50, rows, columns))
    frame = pyorch.read(universe_of(path, dt=0.1), quaternion_order="xyzw")[1]
    assert (frame.step, frame.time, frame.dimension) == (50, 5, 2)
    assert (frame.ids.tolist(), frame.types.tolist()) == ([4, 9], [1, 2])
    assert_allclose(frame.orientations, [[1, 0, 0], [0.28, 0.96, 0]])
    group = pyorch.read(universe_of(path).select_atoms("type 2"), quaternion_order="xyzw")[1]
    assert (group.ids.tolist(), group.time) == ([9], None)


def test_a_universe_in_memory_without_a_box():
    universe = MDAnalysis.Universe.empty(2)
    universe.load_new(np.arange(18.0).reshape(3, 2, 3), order="fac")
    universe.trajectory.ts.data["orientations"] = np.repeat(np.eye(3)[:, None], 2, axis=1)
    frames = list(pyorch.read(universe))
    assert_array_equal([frame.orientations[0] for frame in frames], np.eye(3))
    assert frames[2].positions[0].tolist() == [12, 13, 14]
    assert frames[2].box.periodic == (False, False, False)
    universe.trajectory.ts.data["orientations"] = np.ones((2, 3))
    with pytest.raises(PyorchError, match="frames, atoms"):
        pyorch.read(universe)


def test_there_and_back():
    original = pyorch.read(DATA / "formats/run-1", kappa=3)
    universe = pyorch.to_universe(original)
    for ts, frame in zip(universe.trajectory, original, strict=True):
        assert_array_equal(ts.data["orientations"], frame.orientations)
        assert_allclose(ts.dimensions, [5, 5, 1, 90, 90, 90])
        assert ts.time == frame.time
    for copy in (universe, universe.copy(), pickle.loads(pickle.dumps(universe))):
        back = pyorch.read(copy)
        assert back.context == original.context
        for mine, theirs in zip(original, back, strict=True):
            assert_allclose(theirs.positions, mine.positions, atol=1e-6)
            assert_allclose(theirs.unwrapped, mine.unwrapped, atol=1e-12)
            assert_allclose(theirs.orientations, mine.orientations)
            assert (theirs.step, theirs.time) == (mine.step, mine.time)
            assert theirs.energy_per_particle == mine.energy_per_particle


def test_mdanalysis_can_work_on_the_universe(tmp_path):
    rows = ["1 1 0.5 5 1 0", "2 1 9.25 5 1 0"]
    atoms = pyorch.to_universe(write(tmp_path, frame_text(0, rows) + frame_text(1, rows))).atoms
    rdf = InterRDF(atoms[:1], atoms[1:], nbins=4, range=(0, 2)).run()
    assert rdf.results.count.tolist() == [0, 0, 2, 0]


def test_changing_particles_are_refused(tmp_path):
    universe = pyorch.to_universe(write(tmp_path, frame_text(0) + frame_text(5, ROWS[:1])))
    with pytest.raises(PyorchError, match="change at step 5"):
        list(universe.trajectory)


def test_images_are_applied_once(tmp_path):
    paths = swimmers(20, 8, speed=60)[0]
    (x, y), (ix, iy) = (np.moveaxis(part, -1, 0) for part in (paths % 20, paths // 20))
    path = write(
        tmp_path, dump_of("type x y z ix iy iz", 1, x, y, 0, ix, iy, 0).replace(".0 ", " ")
    )
    for unwrap in (False, True):
        frames = pyorch.read(universe_of(path, unwrap_images=unwrap))
        assert_allclose(frames.stack("unwrapped")[..., :2], paths, atol=1e-4)


def test_what_mdanalysis_drops_from_xyz_comes_from_the_file(tmp_path):
    keys = 'Lattice="9 0 0 2 8 0 0 0 1" Properties=species:S:1:pos:R:3:orientation:R:4:radius:R:1'
    path = write(tmp_path, f"2\n{keys}\nA 1 2 0 0 0 0 1 1\nB 3 4 0 0 0 .6 .8 2\n" * 2, "two.xyz")
    frame = pyorch.read(MDAnalysis.Universe(str(path)).atoms[1:])[1]
    assert frame.box.vectors[1].tolist() == [2, 8, 0] and frame.lengths.tolist() == [4]
    assert_allclose(frame.orientations, [[0.28, 0.96, 0]])
