"""The measuring commands on a dump, and `plot` on what they write."""

from dataclasses import replace

import numpy as np
import pytest
from analysis.configurations import frame_of, ideal_gas, unit_vectors, write_dump

from pyorch.analysis.results import load_result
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


def test_the_source_is_never_overwritten(cli, dump):
    before = dump.read_bytes()
    assert "named twice" in cli("clusters", dump, "--out", dump.name, fails=True).stderr
    assert dump.read_bytes() == before


def test_plot_takes_degrees(cli, dump, tmp_path):
    cli("plot", dump, "--kind", "g-plane", "--phi2", 90, "--dpi", 30, "--out", "g.svg")
    assert r"\varphi_2 = \pi/2" in (tmp_path / "g.svg").read_text()
