"""What a scheduler needs to know of a sweep's runs, without knowing how results are stored."""

import shutil
import warnings
from collections import Counter
from pathlib import Path

from pyorch.errors import PyorchWarning
from pyorch.simulation import RunDirectory, SettingError
from pyorch.sweep.store import cost, folder
from pyorch.sweep.store.backlog import Backlog
from pyorch.sweep.store.claims import is_in_work
from pyorch.sweep.store.folder import Run
from pyorch.sweep.store.ledger import Ledger
from pyorch.sweep.store.placement import placed
from pyorch.sweep.study.loading import Study


def runs_left(sweep: Path, study: Study) -> list[Run]:
    """The unfinished runs, the longest first. Refuses a study that contradicts what is stored."""
    runs = folder.runs_of(sweep, placed(sweep, study).points)
    left = [
        run
        for run in runs
        if _holds_only_an_outdated_start(run) or not _is_finished(_checked(run, study), study)
    ]
    return sorted(left, key=lambda run: -cost.core_seconds_left(run))


def record_study(sweep: Path, study: Study) -> None:
    """Make `study` what the sweep wants, or refuse it and change nothing. Hold the sweep's lock."""
    study = placed(sweep, study)
    outdated, lost = [], Counter[str]()
    for run in folder.runs_of(sweep, study.points):
        if _holds_only_an_outdated_start(run):
            outdated.append(run)
        else:
            lost.update(wanted.name for wanted in _checked(run, study).lost)
    for name, count in lost.items():
        warnings.warn(
            f"{name} cannot be measured on {count:,} runs, whose frames have been dropped. Their "
            "cells stay empty. To fill them, delete those runs' folders, or use another directory.",
            PyorchWarning,
            stacklevel=2,
        )
    for run in outdated:
        shutil.rmtree(run.path)
    folder.save_study(sweep, study)


def is_finished(run: Run, study: Study) -> bool:
    return _is_finished(Backlog(run, study.analysis), study)


def progress_mark(run: Run, study: Study) -> object:
    """A value that changes whenever work on the run has been saved."""
    records = Ledger.of(run).records
    return cost.steps_done(run), {key: record.frames for key, record in records.items()}


def _checked(run: Run, study: Study) -> Backlog:
    backlog = Backlog(run, study.analysis)
    backlog.require_consistent()
    return backlog


def _is_finished(backlog: Backlog, study: Study) -> bool:
    has_old_frames = backlog.directory is not None and backlog.dropped < backlog.total - 1
    return backlog.is_empty and (study.analysis.keep_trajectory or not has_old_frames)


def _holds_only_an_outdated_start(run: Run) -> bool:
    """Whether a run has other settings but never got anywhere. Refuses those that did."""
    if not RunDirectory.exists(run.path):
        return False
    directory = RunDirectory(run.path)
    try:
        run.settings.require_same_physics(directory.settings, run.path)
    except SettingError:
        if directory.step or is_in_work(run):
            raise
        return True
    return False
