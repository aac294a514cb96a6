"""The measuring commands on a dump, and `plot` on what they write."""

from dataclasses import replace

import numpy as np
import pytest
from analysis.configurations import frame_of, ideal_gas, unit_vectors, write_dump
from typer.testing import CliRunner

from pyorch import PyorchError
from pyorch.analysis import registry
from pyorch.analysis.results import load_result
from pyorch.cli.main import app
from pyorch.model.box import Box

BOX = Box.orthogonal(30, 30)


@pytest.fixture
def dump(tmp_path):
    start = ideal_gas(0, 400, BOX)
    frames = [
        replace(start, step=100 * i, positions=(start.positions + i * start.orientations) % 30)
        for i in range(3)
    ]
    return write_dump(tmp_path / "swimmers.dump", frames)


def test_dynamics_uses_the_timestep_and_its_table_can_be_plotted(cli, dump, tmp_path):
    printed = cli("dynamics", dump, "--timestep", 0.002, "--out", "d.csv").stdout
    assert "swim_speed 5 sigma0/tau" in " ".join(printed.split())
    np.testing.assert_allclose(
        load_result(tmp_path / "d.csv")[["lag", "msd"]], [[0.2, 1], [0.4, 4]]
    )
    assert cli("plot", "d.csv", "--dpi", 30).stdout.split() == [
        "figures/dynamics.png",
        "figures/dynamics.pdf",
    ]


def test_clusters_use_the_given_shape(cli, tmp_path):
    frame = frame_of([(1, 5), (28.1, 5), (9, 9)], unit_vectors([0, 0, 1]), BOX)
    write_dump(tmp_path / "rods.dump", [frame])
    cli(
        "clusters", "rods.dump", "--shape", "3x1", "--gap", 0, "--sizes", "s.csv", "--each", "e.csv"
    )
    assert load_result(tmp_path / "s.csv")["size"].tolist() == [1, 2]
    assert load_result(tmp_path / "e.csv").attrs["settings"]["gap"] == 0


def test_defects_are_counted_and_listed(cli, dump, tmp_path):
    cli("defects", dump, "--start", -1, "--out", "n.csv", "--each", "e.csv")
    (row,) = load_result(tmp_path / "n.csv").to_dict("records")
    assert row["step"] == 200
    assert len(load_result(tmp_path / "e.csv")) == row["nematic_defects"] + row["polar_defects"] > 0


def test_fluctuations_print_their_exponent(cli, dump):
    assert float(cli("fluctuations", dump).stdout.split()[1]) == pytest.approx(0.5, abs=0.2)


def test_plot_takes_degrees(cli, dump, tmp_path):
    cli("plot", dump, "--kind", "g-plane", "--phi2", 90, "--dpi", 30, "--out", "g.svg")
    assert r"\varphi_2 = \pi/2" in (tmp_path / "g.svg").read_text()


def test_measure_lists_every_observable_and_makes_flags_of_its_options(dump, tmp_path):
    def call(*arguments):
        return CliRunner().invoke(app, ["measure", *map(str, arguments)], catch_exceptions=False)

    assert [line.split()[0] for line in call().output.splitlines()[2:]] == registry.names()
    call("clusters", dump, "--gap", 0.3, "--each", "--out", tmp_path / "c.csv")
    assert load_result(tmp_path / "c.clusters.csv").attrs["settings"]["gap"] == 0.3
    call("radial", dump, "--r-max", 4, "--r-bins", 2, "--out", tmp_path / "g.csv")
    assert load_result(tmp_path / "g.csv")["r"].tolist() == [1, 3]
    for arguments, message in [
        (("hieght", dump), "Choose from"),
        (("order", dump, "--raech", 3), "--reach"),
        (("order", dump, "--reach", "far"), "reach should be a valid number"),
        (("pairdist", dump, "--r-bins", 2, "--out", tmp_path / "g.csv"), "as .h5"),
    ]:
        with pytest.raises(PyorchError, match=message):
            call(*arguments)


def test_ones_own_observable_on_two_ranks(on_two_ranks, dump, tmp_path):
    (tmp_path / "mine.py").write_text("def late(frame):\n    return 100 / (frame.step - 200)\n")
    done = on_two_ranks("measure", "mine.py:late", dump, "--stop", 2, "--out", "late.csv")
    assert (done.stdout.count("-0.75"), done.stderr.count("assumed")) == (1, 1)
    assert load_result(tmp_path / "late.csv")["late"].tolist() == [-0.5, -1]
    failed = on_two_ranks("measure", "mine.py:late", dump)
    assert failed.returncode and "mine.py, line 2, in late: ZeroDivisionError" in failed.stderr
    assert "Traceback" not in failed.stderr
    assert on_two_ranks("measure", "dynamics", dump).stdout.split()[:2] == ["swim_speed", "0.01"]


@pytest.mark.parametrize("name", ["order", "defects", "clusters", "dynamics", "fluctuations"])
def test_a_short_command_prints_what_measure_prints(name, dump):
    short, long = (
        CliRunner().invoke(app, [*words, name, str(dump), "--kappa=2"], catch_exceptions=False)
        for words in ([], ["measure"])
    )
    assert short.stdout == long.stdout != ""
