"""test_recipes.py runs the tutorial. Here, what it shows must be what the commands print."""

import runpy
import subprocess
from pathlib import Path

import pytest

import pyorch

DOCS = Path(__file__).parents[2] / "docs"
PAGE = DOCS / "tutorials/other-peoples-files.md"


@pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")
def test_the_dump_is_described_as_the_tutorial_shows(tmp_path, monkeypatch):
    _, name, deck = runpy.run_path(str(DOCS / "recipes.py"))["blocks"](PAGE, small=False)[0]
    monkeypatch.chdir(tmp_path)
    Path(name).write_text(deck)
    subprocess.run(["lmp", "-in", name, "-screen", "none"], check=True, timeout=600)
    shown = PAGE.read_text().split("```text\n")[1].split("```")[0]
    printed = [f"{topic:<12} {text}" for topic, text in pyorch.describe("rods.dump").items()]
    assert shown.splitlines() == printed
