"""CPU seconds of the commands on a finished sweep, as it grows.

    python benchmarks/large_sweeps.py --runs 1 1000 10000

One run is simulated, and the others are copies of it with the settings of their own points. Every
run is a point of its own, which is the slowest case. The times include Python's start.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import pyorch
from pyorch.sweep.store import folder
from pyorch.sweep.store.placement import record_study
from pyorch.sweep.study.loading import load_study

TABLE = Path(__file__).parents[1] / "results/benchmarks/large_sweeps.csv"
STUDY = 'pe = {}\nphi = 0.2\nbox = 12\ndt = "auto"\ntime = 0.2\nsample_every = 0.01\n'


def fabricate(model: Path, runs: int, scratch: Path) -> Path:
    """A study file with that many points, and its finished sweep beside it."""
    study = scratch / f"runs-{runs}.toml"
    study.write_text(STUDY.format([4 + index / 100 for index in range(runs)]))
    sweep, record = study.with_suffix(""), json.loads((model / "run.json").read_text())
    for run in record_study(sweep, load_study(study)).left:
        shutil.copytree(model, run.path, copy_function=os.link)
        (run.path / "run.json").unlink()
        own = record | {"settings": run.settings.model_dump(mode="json")}
        (run.path / "run.json").write_text(json.dumps(own, indent=2))
    return study


def cpu_seconds(*arguments: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return round(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--runs", type=int, nargs="+", default=[1, 1000, 10_000])
    rows = []
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        (scratch / "model.toml").write_text(STUDY.format(4))
        pyorch.run_sweep(scratch / "model.toml")
        (model,) = scratch.glob("model/runs/*/1")
        for runs in parser.parse_args().runs:
            study = fabricate(model, runs, scratch)
            sweep = study.with_suffix("")
            last = folder.saved_study(sweep).points[-1].name
            table = "import pyorch, sys; pyorch.Sweep(sys.argv[1]).write_table()"
            row = {
                "runs": runs,
                "status": cpu_seconds("-m", "pyorch", "status", sweep),
                "table": cpu_seconds("-c", table, sweep),
                "repeat": cpu_seconds("-m", "pyorch", "sweep", study),
                "worker": cpu_seconds("-m", "pyorch.sweep.worker", sweep, f"{last}/1"),
            }
            print(row, flush=True)
            rows.append(row)
    TABLE.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(rows).to_csv(TABLE, index=False)


if __name__ == "__main__":
    main()
