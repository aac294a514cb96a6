"""A short version of validation/kills.py."""

import os
import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).parents[2] / "validation" / "kills.py"


def test_kills_at_random_moments_change_no_frame_and_no_result(tmp_path):
    command = [sys.executable, SCRIPT, "--kills=16", "--frames=45", f"--out={tmp_path}/kills.csv"]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "16 kills: " in done.stdout
    assert "sweep-1 is identical" in done.stdout  # the first keeps its frames, and this drops them
