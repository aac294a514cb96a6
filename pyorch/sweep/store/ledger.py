"""How far each observable has got on a run, and its numbers so far.

Each observable's state goes to a new file. Replacing analysis/state.json is the one act that makes
it count, so after a crash no frame is missing or counted twice.
"""

import os
import re
from dataclasses import asdict, dataclass, field
from typing import Any

from pyorch.analysis.measurement import Measurement
from pyorch.analysis.results import load_result
from pyorch.analysis.statistics import Scalar, column_means, pool
from pyorch.errors import PyorchError
from pyorch.formats import StoredFormat
from pyorch.migrations.sweep import RunFacts, ledger_format
from pyorch.sweep.store import folder
from pyorch.sweep.store.folder import Run
from pyorch.sweep.study.analysis import AnalysisOptions, PlannedObservable, key_of, planned_on

LEDGER = "state.json"
_STATE_FILE = re.compile(r"(\d+)-(.+)\.npz")


@dataclass
class Record:
    """One observable on one run.

    Attributes:
        request: The options that the study gave.
        frames: How many of the run's frames it has seen, from the first on.
        file: Its state, in the run's analysis folder.
        scalars: Its numbers, each with the fields of a `Scalar`.
        uncorrelated: What particles with random places and directions would give for them.
        earlier: The numbers of the first frames, weighted by their number, if neither these
            frames nor a state of them was left when the run went on.
        failure: Why it stopped. It is tried again when the sweep is.
        remark: Why it has no numbers, where that is nobody's fault.
    """

    name: str
    request: dict[str, Any]
    frames: int = 0
    file: str = ""
    scalars: dict[str, list[Any]] = field(default_factory=dict)
    uncorrelated: dict[str, float] = field(default_factory=dict)
    earlier: dict[str, list[Any]] = field(default_factory=dict)
    failure: str = ""
    remark: str = ""

    def numbers(self) -> dict[str, Scalar]:
        if self.failure:
            return {}
        numbers = {name: Scalar(*fields) for name, fields in self.scalars.items()}
        if not self.earlier:
            return numbers
        for name, fields in self.earlier.items():
            before, since = Scalar(*fields), numbers.get(name, Scalar.unknown(""))
            numbers[name] = pool([before, since._replace(weight=self.frames - before.weight)])
        return unreliable(numbers, "the first frames were measured by themselves, and are gone")


def unreliable(numbers: dict[str, Scalar], note: str) -> dict[str, Scalar]:
    return {name: each._replace(reliable=False, note=note) for name, each in numbers.items()}


class Ledger:
    """The analysis folder of a run, as it was when this object was made.

    Attributes:
        records: By the keys of their observables.
        through_step: The end of the latest stage that was analysed.
        core_seconds: What the run has cost so far.
        stepping: Under `dt auto`, the mean step and the share of capped moves.
        files: The names of all files in the folder.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._replaced = run, set[str]()
        self.records: dict[str, Record] = {}
        self.stepping: list[float] | None = None
        self.through_step, self.core_seconds = 0, 0.0
        try:
            self.files = set(os.listdir(run.analysis_path))  # noqa: PTH208, which is slower
        except (FileNotFoundError, NotADirectoryError):
            self.files = set()
        except OSError as error:
            raise PyorchError(f"Cannot read {run.analysis_path}: {error.strerror}.") from None
        if LEDGER not in self.files:
            return
        if_deleted = "the results are then recovered from the files beside it"
        if not any(map(_STATE_FILE.fullmatch, self.files)):
            if_deleted = "the results are then measured again, or lost if the frames were dropped"
        with folder.reading(run.analysis_path / LEDGER, _format(run), if_deleted) as record:
            stored = record["ledger"]
            self.records = {key: Record(**each) for key, each in stored["records"].items()}
            self.through_step, self.stepping = int(stored["through_step"]), stored.get("stepping")
            self.core_seconds = stored.get("core_seconds", 0.0)

    def find(self, planned: PlannedObservable) -> Record | None:
        """Its record; or else that of an earlier version of it which was asked for the same."""
        if planned.key in self.records or planned.listed.key:
            return self.records.get(planned.key)
        same = (each for each in self.named(planned.name) if each.request == planned.request)
        return next(same, None)

    def named(self, name: str) -> list[Record]:
        """The records of this observable with any options, the most advanced first."""
        records = (record for record in self.records.values() if record.name == name)
        return sorted(records, key=lambda record: -record.frames)

    def has_state(self, planned: PlannedObservable) -> bool:
        """Whether there is a state that today's version of the observable can continue."""
        record = self.records.get(planned.key)
        # A worker may have replaced the file since the folder was listed.
        return record is not None and (
            record.file in self.files or (self._run.analysis_path / record.file).is_file()
        )

    def recover(self, planned: PlannedObservable) -> None:
        """Take in a state that the ledger does not list, because the ledger was lost."""
        if not self.has_state(planned) and (states := self._states(planned.key)):
            frames, file = max(states)
            failure = "Repeat the sweep command, which computes the numbers from the saved state."
            record = Record(planned.name, planned.request, frames, file, failure=failure)
            self.records[planned.key] = record

    def resumed(self, planned: PlannedObservable) -> Measurement:
        """The measurement as its record has it."""
        record, measurement = self.records[planned.key], planned.measurement(self._run.sweep)
        file = self._run.analysis_path / record.file
        try:
            if _STATE_FILE.fullmatch(record.file):
                measurement.load(file, any_key=bool(planned.listed.key))
            else:
                measurement.adopt(file, record.frames)
        except PyorchError as error:
            raise PyorchError(
                f"{error} Once that file is deleted, the sweep measures afresh, or goes on from "
                "the numbers so far if the frames were dropped."
            ) from None
        return measurement

    def save_state(self, planned: PlannedObservable, measurement: Measurement, frames: int) -> str:
        name = f"{frames}-{planned.key}.npz"
        measurement.save(self._run.analysis_path / name)
        return name

    def put(self, planned: PlannedObservable, record: Record) -> None:
        """Records with other options stay until this one has got as far as they did."""
        for key, other in list(self.records.items()):
            if other.name == record.name and other.frames <= record.frames and not record.failure:
                self._replaced.add(self.records.pop(key).file)
        self.records[planned.key] = record

    def commit(self) -> None:
        """Only a file whose successor is now listed is deleted, never one that is unknown."""
        path = self._run.analysis_path
        stored = {
            "through_step": self.through_step,
            "core_seconds": self.core_seconds,
            "stepping": self.stepping,
            "records": {key: asdict(record) for key, record in self.records.items()},
        }
        folder.write_record(path / LEDGER, _format(self._run), ledger=stored)
        spent = self._replaced | {name for name in self.files if name.startswith(".partial-")}
        for key, record in self.records.items():
            spent |= {file for frames, file in self._states(key) if frames < record.frames}
        for name in spent - {"", *(record.file for record in self.records.values())}:
            (path / name).unlink(missing_ok=True)
            (path / f"{name}.json").unlink(missing_ok=True)

    def _states(self, key: str) -> list[tuple[int, str]]:
        matches = filter(None, map(_STATE_FILE.fullmatch, self.files))
        return [(int(match[1]), match[0]) for match in matches if match[2] == key]


def _format(run: Run) -> StoredFormat:
    def requests(section: dict[str, Any]) -> dict[str, dict[str, Any]]:
        planned = planned_on(run.settings, AnalysisOptions(**section))
        return {each.name: each.request for each in planned}

    def means(name: str) -> dict[str, Scalar]:
        file = run.analysis_path / name
        return column_means(load_result(file)) if file.is_file() else {}

    return ledger_format(RunFacts(requests, key_of, means))
