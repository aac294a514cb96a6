"""How many Slurm jobs a sweep needs, and bringing the queue in line with that.

Jobs are not tied to runs: each takes whatever is free. So any number of them finishes a sweep.
"""

import dataclasses
import hashlib
import json
import math
import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pyorch import files
from pyorch.errors import PyorchError, warn
from pyorch.sweep import slurm
from pyorch.sweep.run.workers import python_module
from pyorch.sweep.store.jobs import JobList, bad_nodes
from pyorch.sweep.study.loading import Study

_MOST_JOBS = 1000  # by default: each of them looks at every run
_SECONDS_FOR_A_VERDICT = 10
_SECONDS_TO_FREE_A_PLACE = 10


@dataclass(frozen=True)
class JobPlan:
    request: slurm.Request
    jobs: int
    array_size: int


def plan_jobs(sweep: Path, study: Study, runs: int) -> JobPlan:
    """The jobs that would work on that many runs at once, as far as the study allows."""
    if re.search("[\ud800-\udfff]|\r\n", str(sweep.absolute())):
        raise PyorchError(f"A job script cannot name {str(sweep)!a}. Choose another with --out.")
    options, ranks = study.slurm, study.engine.ranks
    per_job = min(options.runs_per_job or 1, runs)
    request = slurm.Request(
        name=f"pyorch-{sweep.absolute().name}",
        command=(*python_module("pyorch.sweep.job"), str(sweep.absolute()), f"--ranks={ranks}"),
        wall_time=options.wall_time,
        tasks=per_job * ranks,
        partition=options.partition,
        account=options.account,
        setup=options.setup,
        options=options.options,
        bad_nodes=tuple(dict.fromkeys(nodes for nodes, _ in bad_nodes(sweep))),
    )
    site = slurm.site(request)
    if site.array_size == 0:
        raise PyorchError("This Slurm has job arrays turned off. Run the sweep inside one job.")
    if 0 < site.cpus_per_node < request.tasks and not request.places_its_tasks:
        if per_job > 1:
            raise PyorchError(
                f"runs_per_job = {per_job} needs {request.tasks} CPUs, and the largest node has "
                f"{site.cpus_per_node}. Lower runs_per_job in [slurm]."
            )
        request = dataclasses.replace(request, nodes=math.ceil(ranks / site.cpus_per_node))
        message = f"No node holds {ranks} ranks, so each run is spread over {request.nodes} nodes."
        warn(message)
    if options.runs_per_job is None:
        per_job = max(1, site.cores_of_a_whole_node // ranks)
    jobs = min(math.ceil(runs / per_job), options.array_limit or _MOST_JOBS)
    return JobPlan(request, jobs, options.max_array_size or site.array_size)


def fingerprint(study: Study) -> str:
    """Differs between two studies if their jobs do."""
    asked = study.slurm.model_dump(exclude={"array_limit", "max_array_size"}, exclude_defaults=True)
    text = json.dumps([study.engine.ranks, asked], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def is_outdated(jobs: JobList, job: str, study: Study) -> bool:
    return jobs.fingerprint_of(job) not in ("", fingerprint(study))


def submit_again(sweep: Path, jobs: JobList, job: slurm.Job) -> None:
    """Queue one more job like this one."""
    jobs.add(slurm.submit(job.script, sweep, "--array=0"), jobs.fingerprint_of(job.id))


class Submission:
    """The jobs for a number of runs. Hold `claims.planning` while you use it."""

    def __init__(self, sweep: Path, study: Study, runs: int) -> None:
        self._sweep, self._study, self._jobs = sweep, study, JobList(sweep)
        self.plan = plan_jobs(sweep, study, runs)
        self._arrays: list[slurm.Array] = []
        self._submitted = 0

    def top_up(self, without: str = "") -> list[str]:
        """Queue the jobs that are missing, and return the ids of the new arrays.

        Waiting jobs that the study has outdated are replaced, but only once Slurm has accepted a
        successor. The job `without` is about to leave, and does not count.
        """
        serving = [job for job in self._jobs.serving() if job.phase != "ending"]
        outdated = [job for job in serving if self._is_outdated(job)]
        unfit = [job for job in outdated if job.phase == "waiting"]
        staying = [job for job in serving if job not in unfit and job.id != without]
        missing = self.plan.jobs - len(staying)
        try:
            if missing > 0:
                self._submit(missing)
            elif outdated:
                self.try_out()
        except slurm.QueueFull:
            if unfit and missing > 0:
                self._swap(unfit.pop())
            elif all(job.is_stuck for job in staying):
                raise
        else:
            if not all(job.is_stuck for job in outdated):
                self._withdraw_if_stuck()
        if unfit:
            self._cancel(unfit)
            with suppress(slurm.QueueFull):
                self._submit(missing - self._submitted)

        waiting = sorted((job for job in staying if job.phase == "waiting"), key=_last_to_start)
        surplus = len(staying) - (self._study.slurm.array_limit or _MOST_JOBS)
        self._cancel(waiting[: max(0, surplus)])
        return [array.id for array in self._arrays]

    def try_out(self) -> None:
        """Raise what the submission of one job would."""
        script = self._next_script(1)
        try:
            slurm.try_out(script, self._sweep)
        finally:
            script.unlink()

    def _is_outdated(self, job: slurm.Job) -> bool:
        if self._jobs.fingerprint_of(job.id):
            return is_outdated(self._jobs, job.id, self._study)
        return job.is_stuck

    def _submit(self, wanted: int) -> None:
        """Submit as many as the queue takes. Raises QueueFull if it takes none."""
        size, taken = self.plan.array_size, 0
        while (size := min(size, wanted - taken)) > 0:
            script = self._next_script(size)
            try:
                array = slurm.submit(script, self._sweep)
            except slurm.QueueFull:
                script.unlink()
                size //= 2
                if not (size or taken):
                    raise
            else:
                self._jobs.add(array, fingerprint(self._study))
                self._arrays.append(array)
                taken, self._submitted = taken + size, self._submitted + size

    def _swap(self, old: slurm.Job) -> None:
        """In a full queue Slurm judges no new job, so one place is risked, and taken back."""
        self._cancel([old])
        try:
            _once_there_is_room(lambda: self._submit(1))
            if not old.is_stuck:
                self._withdraw_if_stuck()
        except PyorchError:
            _once_there_is_room(lambda: submit_again(self._sweep, self._jobs, old))
            raise

    def _withdraw_if_stuck(self) -> None:
        """Many sites accept a job above their limits, and then never start it."""
        give_up_at = time.monotonic() + _SECONDS_FOR_A_VERDICT
        while True:
            new = slurm.jobs(self._arrays, self._sweep)
            if not new or any(job.is_judged for job in new) or time.monotonic() > give_up_at:
                break
            time.sleep(0.5)
        if stuck := next((job for job in new if job.is_stuck), None):
            self._cancel(new)
            raise PyorchError(f"{stuck.note} It has been withdrawn, and the earlier jobs stay.")

    def _cancel(self, jobs: list[slurm.Job]) -> None:
        """One that has started meanwhile goes on."""
        if ids := {job.id for job in jobs}:
            waiting = [
                job for job in self._jobs.queued() if job.phase == "waiting" and job.id in ids
            ]
            slurm.cancel(waiting)
            self._jobs.retire(*(job.id for job in waiting))

    def _next_script(self, jobs: int) -> Path:
        number = len(list(self._sweep.glob("slurm/array-*.sh"))) + 1
        while (script := self._sweep / f"slurm/array-{number}.sh").exists():
            number += 1
        files.write_text(script, slurm.script(self.plan.request, jobs))
        return script


def _last_to_start(job: slurm.Job) -> tuple[bool, list[int]]:
    return not job.is_stuck, [-int(part) for part in job.id.split("_") if part.isdigit()]


def _once_there_is_room(submit: Callable[[], None]) -> None:
    """A job that was cancelled can count against the limit for a moment longer."""
    give_up_at = time.monotonic() + _SECONDS_TO_FREE_A_PLACE
    while time.monotonic() < give_up_at:
        with suppress(slurm.QueueFull):
            return submit()
        time.sleep(1)
    submit()
