"""Which LAMMPS, plugin and MPI launcher to start, and in what environment."""

import os
import shlex
import shutil
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import util
from pathlib import Path

from pyorch import plugin as bundled_plugin
from pyorch.errors import PyorchError
from pyorch.files import PathLike
from pyorch.trajectory.store import layout

MAX_RANKS = 100_000
_REINSTALL = "Install active-ellipsoids again with pip"

# What a launch gets unless the user has set it. These launchers bind the first rank of every run
# to the first CPU, knowing nothing of the other runs on the machine.
_DEFAULTS = {
    "OMP_NUM_THREADS": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",  # Open MPI 4
    "PRTE_MCA_hwloc_default_binding_policy": "none",  # Open MPI 5
    "I_MPI_PIN": "off",
    "MV2_ENABLE_AFFINITY": "0",
}


@dataclass(frozen=True)
class Programs:
    command: list[str]
    environment: dict[str, str]
    plugin: Path | None  # None: LAMMPS finds it by itself


def find_programs(
    ranks: int = 1,
    lmp: PathLike | None = None,
    launcher: str | None = None,
    plugin: PathLike | None = None,
) -> Programs:
    if not isinstance(ranks, int) or not 1 <= ranks <= MAX_RANKS:
        raise PyorchError(f"ranks must be a whole number from 1 to {MAX_RANKS:,}, not {ranks!r}.")
    environment = _clean_environment()
    library = _plugin_file(plugin) if plugin else None
    engine = _command(lmp, "lmp") if lmp else [str(_bundled_lmp())]
    is_bundled = _is_bundled(engine[0])
    if is_bundled:
        library = library or _plugin_file(bundled_plugin.path())
        # This replaces the wheel's `lmp` script, which costs a Python start-up on every rank.
        folders = [
            environment.get("LD_LIBRARY_PATH"),
            str(_mpich_file(bundled_plugin.MPI_LIBRARY).parent),
        ]
        environment["LD_LIBRARY_PATH"] = os.pathsep.join(filter(None, folders))

    if launcher:
        prefix = _with_ranks(_command(launcher, "launcher"), ranks)
    elif ranks > 1:
        beside_lmp = shutil.which("mpiexec", path=Path(engine[0]).parent)
        mpiexec = None if is_bundled else beside_lmp or shutil.which("mpiexec")
        prefix = [*_command(mpiexec or _mpich_file("mpiexec"), "launcher"), "-n", str(ranks)]
    else:
        prefix = []
    return Programs(prefix + engine, environment, library)


def command_by_hand(
    ranks: int = 1, lmp: str | None = None, launcher: str | None = None, plugin: Path | None = None
) -> str:
    """The shell line that runs a deck with these programs, which may be on another machine."""
    words = _split(launcher, "launcher") if launcher else ["mpiexec"] if ranks > 1 else []
    words = [*_with_ranks(words, ranks), *_split(lmp or "lmp", "lmp"), "-in", layout.DECK]
    return shlex.join(words + (["-var", "plugin", str(plugin.absolute())] if plugin else []))


def _with_ranks(launcher: list[str], ranks: int) -> list[str]:
    if len(launcher) == 1 and Path(launcher[0]).name.startswith(("mpiexec", "mpirun", "srun")):
        return [*launcher, "-n", str(ranks)]
    return [word.replace("{ranks}", str(ranks)) for word in launcher]


def _clean_environment() -> dict[str, str]:
    # A child must not join the MPI job that this Python process may belong to.
    unwanted = ["PMI_", "PMIX_", "SRUN_EXPORT_ENV"]
    if "SLURM_CPU_BIND_LIST" in os.environ:  # the CPUs of an earlier srun, not the user's wish
        unwanted.append("SLURM_CPU_BIND")
    environment = _DEFAULTS | {
        name: value for name, value in os.environ.items() if not name.startswith(tuple(unwanted))
    }
    # After `sbatch --export=NONE`, srun would hand none of this environment to the ranks.
    environment["SLURM_EXPORT_ENV"] = "ALL"
    # Huge pages make a million particles faster. A C library that lacks the option ignores it.
    if "hugetlb" not in (tunables := environment.get("GLIBC_TUNABLES", "")):
        environment["GLIBC_TUNABLES"] = f"{tunables}:glibc.malloc.hugetlb=1".lstrip(":")
    # `import lammps` adds our plugin, which would stop a LAMMPS of another version.
    folders = environment.pop("LAMMPS_PLUGIN_PATH", "").split(os.pathsep)
    if others := [name for name in folders if name and name != bundled_plugin.directory()]:
        environment["LAMMPS_PLUGIN_PATH"] = os.pathsep.join(map(os.path.abspath, others))
    if "lammps" in sys.modules and "LD_LIBRARY_PATH" in environment:  # and the wheel's MPI
        with suppress(PyorchError):
            added = str(_mpich_file(bundled_plugin.MPI_LIBRARY).parent)
            folders = environment["LD_LIBRARY_PATH"].split(os.pathsep)
            kept = [name for name in folders if os.path.normpath(name) != added]
            environment["LD_LIBRARY_PATH"] = os.pathsep.join(kept)
    return environment


def _split(text: PathLike, option: str) -> list[str]:
    """A program, or a program with arguments, quoted as in a shell but never run by one."""
    try:
        if not isinstance(text, str) and Path(text).is_file():
            return [str(Path(text).absolute())]  # a Path forgets that it began with ./
        words = [str(text)] if Path(text).is_file() else shlex.split(str(text))
    except (ValueError, OSError) as error:
        raise PyorchError(f"Cannot read the {option} command {text!r}: {error}.") from None
    # The command will run in another folder.
    return [
        str(Path(word).absolute()) if word.startswith(("./", "../")) else word for word in words
    ]


def _command(text: PathLike, option: str) -> list[str]:
    words = _split(text, option)
    found = shutil.which(Path(words[0]).expanduser()) if words else None
    if not found:
        raise PyorchError(
            f"The {option} program {str(text)!r} was not found, or is not executable. "
            "Give its full path, or load its module first."
        )
    return [str(Path(found).absolute()), *words[1:]]


def _plugin_file(path: PathLike) -> Path:
    file = Path(path).expanduser().absolute()
    file = file / bundled_plugin.FILE_NAME if file.is_dir() else file
    if not file.is_file():
        remedy = _REINSTALL if file == bundled_plugin.path() else "Check the path"
        raise PyorchError(f"The plugin {file} does not exist. {remedy}.")
    return file


def _bundled_lmp() -> Path:
    package = util.find_spec("lammps")
    if package and package.origin and (file := Path(package.origin).with_name("lmp")).is_file():
        return file
    raise PyorchError(f"The lammps wheel is missing. {_REINSTALL}, or name your own with --lmp.")


def _is_bundled(program: str) -> bool:
    try:
        return _bundled_lmp().samefile(program)
    except PyorchError:
        return False


@cache
def _mpich_file(name: str) -> Path:
    if file := bundled_plugin.mpich_file(name):
        return file
    raise PyorchError(
        f"The mpich wheel has no {name}. {_REINSTALL}, or name your own programs with --lmp and "
        "--launcher."
    )
