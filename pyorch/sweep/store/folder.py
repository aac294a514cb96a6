"""The sweep directory: sweep.json says what is wanted, and runs/POINT/REPEAT holds each run."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pyorch import files
from pyorch.errors import PyorchError
from pyorch.formats import StoredFormat
from pyorch.simulation import RunSettings
from pyorch.sweep.study.loading import Refinements, Study
from pyorch.sweep.study.options import AnalysisOptions, RefineOptions
from pyorch.sweep.study.points import Point
from pyorch.sweep.study.sections import EngineOptions, SlurmOptions

# Version 2 added keys to sweep.json. The ledger of each run has a migration of its own.
FORMAT = StoredFormat("sweep", version=2)
MANIFEST = "sweep.json"
STUDY_COPY = "study-as-run.toml"
TABLE = "table.csv"


@dataclass(frozen=True)
class Run:
    """One repeat of one point."""

    sweep: Path
    point: Point
    repeat: int

    @property
    def name(self) -> str:
        return f"{self.point.name}/{self.repeat}"

    @property
    def settings(self) -> RunSettings:
        return self.point.run_settings(self.repeat)

    @property
    def path(self) -> Path:
        return self.sweep / "runs" / self.name

    @property
    def analysis_path(self) -> Path:
        """Its lock is held by whoever works on this run."""
        return self.path / "analysis"

    @property
    def failure_file(self) -> Path:
        return self.path / "failure.txt"


def runs_of(sweep: Path, points: list[Point]) -> list[Run]:
    return [Run(sweep, point, repeat) for point in points for repeat in range(1, point.repeats + 1)]


def read_record(file: Path, stored_format: StoredFormat = FORMAT) -> dict[str, Any]:
    """One of the sweep's own JSON files."""
    try:
        record = json.loads(files.read_user_text(file, max_bytes=10**9))
        return stored_format.upgrade(record, record["format"], file)
    except (ValueError, KeyError, TypeError):
        raise PyorchError(f"{file} is damaged. Restore it, or delete it and run again.") from None


def write_record(file: Path, **content: Any) -> None:
    files.write_text(file, json.dumps({"format": FORMAT.version, **content}, indent=1) + "\n")
    files.sync_to_disk(file.parent)


def save_study(sweep: Path, study: Study) -> None:
    if study.text:
        files.write_text(sweep / STUDY_COPY, study.text)
    for choice in study.analysis.observables:
        choice.keep_copy(sweep)
    write_record(
        sweep / MANIFEST,
        analysis=study.analysis.model_dump(),
        engine=study.engine.model_dump(),
        slurm=study.slurm.model_dump(),
        refine=study.refine and study.refine.model_dump(),
        refinements=asdict(study.refinements),
        points={
            point.name: {
                "repeats": point.repeats,
                "settings": point.settings.model_dump(mode="json"),
            }
            for point in study.points
        },
    )


def saved_study(sweep: Path) -> Study:
    with _manifest(sweep) as record:
        return Study(
            [
                Point(name, RunSettings(**point["settings"]), point["repeats"])
                for name, point in record["points"].items()
            ],
            AnalysisOptions(**record["analysis"]),
            EngineOptions(**record["engine"]),
            SlurmOptions(**record["slurm"]),
            RefineOptions(**record["refine"]) if record.get("refine") else None,
            Refinements(**record.get("refinements", {})),
        )


def saved_analysis(sweep: Path) -> AnalysisOptions:
    """Much quicker than `saved_study`."""
    with _manifest(sweep) as record:
        return AnalysisOptions(**record["analysis"])


@contextmanager
def _manifest(sweep: Path) -> Iterator[dict[str, Any]]:
    if not (sweep / MANIFEST).is_file():
        raise PyorchError(
            f"{sweep} is not a sweep directory: it has no {MANIFEST}. Give the directory that "
            "`pyorch sweep` wrote."
        )
    try:
        yield read_record(sweep / MANIFEST)
    except (KeyError, TypeError, AttributeError):
        raise PyorchError(
            f"{sweep / MANIFEST} is damaged. Delete it, and run the sweep again."
        ) from None


def default_directory(study_file: files.PathLike) -> Path:
    """Beside the study file, under its name."""
    file = Path(study_file)
    return file.with_suffix("") if file.suffix else file.with_name(f"{file.name}-sweep")
