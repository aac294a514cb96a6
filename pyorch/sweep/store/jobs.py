"""Which Slurm jobs a sweep has, and on which nodes they could not work."""

from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from pyorch import files
from pyorch.errors import PyorchError
from pyorch.migrations.sweep import JOBS
from pyorch.sweep import slurm
from pyorch.sweep.store import folder

_FILE = "slurm/jobs.json"
_BAD_NODE = "bad-node"


@dataclass
class _Submitted:
    id: str
    cluster: str = ""
    settings: str = ""  # the fingerprint of the study's [slurm] and ranks, where known
    retired: list[str] = field(default_factory=list)  # its jobs that ended as they should

    @property
    def array(self) -> slurm.Array:
        return slurm.Array(self.id, self.cluster)


class JobList:
    """The job arrays of a sweep. Change them only while `claims.planning` is held."""

    def __init__(self, sweep: Path) -> None:
        self._sweep, self._file = sweep, sweep / _FILE
        self._arrays: list[_Submitted] = []
        if self._file.is_file():
            with folder.reading(self._file, JOBS, "it finds its jobs in the queue") as record:
                self._arrays = [_Submitted(**entry) for entry in record["arrays"]]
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

    def fingerprint_of(self, job: str) -> str:
        """What `add` was told of its array. Empty if that is not known."""
        entry = self._entry(job)
        return entry.settings if entry else ""

    def add(self, array: slurm.Array, fingerprint: str) -> None:
        self._arrays.append(_Submitted(array.id, array.cluster, fingerprint))
        self._save()

    def retire(self, *jobs: str) -> None:
        """Note that jobs take no more runs, though Slurm may still list them."""
        known = [(job, entry) for job in jobs if (entry := self._entry(job))]
        for job, entry in known:
            entry.retired.append(job)
            self._retired.add(job)
        if known:
            self._save()

    def reconcile(self) -> None:
        """Forget the arrays that have ended, and take in those that were never listed.

        That happens if the command that submitted them is killed, or this list is deleted.
        """
        alive, strays = {job.array for job in self.queued()}, set()
        if any(self._file.parent.glob("array-*.sh")):
            with suppress(PyorchError):
                strays = {job.array.id for job in slurm.jobs(None, self._sweep)}
        arrays = [entry for entry in self._arrays if entry.array in alive]
        arrays += map(_Submitted, sorted(strays - {array.id for array in alive}))
        if arrays != self._arrays:
            self._arrays = arrays
            self._save()

    def _entry(self, job: str) -> _Submitted | None:
        number = job.partition("_")[0]
        return next((entry for entry in reversed(self._arrays) if entry.id == number), None)

    def _save(self) -> None:
        folder.write_record(self._file, JOBS, arrays=[asdict(entry) for entry in self._arrays])


def note_bad_node(sweep: Path, job: slurm.Allocation, cause: str) -> None:
    files.write_text(sweep / f"slurm/{job.attempt}.{_BAD_NODE}", f"{job.nodes}\n{cause}\n")


def bad_nodes(sweep: Path) -> list[tuple[str, str]]:
    """For each job that LAMMPS could not run in: its nodes, and why."""
    notes = (folder.read_note(file) for file in sorted(sweep.glob(f"slurm/*.{_BAD_NODE}")))
    return [(nodes, cause) for nodes, _, cause in (note.partition("\n") for note in notes) if nodes]


def forgive_bad_nodes(sweep: Path) -> None:
    for file in sweep.glob(f"slurm/*.{_BAD_NODE}"):
        file.unlink(missing_ok=True)


def describe_bad_nodes(nodes: list[tuple[str, str]], is_stopped: bool) -> str:
    names = ",".join(dict.fromkeys(name for name, _ in nodes))
    if is_stopped:
        remedy = "No job is left. Check [engine] and the setup lines, and repeat the sweep command."
    else:
        remedy = f'To keep later sweeps away too, add "--exclude={names}" to options in [slurm].'
    return f"LAMMPS could not run on {names}: {nodes[-1][1]} {remedy}"
