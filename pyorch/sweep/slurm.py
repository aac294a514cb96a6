"""Job arrays: their script, their submission, and what is still in the queue."""

import re
import shlex
import subprocess
from pathlib import Path

from pyorch import files
from pyorch.errors import PyorchError
from pyorch.sweep.folder import Run, read_record, write_record
from pyorch.sweep.outcome import OUT_OF_TIME, WORKER
from pyorch.sweep.study import Study

_JOBS = Path("slurm/jobs.json")
_DEFAULT_ARRAY_SIZE = 1000
_SECONDS_TO_CHECKPOINT = 120

_SCRIPT = """\
#!/bin/bash
{directives}

# Written by pyorch. Each task of the array works on one run, until shortly before its wall time.
deadline=$(($(date +%s) + {seconds}))
runs=(
{runs}
)

{setup}

# On scancel or pre-emption, wait for the worker's checkpoint.
trap : TERM
{worker} "${{runs[SLURM_ARRAY_TASK_ID]}}" --deadline "$deadline"
status=$?
if [ "$status" -eq {out_of_time} ]; then
  exec scontrol requeue "${{SLURM_ARRAY_JOB_ID}}_${{SLURM_ARRAY_TASK_ID}}"
fi
exit "$status"
"""


def job_script(sweep: Path, study: Study, runs: list[Run]) -> str:
    options = study.slurm
    directives = [
        "--job-name=" + re.sub(r"[^A-Za-z0-9_.-]", "_", f"pyorch-{sweep.absolute().name}")[:60],
        f"--array=0-{len(runs) - 1}" + (f"%{options.array_limit}" if options.array_limit else ""),
        f"--ntasks={study.engine.ranks}",
        f"--time={options.wall_time}",
        *([f"--partition={options.partition}"] if options.partition else []),
        *([f"--account={options.account}"] if options.account else []),
        "--requeue",
        "--output=slurm/%A_%a.log",
        "--open-mode=append",
        *options.options,
    ]
    return _SCRIPT.format(
        directives="\n".join(f"#SBATCH {directive}" for directive in directives),
        seconds=options.wall_seconds - min(_SECONDS_TO_CHECKPOINT, options.wall_seconds // 4),
        runs="\n".join(f"  {shlex.quote(run.name)}" for run in runs),
        setup="\n".join(("# Set-up lines from the study file", *options.setup)),
        worker=shlex.join([*WORKER, str(sweep.absolute())]),
        out_of_time=OUT_OF_TIME,
    )


def submit(sweep: Path, study: Study, runs: list[Run]) -> list[str]:
    """Queue the runs that are not in the queue, and return the ids of the new arrays."""
    jobs = queued(sweep)
    runs = [run for run in runs if run.name not in jobs]
    size = study.slurm.max_array_size or _site_array_size()
    arrays: list[str] = []
    for first in range(0, len(runs), size):
        batch = runs[first : first + size]
        script = Path("slurm", f"array-{len(list(sweep.glob('slurm/array-*.sh'))) + 1}.sh")
        files.write_text(sweep / script, job_script(sweep, study, batch))
        # Slurm limits the running tasks of each array, so with a limit the arrays take turns.
        earlier = sorted({job.partition("_")[0] for job in jobs.values()})
        wait = (
            [f"--dependency=afterany:{':'.join(earlier)}"]
            if earlier and study.slurm.array_limit
            else []
        )
        arrays.append(
            _call("sbatch", "--parsable", *wait, str(script), cwd=sweep).strip().split(";")[0]
        )
        jobs |= {run.name: f"{arrays[-1]}_{task}" for task, run in enumerate(batch)}
        write_record(sweep / _JOBS, jobs=jobs)
    return arrays


def submitted(sweep: Path) -> dict[str, str]:
    """The latest job of each run that has had one."""
    return dict(read_record(sweep / _JOBS)["jobs"]) if (sweep / _JOBS).is_file() else {}


def queued(sweep: Path) -> dict[str, str]:
    """The jobs that wait or run now, by run."""
    jobs = submitted(sweep)
    alive = (
        set(_call("squeue", "--all", "--array", "--noheader", "--format=%i").split())
        if jobs
        else ()
    )
    return {name: job for name, job in jobs.items() if job in alive}


def _site_array_size() -> int:
    found = re.findall(
        r"(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)", _call("scontrol", "show", "config")
    )
    size = min(map(int, found), default=_DEFAULT_ARRAY_SIZE)
    if size == 0:
        raise PyorchError("This Slurm has job arrays turned off. Run the sweep inside one job.")
    return size


def _call(*command: str, cwd: Path | None = None) -> str:
    try:
        done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=120)
    except FileNotFoundError:
        raise PyorchError(
            f"Slurm's {command[0]} was not found. Run this on the cluster's login node, or leave "
            "out --slurm."
        ) from None
    except subprocess.TimeoutExpired:
        raise PyorchError(f"Slurm's {command[0]} did not answer. Try again later.") from None
    if done.returncode:
        raise PyorchError(
            f"{done.stderr.strip() or command[0] + ' failed'}. Check the study's [slurm] section; "
            "the same command then submits what is missing."
        )
    return done.stdout
