import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyorch import Shape
from pyorch.analysis.diagram.states import Override, Thresholds, classify_states, locate_minima
from pyorch.analysis.geometry.uncorrelated import local_levels
from pyorch.errors import PyorchError

# A constructed diagram: Φ across, Pe down.
POLAR_LOCAL = """
pe   0.1  0.2  0.3  0.5  0.7
2    0.40 0.29 0.24 0.18 0.20
4    0.41 0.31 0.27 0.29 0.31
16   0.47 0.40 0.43 0.45 0.46
64   0.90 0.85 0.65 0.60 0.55
"""
ENERGY = """
pe   0.1  0.2  0.3  0.5  0.7
2    0.15 0.35 0.60 1.50 3.50
4    0.11 0.26 0.46 1.10 2.90
16   0.09 0.23 0.50 1.40 2.60
64   0.20 0.40 0.90 2.50 4.00
"""


def stacked(text):
    grid = pd.read_csv(io.StringIO(text), sep=r"\s+", index_col="pe").rename(columns=float)
    return grid.rename_axis(columns="phi").stack()


def diagram(error=0.002):
    table = pd.DataFrame({"polar_local": stacked(POLAR_LOCAL), "energy": stacked(ENERGY)})
    return table.reset_index().assign(polar_local_error=error, energy_error=error)


def candidates(points, **options):
    return classify_states(points, **options).set_index(["pe", "phi"])["candidates"]


def test_each_rule_draws_its_border():
    states = classify_states(diagram()).pivot(index="pe", columns="phi", values="state")
    assert states.to_numpy().tolist() == [
        ["disorder", "disorder", "disorder", "undecided", "local_polar"],
        ["disorder", "disorder", "undecided", "undecided", "local_polar"],
        ["disorder", "undecided", "clusters", "clusters", "undecided"],
        ["flocks", "flocks", "clusters", "clusters", "clusters"],
    ]


def test_a_point_on_a_border_keeps_the_states_on_either_side():
    found = candidates(diagram())
    assert found[2, 0.5] == "disorder or local_polar"
    assert found[16, 0.2] == "disorder or local_polar or clusters"
    assert found[16, 0.7] == "local_polar or clusters"


def test_large_errors_decide_nothing():
    assert set(classify_states(diagram(error=1.0))["state"]) == {"undecided"}


def test_the_flock_level_is_a_setting_and_respects_errors():
    assert candidates(diagram(), thresholds=Thresholds(flock_level=0.87))[64, 0.2] == "clusters"
    at_level = candidates(diagram(), thresholds=Thresholds(flock_level=0.851))
    assert at_level[64, 0.2] == "clusters or flocks"


def test_a_very_dilute_gas_is_no_flock():
    gas = pd.DataFrame({"pe": 2, "phi": [0.005, 0.1], "polar_local": [0.93, 0.4]})
    assert classify_states(gas)["state"][0] == "disorder"


def test_the_ceiling_of_disorder_is_twice_what_uncorrelated_particles_give():
    for dimension in (2, 3):
        level = local_levels(Shape.from_kappa(2), 0.3, dimension)[0] * 0.3**0.5
        ceiling = Thresholds().in_dimension(dimension).disorder_ceiling
        assert ceiling == pytest.approx(2 * level, rel=0.04)
    assert Thresholds(disorder_ceiling=0.25).in_dimension(3).disorder_ceiling == 0.25


def test_in_space_an_ordered_point_is_no_disorder_because_order_falls_along_phi():
    """Uncorrelated particles would have 0.13, 0.094 and 0.076."""
    cut = pd.DataFrame({"pe": 128, "phi": [0.1, 0.2, 0.3], "polar_local": [0.38, 0.25, 0.14]})
    found = candidates(cut, thresholds=Thresholds().in_dimension(3))
    assert found[128, 0.1] != "disorder" != found[128, 0.2]


def test_one_high_pe_alone_is_not_mistaken_for_disorder():
    row = diagram().query("pe == 64")
    assert set(classify_states(row)["state"]) == {"undecided"}
    with_global = classify_states(row.assign(polar_global=[0.8, 0.7, 0.3, 0.2, 0.1]))
    assert list(with_global["state"]) == ["flocks", "flocks", *["undecided"] * 3]
    assert set(with_global["candidates"][2:]) == {"local_polar or clusters"}


@pytest.mark.parametrize("column", ["polar_local", "polar_local_error"])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_point_without_results_is_undecided_and_skipped(column, value):
    points = diagram()
    points.loc[1, column] = value
    states = classify_states(points)["state"]
    assert states[1] == "undecided"
    assert states.drop(1).equals(classify_states(diagram())["state"].drop(1))


def test_aspect_ratios_are_classified_apart():
    falling = diagram().assign(kappa=1.0, polar_local=lambda t: 0.1 / np.sqrt(t.phi))
    both = classify_states(pd.concat([diagram().assign(kappa=2.0), falling]))
    assert list(both["state"][:20]) == list(classify_states(diagram())["state"])
    assert list(both["state"][20:]) == [*["disorder"] * 4, "undecided"] * 4


def test_phase_separation_needs_two_densities_and_an_unpolarised_dense_phase():
    points = pd.DataFrame(
        {
            "kappa": [1, 1.05, 1.1, 1.2, 2],
            "phi_dilute": [0.1, 0.1, 0.45, np.nan, 0.05],
            "phi_dense": [0.9, 0.9, 0.55, np.nan, 0.85],
            "dense_polarisation": [0.15, 0.295, 0.2, np.nan, 0.7],
            "dense_polarisation_error": 0.01,
        }
    ).assign(pe=50, phi=0.5, polar_local=0.2)
    states = classify_states(points)
    assert list(states["state"] == "phase_separated") == [True, False, False, False, False]
    may_be = states["candidates"].str.contains("phase_separated")
    assert list(may_be) == [True, True, False, False, False]
    strict = classify_states(points, Thresholds(dense_polarisation=0.1))
    assert not strict["candidates"].str.contains("phase_separated").any()


def test_an_override_changes_its_own_point_only():
    before = classify_states(diagram())
    override = Override(pe=16, phi=0.2, state="disorder", note="Looks uniform.")
    after = classify_states(diagram(), overrides=[override])
    (changed,) = after[after["state"] != before["state"]].itertuples()
    assert (changed.pe, changed.phi, changed.state) == (16, 0.2, "disorder")
    assert changed.overridden
    assert changed.reason.endswith("Looks uniform.")
    assert after["candidates"].equals(before["candidates"])


def test_an_override_must_match_a_point():
    with pytest.raises(PyorchError, match=r"pe = 17, phi = 0.2 matches no state point"):
        classify_states(diagram(), overrides=[Override(pe=17, phi=0.2, state="flocks")])


def test_minima_are_located_between_their_neighbours():
    minima = locate_minima(diagram())
    along_phi = minima.query("along == 'phi'").set_index("pe")
    assert list(along_phi.index) == [2, 4, 16]
    assert list(along_phi.loc[16, ["phi", "low", "high"]]) == pytest.approx([0.22, 0.1, 0.3])
    along_pe = minima.query("along == 'pe'").set_index("phi")
    # Energies 2.9, 2.6, 4.0 at log4 Pe = 1, 2, 3.
    assert along_pe.loc[0.7, "pe"] == pytest.approx(4 ** (2 - 0.55 / 1.7))


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (diagram().drop(columns="polar_local"), "without the column polar_local"),
        (pd.concat([diagram(), diagram()]), "Pool the repeats"),
        (diagram().assign(pe=-1), "positive"),
        (diagram().assign(energy="high"), "energy must hold numbers"),
    ],
)
def test_unusable_tables_are_refused(points, message):
    with pytest.raises(PyorchError, match=message):
        classify_states(points)


def test_an_empty_table_stays_empty():
    assert classify_states(diagram()[:0]).empty
    assert locate_minima(diagram()[:0]).empty


@given(st.integers(0, 2**32 - 1))
def test_any_data_leave_a_candidate_whatever_the_row_order(seed):
    random = np.random.default_rng(seed)
    points = diagram(error=0.05).assign(polar_local=random.random(20), energy=random.random(20))
    points = points.sample(random.integers(1, 21), random_state=random)
    found = candidates(points)
    assert (found != "").all()
    assert found.sort_index().equals(candidates(points.sort_index()))
