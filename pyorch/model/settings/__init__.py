"""The settings of a run, and what follows from them."""

from pyorch.model.settings.run import MAX_INTERVAL, RunSettings, departures, non_uniform

__all__ = ["MAX_INTERVAL", "RunSettings", "departures", "non_uniform"]
