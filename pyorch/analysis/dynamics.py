"""A public import path. The code is in `observables/dynamics.py`."""

from pyorch.analysis.observables.dynamics import transport_coefficients

__all__ = ["transport_coefficients"]
