"""How far each observable has got on a run, and its numbers so far.

Each observable's state goes to a new file. Replacing analysis/state.json is the one act that makes
it count, so after a crash no frame is missing or counted twice.
"""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from pyorch.analysis.statistics import Scalar, pool
from pyorch.errors import PyorchError
from pyorch.formats import StoredFormat
from pyorch.sweep.store import folder, ledger_v1
from pyorch.sweep.store.folder import Run
from pyorch.sweep.study.analysis import Wanted

_STATE = "state.json"


@dataclass
class Record:
    """One observable on one run.

    Attributes:
        request: The options that the study gave.
        frames: How many of the run's frames it has seen, from the first on.
        file: Its state, in the run's analysis folder.
        scalars: Its numbers, each with the fields of a `Scalar`.
        earlier: Those of the first frames, weighted by their number, if an earlier pyorch
            measured and dropped them.
        failure: Why it stopped. It is tried again when the sweep is.
        remark: Why it has no numbers, where that is nobody's fault.
        is_version_1: Whether it comes from a ledger of that version. Its `file` is then a result.
    """

    name: str
    request: dict[str, Any]
    frames: int = 0
    file: str = ""
    scalars: dict[str, list[Any]] = field(default_factory=dict)
    earlier: dict[str, list[Any]] = field(default_factory=dict)
    failure: str = ""
    remark: str = ""
    is_version_1: bool = False

    def numbers(self) -> dict[str, Scalar]:
        if self.failure:
            return {}
        numbers = {name: Scalar(*fields) for name, fields in self.scalars.items()}
        if not self.earlier:
            return numbers
        for name, fields in self.earlier.items():
            before, since = Scalar(*fields), numbers.get(name, Scalar.unknown(""))
            numbers[name] = pool([before, since._replace(weight=self.frames - before.weight)])
        note = "an earlier pyorch measured the first frames, and they are gone"
        return {name: each._replace(reliable=False, note=note) for name, each in numbers.items()}


@dataclass
class Ledger:
    """`records` are by key. `through_step` is the end of the latest stage that was analysed."""

    through_step: int = 0
    core_seconds: float = 0.0
    records: dict[str, Record] = field(default_factory=dict)

    @classmethod
    def of(cls, run: Run) -> "Ledger":
        file = run.analysis_path / _STATE
        if not file.is_file():
            return cls()
        migrations = {1: lambda record: ledger_v1.upgraded(record, run)}
        try:
            stored_format = StoredFormat("sweep", folder.FORMAT.version, migrations)
            stored = folder.read_record(file, stored_format)["ledger"]
            records = {key: Record(**record) for key, record in stored.pop("records").items()}
            return cls(**stored, records=records)
        except (KeyError, TypeError, AttributeError):
            raise PyorchError(f"{file} is damaged. Delete it, and run the sweep again.") from None

    def find(self, wanted: Wanted) -> Record | None:
        """Its record; or else that of an earlier pyorch which was asked for the same."""
        if wanted.key in self.records or wanted.choice.key:
            return self.records.get(wanted.key)
        same = (each for each in self.named(wanted.name) if each.request == wanted.request)
        return next(same, None)

    def named(self, name: str) -> list[Record]:
        """The records of this observable with any options, the most advanced first."""
        records = (record for record in self.records.values() if record.name == name)
        return sorted(records, key=lambda record: -record.frames)

    def put(self, wanted: Wanted, record: Record) -> None:
        """Records with other options stay until this one has got as far as they did."""
        self.records = {
            key: other
            for key, other in self.records.items()
            if other.name != record.name or other.frames > record.frames or record.failure
        } | {wanted.key: record}

    def commit(self, run: Run) -> None:
        folder.write_record(run.analysis_path / _STATE, ledger=asdict(self))
        needed = {record.file for record in self.records.values()}
        for pattern in ("[0-9]*-*", ".partial-*"):
            for file in run.analysis_path.glob(pattern):
                if file.name.removesuffix(".json") not in needed:
                    file.unlink()


def state_file(run: Run, wanted: Wanted, frames: int) -> Path:
    return run.analysis_path / f"{frames}-{wanted.key}.npz"
