"""The code of the tutorials and recipes runs, at a small size, and draws their pictures."""

import runpy
from pathlib import Path

import pytest
from PIL import Image

recipes = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "recipes.py"))


@pytest.mark.parametrize("page", recipes["PAGES"], ids=lambda page: page.stem)
def test_a_recipe_runs_and_draws_the_pictures_of_its_page(page, tmp_path):
    assert recipes["blocks"](page, small=True)
    for shown, drawn in recipes["run"](page, tmp_path, small=True).items():
        with Image.open(shown) as expected, Image.open(drawn) as found:
            assert (found.format, found.size) == (expected.format, expected.size)
