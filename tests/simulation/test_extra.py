"""`extra`: the user's own LAMMPS lines."""

import warnings

import numpy as np
import pytest
from simulation.support import MIXTURE, TINY, assert_same_frames

import pyorch
from pyorch import PyorchError, PyorchWarning, RunDirectory, RunSettings, run, write_deck
from pyorch.simulation import SettingError

pytestmark = pytest.mark.filterwarnings("error::pyorch.PyorchWarning")
STEPS = pytest.mark.parametrize("dt", [2e-5, "auto"])
GAS = RunSettings(kt=0, propulsion=0, phi=0.01, box=40, friction=(2, 2, 5), time=0.4)


@STEPS
def test_a_fix_and_a_compute_work_across_restarts_without_their_file(dt, tmp_path):
    file, out = tmp_path / "pull.lmp", tmp_path / "run"
    file.write_text(
        "fix pull all addforce 6 0 0  # to the right\n"
        "compute spread all msd\n"
        "variable frame_spread equal &\n  c_spread[4]\n"
    )
    run(GAS.replace(dt=dt, extra=str(file)), out, until=0.2)
    file.unlink()
    columns = run({}, out).columns()
    np.testing.assert_allclose(columns["spread"], (3 * columns["time"]) ** 2, rtol=2e-2)
    paths = pyorch.read(out).stack("paths")[..., 0].mean(axis=1)
    np.testing.assert_allclose(np.diff(paths), 0.3, rtol=1e-3)


def test_a_group_and_a_displacement_are_made_once(tmp_path):
    extra = """
    region left block 0 20 INF INF INF INF
    group chosen region left
    displace_atoms all move 0.5 0 0
    fix push all addforce 100 0 0
    variable frame_chosen equal count(chosen)
    """
    settings = GAS.replace(extra=extra)
    run(settings, tmp_path / "split", until=0.2)
    split = run(settings, tmp_path / "split")
    assert_same_frames(split, run(settings, tmp_path / "whole"))
    assert np.ptp(split.columns()["chosen"]) == 0


@STEPS
def test_an_overlaid_style_adds_its_energy_to_the_repulsion_of_a_mixture(dt, tmp_path):
    extra = (
        "pair_style hybrid/overlay gauss 4\npair_coeff * * gauss 0.7 0.3\npair_modify shift no\n"
    )
    settings = TINY.replace(species=MIXTURE, extra=extra, dt=dt)
    run(settings, tmp_path, until=0.01, ranks=2)
    for frame in pyorch.read(run(settings, tmp_path))[3::3]:
        i, j = np.triu_indices(frame.count, 1)
        r = frame.box.nearest_image(frame.positions[j] - frame.positions[i])
        squares, energy = np.sum(r**2, axis=1), 0.0
        for one in (1, 2):
            for other in (1, 2):
                own = (frame.types[i] == one) & (frame.types[j] == other)
                axes = frame.orientations[i[own]], frame.orientations[j[own]]
                shapes = map(frame.context.shape_of, (one, other))
                energy += pyorch.pair_interaction(r[own], *axes, *shapes).energy.sum()
        energy -= 0.7 * np.exp(-0.3 * squares[squares < 16]).sum()
        assert frame.energy_per_particle == pytest.approx(energy / frame.count, abs=2e-4)
    with pytest.warns(PyorchWarning) as remarks:
        pressures = pyorch.measure("pressure", tmp_path).scalars()
    assert any("extra" in str(remark.message) for remark in remarks)
    assert not any(each.reliable for each in pressures.values())


def test_a_mistake_can_be_corrected_until_something_is_computed(cli, tmp_path):
    command = "run", "--pe", 4, "--phi", 0.2, "--box", 9, "--time", 0.1, "--extra", "my.lmp"
    (tmp_path / "my.lmp").write_text("fix pull all adforce 1 0 0")
    assert "fix pull all adforce" in cli(*command, "--out", "run", fails=True).stderr
    (tmp_path / "my.lmp").write_text("fix pull all addforce 1 0 0")
    cli(*command, "--out", "run")
    assert RunDirectory(tmp_path / "run").settings.extra == "fix pull all addforce 1 0 0\n"
    (tmp_path / "my.lmp").write_text("fix pull all addforce 2 0 0")
    assert "holds a run with extra" in cli(*command, "--out", "run", fails=True).stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run 100", "steers the run"),
        ("  timestep\t1e-3 # faster", "steers the run"),
        ("fix 1 all deform 1 x scale 2", "in what box"),
        ("set atom 1 type 2", "which particles"),
        ("include more.lmp", "paste"),
        ("variable frame_energy equal pe", "another name"),
        ("variable to equal 3", "another name"),
        ("variable f equal ramp(0,1)", "formula of v_t"),
        ("variable f equal step*dt", "Use v_t"),
        ("variable f equal sin(step * 2e-5)", "Use v_t"),
        ("variable f equal $(dt)*(step-1)", "Use v_t"),
        ('print """open', "do not end"),
    ],
)
def test_lines_that_would_spoil_the_run_are_refused(line, message, tmp_path):
    with pytest.raises(SettingError, match=message):
        write_deck(TINY.replace(dt="auto", extra=f"{line}\n"), tmp_path)
    assert not RunDirectory.exists(tmp_path)


def test_a_file_that_a_restart_would_overwrite_is_pointed_out(tmp_path):
    line = "fix mean all ave/time 10 10 100 v_energy file energy{}.txt\n"
    with pytest.warns(PyorchWarning, match="begins its file anew"):
        write_deck(TINY.replace(extra=line.format("")), tmp_path)
    settings = TINY.replace(extra=line.format("-${from}"))
    run(settings, tmp_path, until=0.01)
    run(settings, tmp_path)
    assert sorted(file.name for file in tmp_path.glob("*-*.txt")) == [
        "energy-0.txt",
        "energy-500.txt",
    ]


@pytest.mark.parametrize("style", ["gauss 3", "hybrid gauss 3", "hybrid/scaled 0.5 gauss 3"])
def test_a_pair_style_that_drops_the_repulsion_is_pointed_out(style, tmp_path):
    with pytest.warns(PyorchWarning, match="replaces the repulsion"):
        write_deck(TINY.replace(extra=f"pair_style {style}\n"), tmp_path)
    write_deck(TINY.replace(extra="pair_style hybrid/scaled 1 gayberne/wca 1 gauss 3\n"), tmp_path)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(PyorchError, match=r"In extra: Cannot read .*nothing\.lmp"):
        run({"pe": 4, "phi": 0.2, "extra": tmp_path / "nothing.lmp"}, tmp_path)


def test_a_study_reads_the_file_beside_it(tmp_path):
    (tmp_path / "pull.lmp").write_text("fix pull all addforce 6 0 0\n")
    (tmp_path / "study.toml").write_text(
        "kt = 0.001\npropulsion = 0\nphi = 0.01\nbox = 40\nfriction = [2, 2, 5]\ntime = 0.2\n"
        'extra = "pull.lmp"\n[analysis]\nstructure = false\ng = false\n'
    )
    with warnings.catch_warnings(action="ignore"):
        pyorch.run_sweep(tmp_path / "study.toml", tmp_path / "sweep")
    (out,) = tmp_path.glob("sweep/runs/*/1")
    paths = pyorch.read(out).stack("paths")[..., 0].mean(axis=1)
    np.testing.assert_allclose(np.diff(paths), 0.3, rtol=0.05)
