"""Pair distributions that are known exactly."""

import numpy as np
import xarray as xr

from pyorch.analytic.radial_forms import FORMS

GRID = [(pe, phi) for pe in (2, 3, 5, 9, 16) for phi in (0.05, 0.12, 0.2, 0.28)]


def contact(phi1, phi2, kappa):
    """σ as the paper prints it, times the width."""
    p, q, c = np.cos(phi1), np.cos(phi1 - phi2), np.cos(phi2)
    chi = (kappa**2 - 1) / (kappa**2 + 1)
    h = 1 - chi / 2 * ((p + q) ** 2 / (1 + chi * c) + (p - q) ** 2 / (1 - chi * c))
    return kappa ** (-1 / 3) / np.sqrt(h)


def measured(bins, g, counts=None):
    axes = ("r", "phi1", "phi2")
    centres = (bins.r_edges[1:] + bins.r_edges[:-1]) / 2
    counts = np.rint(1e4 * np.abs(g)).astype(int) if counts is None else counts
    return xr.Dataset(
        {"g": (axes, g), "counts": (axes, counts)}, {"r": centres, "r_edges": bins.r_edges}
    )


def averaged(function, bins, points=5):
    """Brute force: the mean of the function at evenly spread points in each bin."""
    r, phi1, phi2 = (
        (edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(points) + 0.5) / points).ravel()
        for edges in (bins.r_edges, bins.phi1_edges, bins.phi2_edges)
    )
    values = function(r[:, None, None], phi1[:, None], phi2) * r[:, None, None]
    blocks = values.reshape(bins.shape[0], points, bins.shape[1], points, bins.shape[2], points)
    return blocks.mean(axis=(1, 3, 5)) / r.reshape(-1, points).mean(axis=1)[:, None, None]


def known_coefficients():
    """A table in the paper's form, with every parameter depending on Pe and Φ."""
    rows = []
    for form in FORMS.values():
        typical = {
            "a": 0.6,
            "mu": 1.0,
            "sigma": 0.12,
            "lambda": 2.5,
            "l1": 1.3,
            "l2": 1.9,
            "l3": 2.6,
        }
        typical |= {"a1": 0.4, "mu1": 1.0, "sigma1": 0.1, "a2": -0.5, "mu2": 1.7, "sigma2": 0.3}
        typical |= (
            {"l1": -3.0, "l2": 2.6}
            if form.quadratic
            else {"l1": 9.0}
            if form.peak == "step"
            else {}
        )
        for name in form.parameters:
            row = np.zeros(20)
            row[[2, 1, 7, 8]] = typical[name] * np.array([1, 0.08, 0.1, -0.02])
            rows.append(row)
    return np.array(rows)
