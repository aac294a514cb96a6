import json
import shutil

import numpy as np
import pytest
from simulation.support import on_small_disk

import pyorch
from pyorch import PyorchError, files


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_text_is_read_as_any_editor_saves_it(encoding, tmp_path):
    (tmp_path / "a").write_bytes("# Bröker, 3 µm\r\nx\r\n".encode(encoding))
    assert files.read_user_text(tmp_path / "a") == "# Bröker, 3 µm\nx\n"


def test_a_binary_file_is_no_text(tmp_path):
    (tmp_path / "a").write_bytes(b"PK\x03\x04\x00\x00\xff")
    with pytest.raises(PyorchError, match="not UTF-8"):
        files.read_user_text(tmp_path / "a")


def test_a_long_text_is_stored_once_and_checked(tmp_path):
    record = {"points": [{"pattern": "7" * 50_000, "pe": pe} for pe in range(20)]}
    small = files.set_aside(record, tmp_path)
    (stored,) = tmp_path.glob("*/*")
    assert len(json.dumps(small)) < 2000 and stored.stat().st_size == 50_000
    assert files.bring_back(small, tmp_path) == record
    stored.write_text("8" * 50_000)
    with pytest.raises(PyorchError, match="missing or damaged"):
        files.bring_back(small, tmp_path)


def test_a_read_only_run_can_be_read_and_names_the_remedy_for_writing(tmp_path):
    run = "pyorch run --pe 4 --phi 0.2 --box 8 --sample-every 0.001 --out disk/run --time"
    steps = f"{run} 0.002 && mount -o remount,ro disk && pyorch info disk/run && {run} 0.004"
    result = on_small_disk(tmp_path, 500, steps)
    assert "run directory disk/run, complete" in result.stdout
    assert "disk/run: Read-only file system. Copy the folder" in result.stderr


def test_the_runs_below_a_folder_with_arrays_share_their_copies(tmp_path):
    pattern = np.random.default_rng(1).uniform(0, 24, (64, 64))
    settings = pyorch.RunSettings(pe=4, phi=0.1, box=12, propulsion=pattern)
    files.set_aside(settings.model_dump(mode="json"), tmp_path)
    for pe in (4, 8, 16):
        pyorch.write_deck(settings.replace(pe=pe), tmp_path / "runs" / f"pe{pe}" / "1")
    assert len({file.stat().st_ino for file in tmp_path.rglob("*.txt")}) == 2
    moved = (tmp_path / "runs/pe4/1").rename(tmp_path / "alone")
    shutil.rmtree(tmp_path / "arrays")
    assert pyorch.RunDirectory(moved).settings == settings
