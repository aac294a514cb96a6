"""`pyorch run`, `deck` and `doctor`, and a cluster's own programs."""

import pytest
from simulation.support import TINY, assert_same_frames, script

from pyorch import PyorchError, plugin
from pyorch.simulation import RunDirectory, diagnose, run
from pyorch.simulation.launch.programs import find_programs

OPTIONS = ["--pe", 4, "--phi", 0.4, "--box", 12, "--time", 0.02, "--sample-every", 0.002]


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
