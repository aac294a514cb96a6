import shutil
from pathlib import Path

import numpy as np
import pytest
from simulation.support import TINY, assert_same_frames, by_hand

import pyorch
from pyorch.simulation import RunDirectory, run, write_deck

INPUTS = sorted((Path(__file__).parents[2] / "inputs").glob("in.*"))


def dumped_frames(folder):
    """Rows of id type x y z ix iy iz mux muy muz."""
    (dump,) = folder.glob("*.dump")
    tables = (text.partition("ITEM:")[0] for text in dump.read_text().split("ITEM: ATOMS")[1:])
    return [np.loadtxt(table.splitlines()[1:]) for table in tables]


@pytest.mark.every_lammps
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_deck_run_by_hand_can_be_read_and_extended(ranks, tmp_path):
    settings, out = TINY.replace(time=0.006, equilibrate=0.002), tmp_path / "by hand"
    write_deck(settings, out, checkpoint_every=0.001)
    assert RunDirectory(out).step == 0
    assert by_hand(out, ranks=ranks).returncode == 0
    assert RunDirectory(out).is_complete
    assert_same_frames(RunDirectory(out), run(settings, tmp_path / "whole"))

    longer = settings.replace(time=0.02)
    assert_same_frames(run(longer, out), run(longer, tmp_path / "whole"))
    assert not list(out.glob("output-*"))


def test_a_run_can_be_continued_by_hand(tmp_path):
    out = tmp_path / "mixed"
    run(TINY, out, until=0.005)
    by_hand(out, "-var", "checkpoint", "checkpoints/250.restart", "-var", "last_step", 630)
    by_hand(out, "-var", "checkpoint", "output-from-250/630.restart")
    assert_same_frames(RunDirectory(out), run(TINY, tmp_path / "whole"))


@pytest.mark.parametrize("name", ["600-1000.bin", "600.energy", "1000.restart"])
def test_output_cut_short_by_hand_is_computed_again(name, tmp_path):
    out = tmp_path / "by hand"
    write_deck(TINY, out, checkpoint_every=0.012)
    by_hand(out)
    file = out / "output-from-0" / name
    file.write_bytes(file.read_bytes()[:-4])
    assert len(list(RunDirectory(out).frames())) == (10 if "restart" in name else 6)
    assert_same_frames(run(TINY, out), run(TINY, tmp_path / "whole"))


def test_a_deck_in_the_wrong_folder_says_so(tmp_path):
    result = by_hand(tmp_path, deck=write_deck(TINY, tmp_path / "run"))
    assert result.returncode and "in its own folder" in result.stdout


def test_paths_and_names_stay_text(tmp_path):
    awkward = """a b 'c' "d" $e ${f} #g <h> & *;%"""
    names = [awkward, 'x"""\nquit 1\n&']
    out, plugin = tmp_path / awkward, tmp_path / f"{awkward}:.so"
    shutil.copy(pyorch.plugin.path(), plugin)
    settings = TINY.replace(species=[{"name": name} for name in names])
    run(settings, out, until=0.002, ranks=2)
    directory = run(settings, out, plugin=plugin)
    assert len(list(directory.frames())) == 10
    assert [kind.name for kind in directory.settings.populations] == names


@pytest.mark.parametrize("deck", INPUTS, ids=lambda deck: deck.name)
def test_shipped_decks_run_as_they_are(deck, tmp_path):
    result = by_hand(tmp_path, deck=deck)
    assert result.returncode == 0, result.stdout
    first, *_, last = dumped_frames(tmp_path)
    assert first.shape == last.shape
    assert last[:, 4].any() == (deck.name == "in.3d")
    assert np.median(np.linalg.norm(last[:, 2:5] - first[:, 2:5], axis=1)) > 1
    np.testing.assert_allclose(np.linalg.norm(last[:, 8:], axis=1), 1, atol=1e-5)


@pytest.mark.parametrize("deck", INPUTS, ids=lambda deck: deck.name)
def test_shipped_decks_start_alike_on_two_ranks(deck, tmp_path):
    starts = []
    for ranks in (1, 2):
        result = by_hand(tmp_path, "-var", "steps", 20, deck=deck, ranks=ranks)
        assert result.returncode == 0, result.stdout
        starts.append(dumped_frames(tmp_path)[0])
    np.testing.assert_allclose(*starts, atol=1e-3)
