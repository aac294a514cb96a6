import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyorch
from pyorch import PyorchError
from pyorch.trajectory.store.manifest import Manifest


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    species = [
        {"name": "long", "kappa": 3, "fraction": 0.5},
        {"name": "round", "kappa": 1, "fraction": 0.5},
    ]
    settings = pyorch.RunSettings(
        pe=20, phi=0.1, box=10, time=0.6, equilibrate=0.2, sample_every=0.05, species=species
    )
    return pyorch.run(settings, tmp_path_factory.mktemp("run") / "out")


def test_frames_after_equilibration_with_all_that_the_run_knows(run):
    trajectory = pyorch.read(run.path)
    frames, context = list(trajectory), trajectory.context
    assert_allclose([frame.time for frame in frames], np.arange(5, 13) * 0.05)
    assert_allclose([frame.energy_per_particle for frame in frames], run.energies()[1], atol=1e-6)
    assert context.species == {1: "long", 2: "round"}
    assert_allclose([context.shape_of(kind).kappa for kind in (1, 2)], [3, 1])
    assert context.settings["pe"] == 20
    assert np.abs(np.diff([frame.positions for frame in frames], axis=0)).max() > 5
    assert np.abs(np.diff([frame.unwrapped for frame in frames], axis=0)).max() < 3


def test_reading_loads_nothing_of_the_simulation(run, tmp_path):
    pyorch.export(run, tmp_path / "a.dump")
    script = (
        "import sys, pyorch; [pyorch.read(path)[-1] for path in sys.argv[1:]]; print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, run.path, tmp_path / "a.dump"]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "pyorch.trajectory.store" in modules and "pyorch.simulation" not in modules


def test_options(run):
    trajectory = pyorch.read(run, types="round")
    frame = trajectory[0]
    assert (set(frame.types), frame.energy_per_particle, frame.time) == ({2}, None, 0.25)
    with pytest.raises(PyorchError, match="Leave out --timestep"):
        pyorch.read(run, timestep=0.05)
    assert pyorch.read(trajectory) is trajectory
    with pytest.raises(PyorchError, match="describes a dump"):
        pyorch.read(run, angle="theta")
    with pytest.raises(PyorchError, match="Give the run directory"):
        pyorch.read(run.path / "trajectory.bin")


def test_info_and_export_commands(run, cli, tmp_path):
    assert "(long), shape 2.08 × 0.6934" in cli("info", run.path).stdout
    cli("export", run.path, "--out", "my run.dump.zst", "--start", -3, "--stride", 2)
    exported, original = pyorch.read(tmp_path / "my run.dump.zst"), pyorch.read(run)
    assert [frame.time for frame in exported] == [0.5, 0.6]
    assert_allclose(exported[-1].unwrapped, original[-1].unwrapped, atol=1e-8)
    assert_allclose(exported.context.shape_of(1).kappa, 3)
    assert "Cannot find nothing.dump" in cli("info", "nothing.dump", fails=True).stderr


def test_export_never_replaces_its_source(run, tmp_path):
    pyorch.export(run, tmp_path / "a.dump")
    for source, out in [(tmp_path / "a.dump",) * 2, (run, run.path / "run.json")]:
        with pytest.raises(PyorchError, match="part of the source"):
            pyorch.export(source, out)
    with pytest.raises(PyorchError, match="No frames"):
        pyorch.export(run, tmp_path / "a.dump", start=99)
    assert len(pyorch.read(tmp_path / "a.dump")) == 8


@pytest.mark.parametrize("source", [None, 3, {"x": 1}, np.zeros((2, 3))])
def test_things_that_are_no_source(source):
    with pytest.raises(PyorchError, match=r"Cannot (read|find)"):
        pyorch.read(source)


def test_a_run_with_large_patterns_opens_again(tmp_path):
    patterns = np.random.default_rng(1).uniform(0, 24, (2, 1040, 1040))
    species = [{"name": f"kind{k}", "propulsion": one} for k, one in enumerate(patterns)]
    settings = pyorch.RunSettings(pe=4, phi=0.2, species=species)
    Manifest(pyorch=pyorch.__version__, settings=settings).save(tmp_path)
    assert (tmp_path / "run.json").stat().st_size < 10_000
    assert pyorch.RunDirectory(tmp_path).settings == settings


@pytest.mark.parametrize("name", ["a.xyz", "a.xyz.gz", "a.gsd.gz", "a.BIN.zst"])
def test_export_writes_no_dump_under_the_name_of_another_format(run, tmp_path, name):
    with pytest.raises(PyorchError, match=r"End it in \.dump"):
        pyorch.export(run, tmp_path / name)
