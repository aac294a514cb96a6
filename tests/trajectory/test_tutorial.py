import subprocess
import sys
from pathlib import Path

import pyorch

DOCS = Path(__file__).parents[2] / "docs"


def test_the_tutorial_runs_as_printed(tmp_path):
    command = [sys.executable, DOCS / "figures/tutorial.py", tmp_path]
    result = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stderr
    shown = (
        (DOCS / "tutorials/other-peoples-files.md")
        .read_text()
        .split("```text\n")[1]
        .split("```")[0]
    )
    assert set(shown.splitlines()) <= set((result.stdout + result.stderr).splitlines())
    assert len(pyorch.load_result(tmp_path / "order.csv")) == 41
    assert pyorch.load_result(tmp_path / "g.h5").g.shape == (60, 24, 24)
    for picture in ("g.png", "clusters.png", "figures/snapshot.png"):
        assert (tmp_path / picture).read_bytes().startswith(b"\x89PNG")
