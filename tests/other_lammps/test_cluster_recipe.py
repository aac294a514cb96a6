"""The commands of docs/how-to/cluster-install.md, with an older LAMMPS as the cluster's."""

import os
import runpy
import shlex
import subprocess
from pathlib import Path

import pyorch

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "how-to" / "cluster-install.md"
# Another update than pyorch's own, so each of the two refuses a plugin built for the other.
CLUSTER = Path(os.environ["OTHER_LAMMPS"]) / "2025.7.22.0.2" / "lammps"
RELEASE = "22 Jul 2025"


def test_both_routes_run_on_the_lammps_of_the_module(tmp_path):
    for name in ("CMakeLists.txt", "cmake", "lammps_plugin", "inputs"):
        (tmp_path / name).symlink_to(ROOT / name)
    blocks = runpy.run_path(str(ROOT / "docs" / "recipes.py"))["blocks"](PAGE, small=True)
    script = "".join(code for _, _, code in blocks)
    for placeholder, path in {"/path/to/lammps": CLUSTER, "~": tmp_path}.items():
        script = script.replace(placeholder, shlex.quote(str(path)))
    module = f"module() {{ PATH={shlex.quote(str(CLUSTER))}:$PATH; }}\n"
    environment = os.environ | {"CMAKE_BUILD_PARALLEL_LEVEL": "2"}
    environment.pop("LAMMPS_PLUGIN_PATH", None)
    subprocess.run(["sh", "-ec", module + script], cwd=tmp_path, env=environment, check=True)

    run = pyorch.RunDirectory(tmp_path / "runs" / "big")
    assert run.is_complete
    (launch,) = run.record["launches"]
    assert launch["lammps"] == RELEASE
    assert "2" in launch["grid"]

    log = (tmp_path / "log.lammps").read_text()
    assert log.startswith(f"LAMMPS ({RELEASE})")
    assert "on 2 procs for 100 steps" in log
