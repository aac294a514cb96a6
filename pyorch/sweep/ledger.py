"""How far a run has been analysed, and the averages so far.

The results of each stage go to new files. Replacing analysis/state.json is the one act that makes
them count, so after a crash no frame is missing or counted twice.
"""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from pyorch.errors import PyorchError
from pyorch.sweep.folder import Run, read_record, write_record
from pyorch.sweep.options import AnalysisOptions

_STATE = "state.json"
ORDER = "order.csv"


def pairs_name(types: tuple[int, int] | None) -> str:
    return "g.h5" if types is None else f"g-{types[0]}-{types[1]}.h5"


@dataclass
class Ledger:
    options: dict[str, Any]
    through_step: int = 0
    frames: int = 0
    averages: dict[str, list[float]] = field(default_factory=dict)  # the fields of an Estimate
    stages: list[dict[str, float]] = field(default_factory=list)  # structure, and `frames`

    @classmethod
    def of(cls, run: Run, options: AnalysisOptions) -> "Ledger":
        """Empty if the run has not been analysed with these options."""
        file, empty = run.analysis_path / _STATE, cls(options.measured())
        if not file.is_file():
            return empty
        try:
            stored = cls(**read_record(file)["ledger"])
        except (KeyError, TypeError):
            raise PyorchError(f"{file} is damaged. Delete it, and run the sweep again.") from None
        return stored if stored.options == empty.options else empty

    @staticmethod
    def stored_options(run: Run) -> dict[str, Any]:
        file = run.analysis_path / _STATE
        return dict(read_record(file)["ledger"]["options"]) if file.is_file() else {}

    @staticmethod
    def forget(run: Run) -> None:
        (run.analysis_path / _STATE).unlink(missing_ok=True)

    def file(self, run: Run, name: str) -> Path:
        return run.analysis_path / f"{self.through_step}-{name}"

    def commit(self, run: Run) -> None:
        write_record(run.analysis_path / _STATE, ledger=asdict(self))
        for file in (*run.analysis_path.glob("[0-9]*"), *run.analysis_path.glob(".partial-*")):
            if not file.name.startswith(f"{self.through_step}-"):
                file.unlink()

    def covers(self, run: Run) -> bool:
        return self.through_step >= run.settings.steps
