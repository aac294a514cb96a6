"""The run directory.

Version 1 had a fixed step only. Version 2 added `dt auto`, as a program in the deck.
Version 3 leaves that to fix dt/ellipsoid, and keeps large arrays beside run.json.
"""

from pyorch.formats import Record, StoredFormat

_SCRIPT = "script"

# What a row of energy.csv means by having no such column.
EARLIER_VALUES = {"memory": 0.0}

_AFTER_SCRIPT = """\
# The restart files of pyorch 0.1 do not hold the time.
if "$(is_defined(variable,wanted_dt))" then &
  "reset_timestep $(step) time $(floor(v_from/v_unit)*v_unit*{tick!r})"
"""


def _from_version_1(record: Record) -> Record:
    """It ran whatever start.data held, without comparing that with the settings."""
    return {"start": {"kind": "random"}, "columns": [], **record, "is_start_checked": False}


def _from_version_2(record: Record) -> Record:
    """Its noise came from the seed alone, also where it started from another run."""
    settings, checkpoints = record["settings"], record.get("checkpoints", [])
    launches, columns = record.get("launches", []), record.get("columns", [])
    if settings.get("dt") == "auto":
        columns = [*columns, "memory"]
        launches = [{**launch, "controller": _SCRIPT} for launch in launches]
        checkpoints = [
            {**each, "stepping": {**each["stepping"], "controller": _SCRIPT}}
            for each in checkpoints
        ]
    return {
        "is_start_checked": bool(checkpoints),
        **record,
        "noise_seed": settings["seed"],
        "columns": columns,
        "launches": launches,
        "checkpoints": checkpoints,
    }


RUN_FORMAT = StoredFormat("run directory", 3, {1: _from_version_1, 2: _from_version_2})


def upgraded_auto_state(state: dict[str, str]) -> dict[str, str]:
    """The variables of the file beside a restart file. An old deck may still be run by hand."""
    return {"controller": _SCRIPT, **state}


def resuming_lines(controllers: set[str], tick: float) -> str:
    """What a deck needs after read_restart to continue checkpoints of these controllers."""
    return _AFTER_SCRIPT.format(tick=tick) if _SCRIPT in controllers else ""
