"""g(Pe, Φ; r, φ1, φ2) as a formula: the paper's form, and one at fixed gap to contact."""

from pyorch.analytic import gap_form, paper_form  # noqa: F401  (each form registers itself)
from pyorch.analytic.fourier import fourier_coefficients
from pyorch.analytic.model import AnalyticG
from pyorch.analytic.scoring import approximation_error

__all__ = ["AnalyticG", "approximation_error", "fourier_coefficients"]
