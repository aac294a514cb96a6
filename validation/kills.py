"""Kills a small sweep at random moments, and compares all that it stores with an undisturbed one.

    python validation/kills.py --kills 1000

Whenever the sweep has got to its end in spite of the kills, it is compared and begun again, in turn
with its frames kept and dropped. The exit code is 1 if anything differs.

Two things make a kill cheap and likely to hurt. The sweep and its workers are forked from this
process, which has everything imported. And they take a checkpoint every few frames and analyse in
short stages. The undisturbed sweep is an ordinary one, with neither.
"""

import argparse
import os
import random
import shutil
import signal
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd
import psutil

import pyorch
from pyorch.simulation import runner
from pyorch.sweep import worker
from pyorch.sweep.run import stages, workers
from pyorch.sweep.store import folder

STUDY = {"pe": [4, 20], "phi": 0.4, "box": 12, "dt": "auto", "sample_every": 0.02}
TABLE = Path(__file__).parents[1] / "results/validation/kills.csv"
FRAMES_PER_STAGE = 20
FRAMES_PER_CHECKPOINT = 5

VICTIMS = ("everything", "the sweep", "the worker", "LAMMPS")
FILE_OPERATIONS = ("open", "os.rename", "os.remove", "os.truncate", "os.mkdir", "os.rmdir")
# What a process was doing: the first of these files that is on its stack decides.
PHASES = (
    ("writer.py", "storing checkpoints or dropping frames"),
    ("process.py", "simulating"),
    ("runner.py", "simulating"),
    ("ledger.py", "storing results"),
    ("files.py", "storing results"),
    ("stages.py", "analysing"),
)
OWN_DOING = ("killed by signal 9", "ended by a signal (Killed)")


class Assassin:
    """Lets a process make a random number of file operations, and strikes at or soon after one."""

    def __init__(self, log: Path, kills: int, seed: int) -> None:
        self.log, self._kills, self._seed = log, kills, seed
        self._pid = self._operations_left = 0
        self.sweep_pid = 0
        log.touch()
        sys.addaudithook(self._count)

    def blows(self) -> list[list[str]]:
        return [line.split("\t") for line in self.log.read_text().splitlines()]

    def lie_in_wait(self, most_operations: int, life: str) -> None:
        self._random = random.Random(f"{self._seed} {life}")
        self._operations_left = self._random.randint(1, most_operations)
        self._pid = os.getpid()

    def _count(self, event: str, _: Any) -> None:
        if event not in FILE_OPERATIONS or self._pid != os.getpid():
            return
        self._operations_left -= 1
        if self._operations_left:
            return
        self._pid = 0
        # At once, after some real time (as LAMMPS works), or after some CPU time of its own.
        clocks = [None, (signal.ITIMER_REAL, signal.SIGALRM), (signal.ITIMER_PROF, signal.SIGPROF)]
        if clock := self._random.choice(clocks):
            signal.signal(clock[1], lambda _, frame: self._strike(frame))
            signal.setitimer(clock[0], self._random.uniform(1e-4, 0.1))
        else:
            self._strike(sys._getframe())

    def _strike(self, frame: FrameType | None) -> None:
        if len(self.blows()) >= self._kills or self.sweep_pid not in (os.getpid(), os.getppid()):
            return
        stack = {Path(each.f_code.co_filename).name for each, _ in traceback.walk_stack(frame)}
        phase = next((phase for file, phase in PHASES if file in stack), "planning")
        sweep, own = psutil.Process(self.sweep_pid), psutil.Process()
        family = sweep.children(recursive=True)
        lammps = [each for each in family if _is_lammps(each)]
        targets = {"everything": [sweep, *family], "the sweep": [sweep], "LAMMPS": lammps}
        targets["the worker"] = [own] * (own != sweep)
        victim = self._random.choice([name for name in VICTIMS if targets[name]])
        with self.log.open("a") as log:
            log.write(f"{victim}\t{phase}\n")
        for process in sorted(targets[victim], key=lambda each: each == own):
            with suppress(psutil.NoSuchProcess):
                process.kill()


def _is_lammps(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.name() == "lmp" and process.status() != psutil.STATUS_ZOMBIE
    return False


class Forked:
    """Like a Popen of a function, with a pipe as its input."""

    def __init__(self, main: Callable[[], int]) -> None:
        self.returncode: int | None = None
        reading, writing = os.pipe()
        self._pid = os.fork()
        if not self._pid:
            code = 70
            try:
                os.setsid()
                os.dup2(reading, 0)
                os.closerange(3, 1024)  # with them the locks of the parent
                code = main()
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(code)
        os.close(reading)
        self.stdin = os.fdopen(writing, "wb")

    def poll(self, flags: int = os.WNOHANG) -> int | None:
        if self.returncode is None:
            pid, status = os.waitpid(self._pid, flags)
            self.returncode = os.waitstatus_to_exitcode(status) if pid else None
        return self.returncode

    def wait(self) -> int | None:
        return self.poll(0)


def live_once(study: dict[str, Any], out: Path, assassin: Assassin, life: int) -> bool:
    """Run the sweep until it is done, which returns true, or struck."""

    def start_worker(run: folder.Run, _: object) -> Forked:
        def work() -> int:
            assassin.lie_in_wait(300, f"{life} {run.name}")
            return worker.main([str(out), run.name, "--until-stdin-closes"])

        return Forked(work)

    def sweep() -> int:
        os.dup2(os.open(out.with_suffix(".log"), os.O_WRONLY | os.O_CREAT | os.O_APPEND), 2)
        warnings.filterwarnings("ignore", ".*did not finish")
        workers.start, assassin.sweep_pid = start_worker, os.getpid()
        if life % 10 == 0:
            assassin.lie_in_wait(100, str(life))
        return int((pyorch.run_sweep(study, out, cores=1)["status"] != "done").any())

    before, process = len(assassin.blows()), Forked(sweep)
    code = process.wait()
    process.stdin.close()
    said = out.with_suffix(".log").read_text().splitlines()
    surprises = [
        line
        for line in said
        if ("failed:" in line and not any(words in line for words in OWN_DOING))
        or any(word in line for word in ("Traceback", "damaged", "error:"))
    ]
    if surprises or (code and len(assassin.blows()) == before):
        verdict = f"The sweep failed by itself, with exit code {code}:"
        runs = pyorch.Sweep(out).status().to_string()
        sys.exit("\n".join([verdict, *surprises, runs, "Its last words:", *said[-30:]]))
    return code == 0


def compare(out: Path, calm: Path) -> Counter[str]:
    """Raises AssertionError unless all is the same, bit for bit. Counts what was compared."""
    seen = Counter[str]()
    sweep, undisturbed = pyorch.Sweep(out), pyorch.Sweep(calm)
    keeps_frames = folder.saved_study(out).analysis.keep_trajectory
    for point in undisturbed.points:
        run, reference = (pyorch.RunDirectory(each / "runs" / point / "1") for each in (out, calm))
        first = 0 if keeps_frames else len(reference) - 1
        assert run.frame_steps == reference.frame_steps[first:]
        for frame, expected in zip(run.frames(), reference.frames(first), strict=True):
            for name in ("positions", "orientations", "images"):
                np.testing.assert_array_equal(getattr(frame, name), getattr(expected, name))
        np.testing.assert_equal(run.columns(), reference.columns())
        pd.testing.assert_frame_equal(
            sweep.order(point), undisturbed.order(point), check_exact=True
        )
        np.testing.assert_array_equal(sweep.pairs(point).counts, undisturbed.pairs(point).counts)
        seen.update({"frames": len(run), "rows of time series": len(sweep.order(point))})
    table, expected = (pd.read_csv(each / folder.TABLE) for each in (out, calm))
    pd.testing.assert_frame_equal(table, expected, check_exact=True)
    seen["cells of table.csv"] += table.size
    return seen


def prepare_forks(study: dict[str, Any], scratch: Path) -> None:
    """Shorten the stages and checkpoints, and do one short run to import all that a run needs."""
    stages._MOST_FRAMES_PER_STAGE = FRAMES_PER_STAGE
    usual = runner.run

    def run(*arguments: Any, **options: Any) -> Any:
        every = FRAMES_PER_CHECKPOINT * STUDY["sample_every"]
        return usual(*arguments, checkpoint_every=every, **options)

    pyorch.simulation.run = run
    plan = folder.saved_study(scratch / "calm")
    (scratch / "warm").mkdir()
    folder.save_study(scratch / "warm", plan)
    first = folder.runs_of(scratch / "warm", plan.points)[0]
    first.analysis_path.mkdir(parents=True)
    stages.advance(first, plan, plan.engine, lambda: False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--frames", type=int, default=200, help="of each of the two runs")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, default=TABLE)
    arguments = parser.parse_args()
    study = STUDY | {"time": arguments.frames * STUDY["sample_every"]}

    scratch = Path(tempfile.mkdtemp(prefix="kills-"))
    print(f"Working in {scratch}, which stays if anything differs.", flush=True)
    pyorch.run_sweep(study, scratch / "calm", cores=1)
    prepare_forks(study, scratch)
    assassin = Assassin(scratch / "kills.tsv", arguments.kills, arguments.seed)
    compared, life = Counter[str](), 0
    while len(assassin.blows()) < arguments.kills or compared["sweeps"] < 2:
        out = scratch / f"sweep-{compared['sweeps']}"
        study["analysis"] = {"keep_trajectory": compared["sweeps"] % 2 == 0}
        while not live_once(study, out, assassin, life := life + 1):
            pass
        compared += compare(out, scratch / "calm") + Counter(sweeps=1)
        print(f"{len(assassin.blows()):,} kills: {out.name} is identical.", flush=True)

    blows, rows = assassin.blows(), []
    for title, counts in (
        ("Killed", Counter(victim for victim, _ in blows)),
        ("While", Counter(phase for _, phase in blows)),
        ("Identical", compared),
    ):
        print(f"{title}: {'; '.join(f'{name} {count:,}' for name, count in counts.most_common())}")
        rows += [(title, name, count) for name, count in counts.most_common()]
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(rows, columns=["group", "what", "count"]).to_csv(arguments.out, index=False)
    shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    main()
