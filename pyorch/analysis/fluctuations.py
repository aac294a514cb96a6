"""A public import path. The code is in `observables/fluctuations.py`."""

from pyorch.analysis.observables.fluctuations import fluctuation_exponent

__all__ = ["fluctuation_exponent"]
