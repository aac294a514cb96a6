"""What a scheduler needs to know of a sweep's runs, without knowing how results are stored."""

import shutil
from pathlib import Path

from pyorch.errors import PyorchError
from pyorch.lock import is_locked
from pyorch.simulation import RunDirectory, SettingError
from pyorch.sweep import cost, folder
from pyorch.sweep.folder import Run
from pyorch.sweep.ledger import Ledger
from pyorch.sweep.study import Study


def runs_left(sweep: Path, study: Study) -> list[Run]:
    """The unfinished runs, the longest first. Refuses a study that contradicts what is stored."""
    runs = folder.runs_of(sweep, study.points)
    left = [
        run
        for run in runs
        if _holds_only_an_outdated_start(run, study) or not is_finished(run, study)
    ]
    return sorted(left, key=lambda run: -cost.core_seconds_left(run, cost.steps_done(run)))


def record_study(sweep: Path, study: Study) -> None:
    """Make `study` what the sweep wants, or refuse it and change nothing. Hold the sweep's lock."""
    runs = folder.runs_of(sweep, study.points)
    for run in [run for run in runs if _holds_only_an_outdated_start(run, study)]:
        shutil.rmtree(run.path)
    folder.save_study(sweep, study)


def is_finished(run: Run, study: Study) -> bool:
    if not Ledger.of(run, study.analysis).covers(run):
        return False
    return study.analysis.keep_trajectory or len(RunDirectory(run.path)) <= 1


def progress_mark(run: Run, study: Study) -> object:
    """A value that changes whenever work on the run has been saved."""
    return cost.steps_done(run), Ledger.of(run, study.analysis).through_step


def fraction_simulated(run: Run) -> float:
    return min(1.0, cost.steps_done(run) / run.settings.steps)


def core_seconds_left(run: Run) -> float:
    return cost.core_seconds_left(run, cost.steps_done(run))


def _holds_only_an_outdated_start(run: Run, study: Study) -> bool:
    """Whether a run has other settings but never got anywhere. Refuses those that did."""
    if not RunDirectory.exists(run.path):
        return False
    directory = RunDirectory(run.path)
    try:
        run.settings.require_same_physics(directory.settings, run.path)
    except SettingError:
        if directory.step or is_locked(run.analysis_path):
            raise
        return True
    was, wanted = Ledger.stored_options(run), study.analysis.measured()
    changed = [name for name in was if was[name] != wanted.get(name)]
    if changed and len(directory) < len(directory.settings.frame_steps_through(directory.step)):
        raise PyorchError(
            f"{run.path} was analysed with {changed[0]} = {was[changed[0]]}, and its frames have "
            "been dropped. Repeat the earlier [analysis], or use another directory."
        )
    return False
