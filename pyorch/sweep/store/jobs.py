"""Which jobs a sweep has in the queue, and which more it needs.

Jobs are not tied to runs: each takes whatever is free. So any number of them finishes a sweep.
"""

import dataclasses
import hashlib
import json
import math
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path

from pyorch import files
from pyorch.errors import PyorchError, warn
from pyorch.formats import Record, StoredFormat
from pyorch.sweep import slurm
from pyorch.sweep.store import folder, work
from pyorch.sweep.store.outcome import python_module
from pyorch.sweep.study.loading import Study

_FILE = Path("slurm/jobs.json")
_MOST_JOBS = 1000  # by default: each of them looks at every run


def _from_version_1(record: Record) -> Record:
    ids = dict.fromkeys(job.partition("_")[0] for job in record["jobs"].values())
    return {"arrays": [{"id": number} for number in ids]}


FORMAT = StoredFormat("list of jobs", version=2, migrations={1: _from_version_1})


@dataclass
class _Submitted:
    id: str
    cluster: str = ""
    settings: str = ""  # the fingerprint of the study's [slurm] and ranks, where known
    retired: list[str] = field(default_factory=list)  # its jobs that ended as they should

    @property
    def array(self) -> slurm.Array:
        return slurm.Array(self.id, self.cluster)


class Jobs:
    """The job arrays of a sweep. Change them only while `claims.planning` is held."""

    def __init__(self, sweep: Path) -> None:
        self._sweep, self._file = sweep, sweep / _FILE
        self._arrays: list[_Submitted] = []
        if self._file.is_file():
            try:
                record = folder.read_record(self._file, FORMAT)
                self._arrays = [_Submitted(**entry) for entry in record["arrays"]]
            except (KeyError, TypeError, AttributeError):
                raise PyorchError(
                    f"{self._file} is damaged. Delete it, and run the sweep again."
                ) from None
        self._retired = {job for entry in self._arrays for job in entry.retired}

    def queued(self) -> list[slurm.Job]:
        """Those that wait, run or are just ending."""
        return slurm.jobs([entry.array for entry in self._arrays], self._sweep)

    def serving(self) -> list[slurm.Job]:
        """Those in the queue that have not retired."""
        return [job for job in self.queued() if job.id not in self._retired]

    def endings(self) -> dict[str, str]:
        """Why jobs left the queue before their work was done. The latest comes last."""
        found = slurm.endings([entry.array for entry in self._arrays], self._sweep)
        for entry in self._arrays[-1:]:
            if not any(job.startswith(f"{entry.id}_") for job in found):
                found[entry.id] = (
                    f"Slurm job {entry.id} left the queue without a log, so it was probably "
                    "cancelled. Repeat the sweep command."
                )
        return {job: text for job, text in found.items() if job not in self._retired}

    def is_outdated(self, job: str, study: Study) -> bool:
        """Whether the study now asks for other jobs than this one."""
        entry = self._entry(job)
        return entry is not None and entry.settings not in ("", _fingerprint(study))

    def retire(self, *jobs: str) -> None:
        """Note that jobs take no more runs, though Slurm may still list them."""
        known = [(job, entry) for job in jobs if (entry := self._entry(job))]
        for job, entry in known:
            entry.retired.append(job)
            self._retired.add(job)
        if known:
            self._save()

    def forget_ended(self) -> None:
        alive = {job.array for job in self.queued()}
        if any(entry.array not in alive for entry in self._arrays):
            self._arrays = [entry for entry in self._arrays if entry.array in alive]
            self._save()

    def top_up(self, study: Study, runs: int, without: str = "") -> list[str]:
        """Queue the jobs that `runs` runs need besides those there. Returns the new arrays' ids.

        Waiting jobs that the study has outdated are replaced. The job `without` does not count.
        """
        if not runs:
            return []
        plan, earlier = plan_jobs(self._sweep, study, runs), len(self._arrays)
        jobs = [job for job in self.serving() if job.phase != "ending" and job.id != without]
        unfit = [job for job in jobs if job.phase == "waiting" and self._is_unfit(job, study)]
        missing = plan.jobs - len(jobs) + len(unfit)
        with suppress(slurm.QueueFull):
            missing -= self._submit(plan, study, missing)
        if unfit:  # only now, so that a mistyped correction leaves the queue as it was
            slurm.cancel(unfit, only_waiting=True)
            self.retire(*(job.id for job in unfit))
        has_none = len(self._arrays) == earlier and len(jobs) == len(unfit)
        if unfit or has_none:
            with nullcontext() if has_none else suppress(slurm.QueueFull):
                self._submit(plan, study, missing)
        return [entry.id for entry in self._arrays[earlier:]]

    def _submit(self, plan: "JobPlan", study: Study, wanted: int) -> int:
        """Submit as many as the queue takes, and count them. Raises QueueFull if it takes none."""
        size, taken = plan.array_size, 0
        while (size := min(size, wanted - taken)) > 0:
            number = len(list(self._file.parent.glob("array-*.sh"))) + 1
            script = self._file.with_name(f"array-{number}.sh")
            files.write_text(script, slurm.script(plan.request, size))
            try:
                array = slurm.submit(script, self._sweep)
            except slurm.QueueFull:
                script.unlink()
                size //= 2
                if not (size or taken):
                    raise
            else:
                self._arrays.append(_Submitted(array.id, array.cluster, _fingerprint(study)))
                self._save()
                taken += size
        return taken

    def _is_unfit(self, job: slurm.Job, study: Study) -> bool:
        entry = self._entry(job.id)
        return self.is_outdated(job.id, study) if entry and entry.settings else job.is_stuck

    def _entry(self, job: str) -> _Submitted | None:
        number = job.partition("_")[0]
        return next((entry for entry in reversed(self._arrays) if entry.id == number), None)

    def _save(self) -> None:
        arrays = [dataclasses.asdict(entry) for entry in self._arrays]
        record = {"format": FORMAT.version, "arrays": arrays}
        files.write_text(self._file, json.dumps(record, indent=1) + "\n")


@dataclass(frozen=True)
class JobPlan:
    request: slurm.Request
    jobs: int
    array_size: int


def plan_jobs(sweep: Path, study: Study, runs: int) -> JobPlan:
    """The jobs that would work on that many runs at once, as far as the study allows."""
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


def runs_to_do(sweep: Path) -> int:
    left = work.runs_left(sweep, folder.saved_study(sweep))
    return sum(not run.failure_file.exists() for run in left)


def _fingerprint(study: Study) -> str:
    asked = study.slurm.model_dump(exclude={"array_limit", "max_array_size"}, exclude_defaults=True)
    text = json.dumps([study.engine.ranks, asked], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:12]
