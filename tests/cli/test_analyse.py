import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
from analysis.configurations import DATA, all_ordered_pairs, ideal_gas, write_dump

import pyorch
from pyorch.model.box import Box

SMALL_BINS = ["--r-bins", 20, "--angle-bins", 12]


@pytest.fixture
def gas(tmp_path):
    frames = [
        ideal_gas(step, 150, Box.orthogonal(16, 16), species=2, step=step) for step in range(5)
    ]
    write_dump(tmp_path / "gas.dump", frames)
    return frames


def test_order_of_the_reference_frame(cli, tmp_path):
    shown = cli(
        "order", DATA / "clusters.dump", "--out", "order.csv", "--fields", "fields.h5"
    ).stdout
    row = pd.read_csv(tmp_path / "order.csv").iloc[0]
    expected = [0, 0.417721, 0.210318, 0.326274]
    assert row[["step", "polar_local", "polar_global", "nematic"]].tolist() == pytest.approx(
        expected, abs=1e-4
    )
    assert "0.4177" in shown
    assert float(pyorch.load_result(tmp_path / "fields.h5")["S"].mean()) / row[
        "phi"
    ] == pytest.approx(0.326274, abs=1e-3)


def test_pairdist_writes_the_papers_bins_and_warns_about_clusters(cli, tmp_path):
    assert (
        "not homogeneous and isotropic"
        in cli("pairdist", DATA / "clusters.dump", "--out", "g.h5").stderr
    )
    with h5py.File(tmp_path / "g.h5") as file:
        assert file["g"].shape == file["counts"].shape == (740, 180, 180)
        assert [len(file[f"{axis}_edges"]) for axis in ("r", "phi1", "phi2")] == [741, 181, 181]


def test_pairs_of_two_species(cli, tmp_path, gas):
    cli(
        "pairdist",
        "gas.dump",
        "--species",
        1,
        "--partner",
        2,
        "--radial",
        "--r-max",
        3,
        "--stop",
        1,
    )
    i, j, _ = all_ordered_pairs(gas[0], 3)
    assert pyorch.load_result(tmp_path / "g.h5")["counts"].sum() == np.sum(
        (gas[0].types[i] == 1) & (gas[0].types[j] == 2)
    )


def test_two_ranks_give_the_same_results(cli, on_two_ranks, tmp_path, gas):
    alone = cli("order", "gas.dump", "--per-species", "--out", "one.csv").stdout
    shared = on_two_ranks("order", "gas.dump", "--per-species", "--out", "two.csv").stdout
    assert shared == alone.replace("one.csv", "two.csv")
    assert (tmp_path / "one.csv").read_text() == (tmp_path / "two.csv").read_text()

    cli("pairdist", "gas.dump", *SMALL_BINS, "--out", "one.h5")
    assert on_two_ranks("pairdist", "gas.dump", *SMALL_BINS, "--out", "two.h5").returncode == 0
    one, two = (pyorch.load_result(tmp_path / name) for name in ("one.h5", "two.h5"))
    assert one["counts"].sum() > 0
    assert np.array_equal(one["g"], two["g"])


def test_damage_that_only_the_second_rank_reads_stops_both(on_two_ranks, tmp_path, gas):
    lines = (tmp_path / "gas.dump").read_text().splitlines()
    lines[200] = lines[200].replace(" ", " x", 3)
    (tmp_path / "gas.dump").write_text("\n".join(lines) + "\n")
    result = on_two_ranks("pairdist", "gas.dump", *SMALL_BINS)
    assert (
        result.returncode != 0 and "line 201" in result.stderr and "Traceback" not in result.stderr
    )


def test_the_source_is_never_overwritten(cli, gas):
    assert "named twice" in cli("order", "gas.dump", "--out", "gas.dump", fails=True).stderr


def test_no_output_replaces_a_dump_or_a_file_of_a_run(cli, gas, tmp_path):
    run = shutil.copytree(DATA / "formats" / "run-1", tmp_path / "run")
    files = [tmp_path / "gas.dump", *filter(lambda path: path.is_file(), run.rglob("*"))]
    before = [file.read_bytes() for file in files]

    assert "is a LAMMPS dump" in cli("order", "gas.*", "--out", "gas.dump", fails=True).stderr
    assert "belongs to the run" in cli("order", "run", "--out", "run/energy.csv", fails=True).stderr
    table = pyorch.order_parameters(gas)
    for name in ("run", "trajectory.bin", "checkpoints/200.restart"):  # the first by its run.json
        with pytest.raises(pyorch.PyorchError, match="belongs to the run"):
            pyorch.save_result(table, run / name)
    with pytest.raises(pyorch.PyorchError, match="belongs to the run"):
        pyorch.export(gas, run / "start.data")
    assert [file.read_bytes() for file in files] == before

    for _ in range(2):
        pyorch.save_result(table, run / "order.csv")
