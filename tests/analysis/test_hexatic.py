from dataclasses import replace

import freud
import numpy as np
import pytest
from analysis.configurations import PAPER, frame_of, ideal_gas

import pyorch
from pyorch import Box


def order(frame):
    return (
        pyorch.measure("hexatic", [frame])
        .result()
        .iloc[0][["hexatic_local", "hexatic_global"]]
        .tolist()
    )


def test_a_triangular_lattice_is_perfect_in_its_own_cell_and_in_a_window():
    cell = np.array([[1, 0], [0.5, 0.75**0.5]])
    sites = np.indices((12, 12)).reshape(2, -1).T @ cell
    vectors = np.eye(3)
    vectors[:2, :2] = 12 * cell
    assert order(frame_of(sites, None, Box(np.zeros(3), vectors))) == pytest.approx([1, 1])

    window = Box.orthogonal(5, 6, periodic=(False, False, True), origin=(5.1, 2.1, 0))
    seen = sites[np.all(np.abs(window.fractional(sites) - 0.5) < 0.5, axis=1)]
    view = replace(PAPER, field_of_view=True)
    assert order(frame_of(seen, None, window, context=view)) == pytest.approx([1, 1])


def test_freud_agrees_on_a_gas():
    frame = ideal_gas(1, 500, Box.orthogonal(30, 20))
    peer = freud.order.Hexatic(6)
    peer.compute(
        (freud.Box(30, 20, is2D=True), frame.positions - [15, 10, 0]), {"num_neighbors": 6}
    )
    psi = peer.particle_order
    assert order(frame) == pytest.approx([np.abs(psi).mean(), abs(psi.mean())], abs=1e-5)
