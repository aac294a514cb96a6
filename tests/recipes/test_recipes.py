"""The code of the tutorials and recipes runs, at a small size, and draws what their pages say."""

import hashlib
import os
import pickle
import runpy
from pathlib import Path

import pytest
from PIL import Image

HERE = Path(__file__).parent
recipes = runpy.run_path(str(HERE.parents[1] / "docs" / "recipes.py"))
pytestmark = pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")
CHECKS = {
    name: check
    for file in sorted(HERE.glob("checks/*.py"))
    for name, check in runpy.run_path(str(file)).items()
    if name.startswith("check_")
}


@pytest.mark.parametrize("page", recipes["PAGES"], ids=lambda page: page.stem)
def test_a_recipe_runs_and_draws_the_pictures_of_its_page(page, tmp_path, monkeypatch):
    """Each picture needs a function in checks/, named after its file."""
    notes = tmp_path / "notes"
    notes.mkdir()
    monkeypatch.setenv("PYTHONPATH", str(HERE / "recorder"), prepend=os.pathsep)
    monkeypatch.setenv("DRAWN", str(notes))
    monkeypatch.chdir(tmp_path)
    pictures = recipes["run"](page, tmp_path, small=True)
    assert pictures
    for shown, drawn in pictures.items():
        with Image.open(shown) as expected, Image.open(drawn) as found:
            assert (found.format, found.size) == (expected.format, expected.size)
        note = notes / hashlib.sha256(drawn.read_bytes()).hexdigest()
        CHECKS["check_" + shown.stem.replace("-", "_")](pickle.loads(note.read_bytes()))
