"""Sharing frames among MPI ranks. Without a communicator, nothing here touches MPI."""

import os
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from pyorch.errors import PyorchError, PyorchWarning

Communicator = Any  # mpi4py.MPI.Comm; importing it would start MPI
T = TypeVar("T")

# Launchers set these for their ranks. SLURM_NTASKS is not among them: a batch script has it too.
_SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE")


def launched_communicator() -> Communicator | None:
    """COMM_WORLD if mpiexec or srun started this process as one of several ranks, else None."""
    launched = _launched_ranks()
    if launched < 2:
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise PyorchError(
            f"Cannot load MPI ({error}). Install mpi4py for your MPI, or run without a launcher."
        ) from error
    if MPI.COMM_WORLD.size != launched:
        raise PyorchError(
            f"The launcher started {launched} ranks, but MPI sees {MPI.COMM_WORLD.size}. Use the "
            "mpiexec of the MPI that mpi4py loads, or `srun --mpi=pmi2`."
        )
    return MPI.COMM_WORLD


def _launched_ranks() -> int:
    names = list(_SIZE_VARIABLES)
    if "PMIX_RANK" in os.environ:
        names.append("SLURM_STEP_NUM_TASKS")
    sizes = [os.environ.get(name, "") for name in names]
    return next((int(size) for size in sizes if size.isdecimal()), 1)


def is_root(comm: Communicator | None) -> bool:
    return comm is None or comm.rank == 0


def on_every_rank(comm: Communicator | None, work: Callable[[int, int], T]) -> list[T]:
    """Call `work(rank, ranks)` on each rank, and give every rank all the results.

    If any rank fails, all raise, so that none waits for it. Rank 0 repeats each warning once.
    """
    if comm is None:
        return [work(0, 1)]
    result, failure = None, None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PyorchWarning)
        try:
            result = work(comm.rank, comm.size)
        except Exception as error:
            failure = error
    messages = [(str(warning.message), warning.category) for warning in caught]
    reports = comm.allgather((result, _describe(failure, comm.rank), messages))
    if comm.rank == 0:
        for message, category in dict.fromkeys(item for report in reports for item in report[2]):
            warnings.warn(message, category, stacklevel=2)
    for _, description, _ in reports:
        if description is not None:
            raise PyorchError(description) from failure
    return [report[0] for report in reports]


def _describe(failure: Exception | None, rank: int) -> str | None:
    if failure is None:
        return None
    if isinstance(failure, PyorchError):
        return str(failure)
    return f"Rank {rank} failed with {type(failure).__name__}: {failure}"
