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
    "order_parameters": "analysis.observables.order",
    "order_fields": "analysis.geometry.fields",
    "time_averages": "analysis.statistics",
    "pair_distribution": "analysis.observables.pairdist",
    "radial_distribution": "analysis.observables.radial",
    "measure_pairs": "analysis.pair_counts.choice",
    "PairBins": "analysis.pair_counts.bins",
    "OrderParameters": "analysis.observables.order",
    "PairDistribution": "analysis.observables.pairdist",
    "RadialDistribution": "analysis.observables.radial",
    "save_result": "analysis.results",
    "load_result": "analysis.results",
    "find_clusters": "analysis.observables.clusters",
    "find_defects": "analysis.observables.defects",
    "measure_dynamics": "analysis.observables.dynamics",
    "number_fluctuations": "analysis.observables.fluctuations",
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
