import json
import shutil
from pathlib import Path

import pytest
from simulation.support import TINY, assert_same_frames

from pyorch import PyorchError, plugin
from pyorch.simulation import RunDirectory, diagnose, run
from pyorch.simulation.programs import find_programs

OPTIONS = ["--pe", 4, "--phi", 0.4, "--box", 12, "--time", 0.02, "--sample-every", 0.002]
FORMATS = Path(__file__).parents[1] / "data" / "formats"


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


@pytest.fixture
def cluster_lmp(tmp_path):
    """The wheel's engine behind a script, so that nothing loads the plugin for it."""
    bundled = find_programs()
    libraries = bundled.environment["LD_LIBRARY_PATH"]
    return script(tmp_path / "my lmp", f'LD_LIBRARY_PATH="{libraries}" "{bundled.command[0]}" "$@"')


def test_run_shows_progress_and_equals_the_python_call(cli, tmp_path):
    result = cli("run", *OPTIONS, "--out", "run")
    assert "remaining" in result.stderr and "10 frames" in result.stdout
    assert_same_frames(RunDirectory(tmp_path / "run"), run(TINY, tmp_path / "python"))


def test_deck_takes_every_setting_and_runs_nothing(cli, tmp_path):
    result = cli(
        *["deck", *OPTIONS, "--out", "run", "--dimension", 3, "--walls", "zx", "--force", "0,0,-2"],
        *["--friction", 2, 3, 5, "--dt", 1e-5, "--ranks", 4, "--launcher", "srun"],
        *["--species", "active", "--species", "big: fraction=0.1, kappa=1, friction=4/4/7"],
    )
    assert "srun -n 4 lmp -in in.lammps" in result.stdout
    big = {"name": "big", "fraction": 0.1, "kappa": 1, "friction": (4, 4, 7)}
    expected = TINY.replace(dimension=3, walls="xz", force=(0, 0, -2), friction=(2, 3, 5), dt=1e-5)
    assert RunDirectory(tmp_path / "run").settings == expected.replace(
        species=[{"name": "active"}, big]
    )
    assert not (tmp_path / "run" / "log.lammps").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--phi", "nan"], "phi should be a finite number"),
        (["--species", "a:fraction=0,5"], "decimal points"),
        (["--force", "1"], "force"),
        (["--ranks", 0], "ranks must be"),
        (["--checkpoint-every", -1], "checkpoint_every must be"),
        (["--lmp", "no-such-lmp"], "was not found"),
        (["--plugin", "no-such.so"], "does not exist"),
    ],
)
def test_bad_options_are_explained_before_anything_is_written(options, message, cli, tmp_path):
    assert message in cli("run", *OPTIONS, "--out", "run", *options, fails=True).stderr
    assert not (tmp_path / "run").exists()


def test_a_clusters_own_programs(cluster_lmp, tmp_path, monkeypatch):
    monkeypatch.setenv("LAMMPS_PLUGIN_PATH", plugin.directory())  # as `import lammps` does
    settings, out = TINY.replace(time=0.002), tmp_path / "run"
    with pytest.raises(PyorchError, match="--plugin"):
        run(settings, out, lmp=cluster_lmp)
    own = run(
        settings,
        out,
        lmp=cluster_lmp,
        plugin=plugin.directory(),
        launcher="mpiexec -n {ranks}",
        ranks=2,
    )
    assert "2" in own.record["launches"][0]["grid"]
    assert_same_frames(own, run(settings, tmp_path / "bundled"))


def test_a_launcher_of_another_mpi_is_recognised(tmp_path):
    launcher = script(tmp_path / "launcher", '"$@" & "$@"; wait')
    with pytest.raises(PyorchError, match="separate copies"):
        run(TINY.replace(time=100), tmp_path / "run", launcher=str(launcher), ranks=2)


def test_doctor_passes_here(cli):
    assert [line.split()[:2] for line in cli("doctor").stdout.splitlines()] == [
        ["ok", subject] for subject in ("LAMMPS", "plugin", "MPI", "mpi4py")
    ]


def test_doctor_names_what_is_wrong(cluster_lmp, cli, tmp_path):
    assert "does not answer like LAMMPS" in cli("doctor", "--lmp", "true", fails=True).stdout
    (tmp_path / "broken.so").write_text("not a library")
    (failure,) = [f for f in diagnose(lmp=cluster_lmp, plugin=tmp_path / "broken.so") if not f.ok]
    assert failure.subject == "plugin"
    assert "too short" in failure.text and "CMake" in failure.text


@pytest.mark.parametrize("name", ["run-1", "run-by-hand-1"])
def test_stored_runs_still_open_and_continue(name, tmp_path):
    out = Path(shutil.copytree(FORMATS / name, tmp_path / name))
    stored = RunDirectory(out)
    assert [frame.step for frame in stored.frames()] == [100, 200]
    again = run(stored.settings.replace(time=0.006), out)
    assert [frame.step for frame in again.frames()] == [100, 200, 300]
    start = [line.split() for line in (out / "start.data").read_text().splitlines()[-6:]]
    for frame in again.frames():  # 300 steps move a particle by much less than its size
        for row, position, orientation in zip(
            start, frame.positions, frame.orientations, strict=True
        ):
            assert abs((position[0] - float(row[2]) + 2.5) % 5 - 2.5) < 0.7
            assert orientation[0] * float(row[8]) + orientation[1] * float(row[9]) > 0.7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps({"format": 99}), "Upgrade"),
        ('{"format": 1, "sett', "damaged"),
        ("[]", "damaged"),
    ],
)
def test_newer_or_broken_runs_are_refused(text, message, tmp_path):
    (tmp_path / "run.json").write_text(text)
    with pytest.raises(PyorchError, match=message):
        run(TINY, tmp_path)
    assert (tmp_path / "run.json").read_text() == text
