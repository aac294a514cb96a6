import subprocess

import pytest
from plugin.system import System


@pytest.fixture
def system():
    """Makes LAMMPS instances in this process, and closes them."""
    made = []

    def make(*arguments, **options):
        made.append(System(*arguments, **options))
        return made[-1]

    yield make
    for instance in made:
        instance.close()


@pytest.fixture
def lmp(tmp_path):
    """Runs a deck with the real `lmp` in tmp_path, and returns what it printed."""

    def run(deck, ranks=1, fails=False, **options):
        (tmp_path / "in.test").write_text(deck)
        launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
        command = [*launcher, "lmp", "-in", "in.test", "-log", "none"]
        result = subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, timeout=240, **options
        )
        output = result.stdout + result.stderr
        assert (result.returncode != 0) == fails, output
        return output

    return run
