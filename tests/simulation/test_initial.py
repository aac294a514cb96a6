"""Starts from a given frame. The decks are written, and not run."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pyorch
from pyorch import PyorchWarning, RunDirectory, RunSettings, write_deck
from pyorch.model.validation import SettingError
from pyorch.simulation.inputs import settings_from

pytestmark = pytest.mark.filterwarnings("error::pyorch.PyorchWarning")
SQUARE = "pp pp pp\n0 20\n0 20\n-0.5 0.5"
HOT_AND_DENSE = RunSettings(pe=2, phi=0.7, box=12, walls="y", time=0.06, sample_every=0.02)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return pyorch.run(HOT_AND_DENSE, tmp_path_factory.mktemp("initial") / "source").path


def start_of(settings, out):
    """Types, positions, orientations, and the run's record of them."""
    write_deck(settings, out)
    rows = np.loadtxt((out / "start.data").read_text().split("hybrid")[1].splitlines())
    return rows[:, 1], rows[:, 2:5], rows[:, 8:], RunDirectory(out).record["start"]


def dump(file, rows, columns="id type x y mux muy", bounds="pp pp pp\n-8 8\n10 18\n-0.5 0.5"):
    table = "\n".join(" ".join(map(str, row)) for row in rows)
    file.write_text(
        f"ITEM: TIMESTEP\n70\nITEM: NUMBER OF ATOMS\n{len(rows)}\nITEM: BOX BOUNDS {bounds}\n"
        f"ITEM: ATOMS {columns}\n{table}\n"
    )
    return file


@pytest.mark.parametrize("index", [-1, 0])
def test_a_frame_of_a_run_is_left_as_it_is_and_recorded(index, source, tmp_path):
    settings = settings_from({"pe": 40, "initial": source, "initial_frame": index})
    assert (settings.phi, settings.box, settings.walls) == (0.7, 12, "y")
    _, positions, orientations, record = start_of(settings, tmp_path / "run")
    frame = pyorch.read(source)[index]
    np.testing.assert_allclose(positions, frame.positions, atol=1e-9)
    np.testing.assert_allclose(orientations, frame.orientations, atol=1e-9)
    expected = {"source": str(source), "frame": index % 3, "step": frame.step, "relaxed": False}
    assert record.items() >= expected.items()


def test_a_run_that_has_begun_needs_its_source_no_more(source, tmp_path):
    copy, out = Path(shutil.copytree(source, tmp_path / "copy")), tmp_path / "run"
    first = settings_from({"pe": 40, "initial": copy}, out=out)
    write_deck(first, out)
    shutil.rmtree(copy)
    write_deck(settings_from({"pe": 40, "initial": copy, "time": 30}, out=out), out)
    assert RunDirectory(out).settings == first.replace(time=30)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"box": 16}, "has box 12x12, not 16"),
        ({"phi": 0.5}, "has 102 particles.* Give phi 0.7"),
        ({"kappa": 3}, r"\(kappa 2\)"),
        ({"dimension": 3}, "has 2 dimensions"),
        ({"walls": None}, "has walls y, not none"),
        ({"species": ["a", "b"]}, "has 1 types"),
        ({"obstacles": "6,6,2"}, "centres in an obstacle"),
        ({"initial_frame": 3}, "not among the 3 frames"),
        ({"initial": "slap"}, "takes aligned, slab"),
    ],
)
def test_a_contradiction_is_refused_by_name_and_blocks_nothing(change, message, source, tmp_path):
    settings = HOT_AND_DENSE.replace(initial=source)
    with pytest.raises(SettingError, match=message) as refusal:
        write_deck(settings.replace(**change), tmp_path / "run")
    assert [refusal.value.setting] == list(change)
    write_deck(settings, tmp_path / "run")


@pytest.mark.parametrize("path", ["slab/", "./slab", Path("slab")])
def test_a_folder_named_like_a_built_in_start_stays_a_folder(path):
    assert HOT_AND_DENSE.replace(initial=path).replace(seed=2).initial == "./slab"


def test_a_dump_gives_its_box_and_species(tmp_path):
    rows = [(7, 5, -7, 11, 0, 2), (3, 9, 9, 14, 1, 0), (9, 5, 0, 17, -1, 0)]
    settings = settings_from({"kt": 1, "initial": "a.dump"}, dump(tmp_path / "a.dump", rows).parent)
    assert (settings.edges, [kind.count for kind in settings.populations]) == ((16, 8), [2, 1])
    types, positions, orientations, _ = start_of(settings, tmp_path / "run")
    assert types.tolist() == [1, 1, 2]
    assert positions[:, :2].tolist() == [[1, 1], [8, 7], [1, 4]]
    assert orientations[:, :2].tolist() == [[0, 1], [-1, 0], [1, 0]]


@pytest.mark.parametrize(
    ("radii", "given", "message"),
    [
        ((0.5, 0.6), {}, "a size of their own"),
        ((1e-6, 1e-6), {}, "in particle diameters"),
        ((2, 2), {"box": 14}, "box contradicts"),
    ],
)
def test_a_dump_that_no_run_can_hold_is_refused(radii, given, message, tmp_path):
    rows = [(n, 1, 4 * n, 14, 1, 0, radius) for n, radius in enumerate(radii, 1)]
    file = dump(tmp_path / "a.dump", rows, "id type x y mux muy radius", SQUARE)
    with pytest.raises(SettingError, match=message):
        settings_from({"kt": 1, "initial": file, **given})


def test_directions_that_a_file_lacks_are_drawn_with_a_warning(tmp_path):
    file = dump(tmp_path / "a.dump", [(1, 1, 0, 11), (2, 1, 4, 14)], "id type x y")
    with pytest.warns(PyorchWarning, match="2 particles of initial have no direction"):
        orientations = start_of(settings_from({"kt": 1, "initial": file}), tmp_path / "run")[2]
    np.testing.assert_allclose(np.linalg.norm(orientations, axis=1), 1)


def test_a_tilted_box_is_refused(source, tmp_path):
    frame = pyorch.read(source)[-1]
    tilted = replace(frame.box, vectors=frame.box.vectors + np.tri(3, k=-1) * [1, 0, 0])
    with pytest.raises(SettingError, match="tilted"):
        write_deck(HOT_AND_DENSE.replace(initial=replace(frame, box=tilted)), tmp_path / "run")


def test_only_the_overlapping_particles_of_arrays_are_moved(tmp_path):
    given = np.array([[2, 2], [2, 2], [6, 6], [6.5, 6], [10, 10]], float)
    settings = settings_from({"pe": 4, "box": 12, "initial": (given, np.zeros(5))})
    with pytest.warns(PyorchWarning, match="were moved by up to"):
        _, positions, orientations, record = start_of(settings, tmp_path / "run")
    i, j = np.triu_indices(5, 1)
    energies = pyorch.pair_energy(positions[j] - positions[i], orientations[i], orientations[j])
    assert energies.max() < 6  # an overlap of 0.05 between crossed or parallel particles
    np.testing.assert_allclose(positions[4, :2], 10, atol=1e-3)
    assert record["relaxed"] and 0.3 < record["largest_move"] < 3


def test_a_run_knows_its_arrays_again(source, tmp_path):
    frames, out = pyorch.read(source), tmp_path / "run"
    arrays = frames[1].positions, frames[1].orientations
    write_deck(HOT_AND_DENSE.replace(initial=arrays), out)
    write_deck(HOT_AND_DENSE.replace(initial=frames[1]), out)
    with pytest.raises(SettingError, match="holds a run with initial"):
        write_deck(HOT_AND_DENSE.replace(initial=frames), out)
    with pytest.raises(SettingError, match="not at hand"):
        write_deck(RunDirectory(out).settings, tmp_path / "other")
