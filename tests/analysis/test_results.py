import json
import resource
import signal
import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from analysis.configurations import DATA, ideal_gas

import pyorch
from pyorch import PairDistribution, PyorchError, RadialDistribution, find_clusters, order_fields
from pyorch.analysis.results import check_destination, labelled, load_result, save_result
from pyorch.model.box import Box

FORMATS = DATA / "formats"
SMALL = {"r_max": 3, "r_bins": 4}


@pytest.fixture
def table():
    rows = pd.DataFrame({"step": [0, 5], "energy": [0.1 + 0.2, np.nan]})
    return labelled(rows, "example", {"energy": "epsilon"}, {"Φ": np.float64(0.2), "box": (1, 2)})


@pytest.fixture
def arrays():
    return order_fields(ideal_gas(1, 5, Box.orthogonal(20, 30)))


def test_a_table_returns_with_its_units_and_settings(table, tmp_path):
    save_result(table, tmp_path / "new folder" / "a $b.csv")
    loaded = load_result(tmp_path / "new folder" / "a $b.csv", "example")
    pd.testing.assert_frame_equal(loaded, table, check_exact=True)
    assert loaded.attrs == table.attrs
    assert loaded.attrs["units"] == {"step": "1", "energy": "epsilon"}
    assert loaded.attrs["settings"] == {"Φ": 0.2, "box": [1, 2]}


def test_arrays_return_unchanged(arrays, tmp_path):
    save_result(arrays, tmp_path / "fields.h5")
    xr.testing.assert_identical(load_result(tmp_path / "fields.h5"), arrays)


def test_version_1_samples_open():
    order = load_result(FORMATS / "order-v1.csv", "order_parameters")
    assert order.polar_local[0] == pytest.approx(0.417721, abs=1e-5)
    g = load_result(FORMATS / "pairdist-v1.h5", "pair_distribution")
    assert g.g.dims == ("r", "phi1", "phi2")
    sums = PairDistribution.load(FORMATS / "pairdist-v1.h5")
    radial = RadialDistribution.load(FORMATS / "radial-v1.h5")
    np.testing.assert_array_equal(sums.counts.sum(axis=(1, 2)), radial.counts)
    assert radial.counts.sum() > 0
    assert sums.caveats() == g.attrs["caveats"]


def test_a_newer_format_or_another_kind_is_refused(table, arrays, tmp_path):
    save_result(table, tmp_path / "t.csv")
    save_result(arrays, tmp_path / "a.h5")
    with pytest.raises(PyorchError, match="holds order_fields, not pair_distribution"):
        PairDistribution.load(tmp_path / "a.h5")
    (tmp_path / "t.csv.json").write_text(json.dumps(table.attrs | {"format_version": 4}))
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file.attrs["format_version"] = 4
    for name in ("t.csv", "a.h5"):
        with pytest.raises(PyorchError, match="Upgrade"):
            load_result(tmp_path / name)


def test_missing_foreign_and_damaged_files_are_named(arrays, tmp_path):
    save_result(arrays, tmp_path / "a.h5")
    whole = (tmp_path / "a.h5").read_bytes()
    (tmp_path / "cut.h5").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "empty.h5").touch()
    h5py.File(tmp_path / "foreign.h5", "w").close()
    for name in ("absent.h5", "cut.h5", "empty.h5", "foreign.h5"):
        with pytest.raises(PyorchError, match=name):
            load_result(tmp_path / name)


def test_a_table_resaved_with_other_separators_is_refused(table, tmp_path):
    save_result(table, tmp_path / "t.csv")
    for text in (table.to_csv(sep=";", index=False), table.to_csv(decimal=",", index=False)):
        (tmp_path / "t.csv").write_text(text)
        with pytest.raises(PyorchError, match=r"t\.csv"):
            load_result(tmp_path / "t.csv")


def test_a_write_that_runs_out_of_room_keeps_the_old_file(tmp_path):
    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    (tmp_path / "a.h5").write_text("old")
    script = (
        "import sys, numpy, xarray, pyorch\n"
        "try: pyorch.save_result(xarray.Dataset({'a': ('x', numpy.random.rand(10**6))}), 'a.h5')\n"
        "except pyorch.PyorchError as error: sys.exit(str(error))"
    )
    done = subprocess.run(
        [sys.executable, "-B", "-c", script],
        cwd=tmp_path,
        preexec_fn=limit_file_size,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (done.returncode, done.stderr[:17]) == (1, "Cannot write a.h5")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_destinations_are_checked_in_advance(tmp_path):
    (tmp_path / "file").touch()
    check_destination(tmp_path / "new" / "g.h5")
    for path in (tmp_path, tmp_path / "file" / "g.h5"):
        with pytest.raises(PyorchError, match="folder"):
            check_destination(path)


def test_several_tables_return_together(tmp_path):
    found = find_clusters([ideal_gas(1, 80, Box.orthogonal(12, 12))])
    save_result(found, tmp_path / "c.csv")
    loaded = load_result(tmp_path / "c.csv")
    for name in found._fields:
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(found, name))
    assert load_result(tmp_path / "c.sizes.csv", "cluster_sizes").equals(loaded.sizes)


def test_plain_numbers_and_arrays_can_be_saved(tmp_path):
    for number, given in enumerate([{"a": 1.5}, {"a": [1.5, 2]}, {"a": [[1.5]], "b": [1, 2]}]):
        save_result(given, tmp_path / str(number))
        assert np.ravel(load_result(tmp_path / str(number))["a"])[0] == 1.5
    with pytest.raises(PyorchError, match="is no result"):
        save_result(object(), tmp_path / "nothing")


def test_version_2_samples_open():
    assert load_result(FORMATS / "clusters-v2.csv").sizes["count"].tolist() == [2, 1]
    stored = load_result(FORMATS / "radial-v2.h5")
    assert stored.attrs["format_version"] == 2 and stored.counts.sum() > 0
    np.testing.assert_allclose(RadialDistribution.from_result(stored).result().g, stored.g)


def test_xarray_opens_a_result(tmp_path):
    g = pyorch.measure("pairdist", [ideal_gas(1, 80, Box.orthogonal(12, 12))], r_bins=9).result()
    save_result(g, tmp_path / "g.nc")
    with xr.open_dataset(tmp_path / "g.nc") as opened:
        xr.testing.assert_equal(opened, g)
        assert opened["r"].attrs["units"] == "sigma0"
    xr.testing.assert_identical(load_result(tmp_path / "g.nc"), g)


def test_the_samples_of_today_open():
    stored, measurement = load_result(FORMATS / "radial-v3.nc"), pyorch.Measurement("radial", SMALL)
    measurement.load(FORMATS / "measurement-2.npz")
    assert stored.attrs["format_version"] == 3 and stored.counts.sum() > 0
    xr.testing.assert_allclose(measurement.result(), stored)


def test_pair_counts_in_a_view_that_the_last_release_saved_continue():
    measurement = pyorch.Measurement("radial", SMALL)
    measurement.load(FORMATS / "measurement-radial-1.npz")
    xr.testing.assert_allclose(measurement.result(), load_result(FORMATS / "radial-v3.nc"))
