"""What the picture of the second tutorial shows, and that its path ends where it began."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import pyorch


def check_film_as_read(panels):
    true = pyorch.read("sample")[0]
    places = true.box.wrap(true.positions)[:, :2] - [5, 20]
    tips = places + 0.4 * true.lengths[:, None] * true.orientations[:, :2]
    heads = panels[0].lines[-2]
    assert len(heads) > 50
    misses = np.linalg.norm(heads[:, None] - tips, axis=2).min(axis=1)
    assert np.quantile(misses, 0.95) < 0.4, "µm, with noise of 0.09 µm and 3°"
    study = tomllib.loads(Path("study.toml").read_text(encoding="utf-8"))
    assert study["speed"].endswith("µm/s")
    assert float(study["speed"].removesuffix("µm/s")) == pytest.approx(20, rel=0.05)
    row = (
        Path("comparison.html").read_text(encoding="utf-8").split('id="speed"')[1].split("</tr>")[0]
    )
    assert "µm/s" in row and ">agree<" in row and ">fitted<" in row
