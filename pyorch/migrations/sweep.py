"""A sweep's sweep.json, its list of Slurm jobs, and the ledger of each of its runs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from pyorch.formats import Record, StoredFormat


def _sweep_from_1(record: Record) -> Record:
    return {"refine": None, "refinements": {}} | record


def _sweep_from_2(record: Record) -> Record:
    """Each point held all of its settings, and a species' κ did not enter the seeds."""
    points = {name: point | {"seed_rule": 1} for name, point in record["points"].items()}
    return record | {"settings": {}, "points": points}


def _jobs_from_1(record: Record) -> Record:
    """Each run had a job of its own."""
    ids = dict.fromkeys(job.partition("_")[0] for job in record["jobs"].values())
    return {"arrays": [{"id": number} for number in ids]}


SWEEP = StoredFormat("sweep", version=3, migrations={1: _sweep_from_1, 2: _sweep_from_2})
JOBS = StoredFormat("list of jobs", version=2, migrations={1: _jobs_from_1})


@dataclass(frozen=True)
class RunFacts:
    """What only today's analysis can say about the run whose ledger is migrated.

    Attributes:
        requests: For an [analysis] section, the request of each observable, by name.
        key: The key of a registered observable, from its name, options and stride.
        means: The `Scalar` of each column of a table in the run's analysis folder.
    """

    requests: Callable[[Record], dict[str, Record]]
    key: Callable[[str, Record, int], str]
    means: Callable[[str], dict[str, Any]]


def ledger_format(run: RunFacts) -> StoredFormat:
    migrations = {1: partial(_ledger_from_1, run), 2: partial(_ledger_from_2, run)}
    return StoredFormat("sweep", version=3, migrations=migrations)


_STAGEWISE_UNITS = {
    "clusters": dict.fromkeys(
        ("largest_cluster_fraction", "mean_cluster_size", "cluster_polarisation"), "1"
    ),
    "defects": dict.fromkeys(("nematic_defect_density", "polar_defect_density"), "sigma0^-2"),
    "fluctuations": {"number_fluctuation_exponent": "1"},
    "dynamics": {
        "swim_speed": "sigma0/tau",
        "rotational_diffusion": "1/tau",
        "diffusion": "sigma0^2/tau",
    },
}


def _ledger_from_1(run: RunFacts, stored: Record) -> Record:
    """It had one set of options for a fixed set of observables, and results in place of states."""
    old, records = stored["ledger"], {}
    for name, request in run.requests(old["options"]).items():
        record = {"name": name, "request": request, "frames": old["frames"], "is_version_1": True}
        if name == "order":
            record["file"] = f"{old['through_step']}-order.csv"
            record["scalars"] = {
                column: [mean, error, bool(sure), "epsilon" if column == "energy" else "1", "", n]
                for column, (mean, error, _, n, sure) in old["averages"].items()
            }
        elif name in _STAGEWISE_UNITS:
            record["scalars"] = {
                column: _over_stages(old["stages"], column, unit)
                for column, unit in _STAGEWISE_UNITS[name].items()
            }
        else:
            _, dash, types = name.partition("-")
            record["file"] = f"{old['through_step']}-g{dash}{types}.h5"
        records[name] = record
    return {"ledger": {"through_step": old["through_step"], "records": records}}


def _over_stages(stages: list[Record], name: str, unit: str) -> list[Any]:
    """The fields of a `Scalar`: the mean of the stages, and the error from their scatter."""
    known = [(s[name], s["frames"]) for s in stages if math.isfinite(s.get(name, math.nan))]
    frames = sum(count for _, count in known)
    mean = sum(value * count / frames for value, count in known) if known else math.nan
    variance = sum((value - mean) ** 2 * count / frames for value, count in known)
    error = math.sqrt(variance / (len(known) - 1)) if len(known) > 1 else math.nan
    return [mean, error, False, unit, "measured stage by stage by an earlier pyorch", frames]


def _ledger_from_2(run: RunFacts, stored: Record) -> Record:
    """What it had kept of version 1 had no key, and too lenient a verdict on its errors."""
    records = stored["ledger"]["records"]
    for name, record in list(records.items()):
        if not record.pop("is_version_1", False):
            continue
        options = dict(record["request"])
        every = options.pop("every")
        key = run.key(record["name"].partition("-")[0], options, every)
        if key not in records:
            records[key] = records.pop(name)
        means = run.means(record["file"]) if record["name"] == "order" else {}
        for column, now in means.items():
            value, error, _, unit, _, weight = record["scalars"][column]
            is_sure, note = now.reliable, now.note
            if is_sure and now.error > 1.2 * error:
                is_sure, note = False, "an earlier pyorch gave too small an error"
            record["scalars"][column] = [value, error, is_sure, unit, note, weight]
    return stored
