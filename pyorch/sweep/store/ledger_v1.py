"""Version 1 of a run's ledger, which had one set of options for a fixed set of observables."""

import math
from typing import Any

from pyorch.analysis.results import ENERGY, LENGTH, NUMBER, TIME, load_result
from pyorch.analysis.statistics import Scalar, mean_with_error, pool
from pyorch.sweep.store.folder import Run
from pyorch.sweep.study.analysis import ORDER, STRUCTURE, wanted_on
from pyorch.sweep.study.options import AnalysisOptions

_STRUCTURE_UNITS = {
    "clusters": dict.fromkeys(
        ("largest_cluster_fraction", "mean_cluster_size", "cluster_polarisation"), NUMBER
    ),
    "defects": dict.fromkeys(("nematic_defect_density", "polar_defect_density"), f"{LENGTH}^-2"),
    "fluctuations": {"number_fluctuation_exponent": NUMBER},
    "dynamics": {
        "swim_speed": f"{LENGTH}/{TIME}",
        "rotational_diffusion": f"1/{TIME}",
        "diffusion": f"{LENGTH}^2/{TIME}",
    },
}
_STAGEWISE = "measured stage by stage by an earlier pyorch"


def upgraded(stored: dict[str, Any], run: Run) -> dict[str, Any]:
    """The same results as a record for each observable. The files stay as they are."""
    old, records = stored["ledger"], {}
    for wanted in wanted_on(run.settings, AnalysisOptions(**old["options"])):
        record = {"name": wanted.name, "request": wanted.request, "frames": old["frames"]}
        if wanted.name == ORDER:
            record["file"] = f"{old['through_step']}-order.csv"
            record["scalars"] = {
                name: [mean, error, bool(reliable), ENERGY if name == "energy" else NUMBER, "", n]
                for name, (mean, error, _, n, reliable) in old["averages"].items()
            }
        elif wanted.name in STRUCTURE:
            record["scalars"] = {
                name: list(_over_stages(old["stages"], name)._replace(unit=unit))
                for name, unit in _STRUCTURE_UNITS[wanted.name].items()
            }
        else:
            types = wanted.name.removeprefix(wanted.choice.name)
            record["file"] = f"{old['through_step']}-g{types}.h5"
        records[wanted.name] = record | {"is_version_1": True}
    return {"ledger": {"through_step": old["through_step"], "records": records}}


def reviewed_order(run: Run, file: str, numbers: dict[str, Scalar]) -> dict[str, Scalar]:
    """The stored means and errors, with today's stricter verdict on those errors."""
    series, reviewed = load_result(run.analysis_path / file), {}
    for name, stored in numbers.items():
        now = Scalar.of(mean_with_error(series[name]))
        if now.reliable and now.error > 1.2 * stored.error:
            now = now._replace(reliable=False, note="an earlier pyorch gave too small an error")
        reviewed[name] = stored._replace(reliable=now.reliable, note=now.note)
    return reviewed


def _over_stages(stages: list[dict[str, float]], name: str) -> Scalar:
    known = [stage for stage in stages if math.isfinite(stage.get(name, math.nan))]
    parts = [Scalar(stage[name], weight=stage["frames"]) for stage in known]
    pooled = pool(parts or [Scalar.unknown("")])
    return pooled._replace(reliable=False, note=_STAGEWISE)
