"""The sweep directory: sweep.json says what is wanted, and runs/POINT/REPEAT holds each run."""

import json
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pyorch import files
from pyorch.errors import PyorchError
from pyorch.formats import Record, StoredFormat
from pyorch.migrations.sweep import SWEEP
from pyorch.simulation import RunSettings
from pyorch.sweep.study.analysis import AnalysisOptions
from pyorch.sweep.study.loading import Refinements, Study
from pyorch.sweep.study.points import Point
from pyorch.sweep.study.sections import EngineOptions, RefineOptions, SlurmOptions

MANIFEST = "sweep.json"
# What [refine] has added stands in no study file, so its record is kept twice.
SPARE_MANIFEST = "sweep-spare.json"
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

    @cached_property
    def settings(self) -> RunSettings:
        return self.point.run_settings(self.repeat)

    @cached_property
    def path(self) -> Path:
        return self.sweep / f"runs/{self.name}"

    @cached_property
    def analysis_path(self) -> Path:
        """Its lock is held by whoever works on this run."""
        return self.sweep / f"runs/{self.name}/analysis"

    @property
    def failure_file(self) -> Path:
        return self.path / "failure.txt"

    @property
    def job_file(self) -> Path:
        """Names the Slurm job that took up the run last, until the run is finished."""
        return self.path / "job.txt"

    def share_arrays(self) -> None:
        """Link the long values of its settings from the sweep, so that they take space once."""
        stored = json.dumps(files.set_aside(self.point.values, self.sweep))
        for array in self.sweep.glob(f"{files.ARRAYS}/*"):
            if array.name in stored:
                with suppress(OSError):  # the run then writes its own
                    (self.path / files.ARRAYS).mkdir(parents=True, exist_ok=True)
                    os.link(array, self.path / files.ARRAYS / array.name)


def runs_of(sweep: Path, points: list[Point]) -> list[Run]:
    return [Run(sweep, point, repeat) for point in points for repeat in range(1, point.repeats + 1)]


def read_note(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8", errors="replace").strip()
    except FileNotFoundError:
        return ""


@contextmanager
def reading(file: Path, stored_format: StoredFormat, if_deleted: str) -> Iterator[Record]:
    """One of the sweep's JSON files. Whatever cannot be made of its content counts as damage."""
    try:
        record = json.loads(file.read_bytes())
        yield stored_format.upgrade(record, record["format"], file)
    except OSError as error:
        raise PyorchError(f"Cannot read {file}: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise PyorchError(
            f"{file} is damaged. Restore it, or delete it and repeat the sweep command: "
            f"{if_deleted}."
        ) from None


def write_record(file: Path, stored_format: StoredFormat, **content: Any) -> None:
    record = {"format": stored_format.version, **content}
    files.write_text(file, json.dumps(record, indent=1) + "\n")
    files.sync_to_disk(file.parent)


def save_study(sweep: Path, study: Study) -> None:
    """The settings that all points share are stored once, and each point has the rest."""
    if study.text:
        files.write_text(sweep / STUDY_COPY, study.text)
    for listed in study.analysis.observables:
        listed.keep_copy(sweep)
    shared = {
        name: value
        for name, value in study.points[0].values.items()
        if all(point.values.get(name, ...) == value for point in study.points)
    }
    points = {
        point.name: {
            "repeats": point.repeats,
            "seed_rule": point.seed_rule,
            "settings": {name: each for name, each in point.values.items() if name not in shared},
        }
        for point in study.points
    }
    record = {
        "analysis": study.analysis.model_dump(),
        "engine": study.engine.model_dump(),
        "slurm": study.slurm.model_dump(),
        "refine": study.refine and study.refine.model_dump(),
        "refinements": asdict(study.refinements),
    } | files.set_aside({"settings": shared, "points": points}, sweep)
    write_record(sweep / MANIFEST, SWEEP, **record)
    if study.refinements != Refinements():
        write_record(sweep / SPARE_MANIFEST, SWEEP, **record)
    else:
        (sweep / SPARE_MANIFEST).unlink(missing_ok=True)


def reading_manifest(sweep: Path, manifest: str = MANIFEST) -> AbstractContextManager[Record]:
    if not (sweep / manifest).is_file():
        raise PyorchError(
            f"{sweep} is not a sweep directory: it has no {manifest}. Give the directory that "
            "`pyorch sweep` wrote."
        )
    return reading(sweep / manifest, SWEEP, "the runs keep their results")


def saved_study(sweep: Path, manifest: str = MANIFEST, only: str | None = None) -> Study:
    """With `only`, it has just the point of that name, which is quicker."""
    with reading_manifest(sweep, manifest) as record:
        if only is not None:
            record["points"] = {only: record["points"][only]} if only in record["points"] else {}
        if (sweep / files.ARRAYS).is_dir():
            record = files.bring_back(record, sweep)
        shared = record["settings"]
        return Study(
            [
                Point(name, shared | point["settings"], point["repeats"], point["seed_rule"])
                for name, point in record["points"].items()
            ],
            AnalysisOptions(**record["analysis"]),
            EngineOptions(**record["engine"]),
            SlurmOptions(**record["slurm"]),
            record["refine"] and RefineOptions(**record["refine"]),
            Refinements(**record["refinements"]),
        )


def default_directory(study_file: files.PathLike) -> Path:
    """Beside the study file, under its name."""
    file = Path(study_file)
    return file.with_suffix("") if file.suffix else file.with_name(f"{file.name}-sweep")
