"""Simulate and analyse active Brownian ellipsoids."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use: `import lammps` imports this package to find the plugin, and must stay fast.
_HOME = {
    "PyorchError": "errors",
    "PyorchWarning": "errors",
    "Shape": "model.particle",
    "Friction": "model.particle",
    "RunSettings": "simulation",
    "RunDirectory": "simulation",
    "Species": "simulation",
    "diagnose": "simulation",
    "run": "simulation",
    "write_deck": "simulation",
    "read": "trajectory",
    "describe": "trajectory.summary",
    "export": "trajectory.ovito",
    "to_universe": "trajectory.universe",
    "order_parameters": "analysis.order",
    "order_fields": "analysis.fields",
    "time_averages": "analysis.statistics",
    "pair_distribution": "analysis.pairdist",
    "radial_distribution": "analysis.radial",
    "measure_pairs": "analysis.pairs",
    "PairBins": "analysis.bins",
    "OrderParameters": "analysis.order",
    "PairDistribution": "analysis.pairdist",
    "RadialDistribution": "analysis.radial",
    "save_result": "analysis.results",
    "load_result": "analysis.results",
    "find_clusters": "analysis.clusters",
    "find_defects": "analysis.defects",
    "measure_dynamics": "analysis.dynamics",
    "number_fluctuations": "analysis.fluctuations",
    "plot": "figures.pictures",
    "run_demo": "demo",
    "AnalyticG": "analytic",
    "fourier_coefficients": "analytic",
    "approximation_error": "analytic",
    "fit_sweep": "sweep.fitting",
    "run_sweep": "sweep",
    "submit_sweep": "sweep",
    "estimate_sweep": "sweep",
    "Sweep": "sweep",
    "state_table": "sweep.report",
    "write_report": "sweep.report",
}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'pyorch' has no attribute {name!r}")
    return getattr(import_module(f"pyorch.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
