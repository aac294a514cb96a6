"""The shipped model's integrals against direct sums from other runs, and what follows from them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyorch
from pyorch.model.mean_field import QUANTITIES, Swimmer

# The second file has the upper corners of the region at κ 3, from inputs/analytic-test.toml.
FILES = [Path(__file__).parents[1] / "data" / f"mean_field{end}.csv" for end in ("", "_edge")]
DIRECT = pd.concat(map(pd.read_csv, FILES)).to_dict("records")


@pytest.fixture(scope="module")
def model():
    return pyorch.AnalyticG.load()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("direct", DIRECT, ids=lambda row: "{kappa}-{pe}-{phi}".format(**row))
def test_the_integrals_are_as_accurate_as_the_manual_says(model, direct):
    """1 %, or 2 % for the couplings, or two standard errors. The speed is judged by its loss."""
    found = model.mean_field(pe=direct["pe"], phi=direct["phi"], kappa=direct["kappa"])
    for name in QUANTITIES:
        scale = direct[name] - (Swimmer.of(direct["kappa"]).free_speed if "speed" in name else 0)
        limit = max((0.02 if "coupling" in name else 0.01) * abs(scale), 1e-12)
        assert abs(found[name] - direct[name]) < max(limit, 2 * direct[f"{name}_error"]), name


@pytest.mark.parametrize(("kappa", "pe", "phi"), [(3, 8.4, 0.2), (3, 3.4, 0.32), (3, 12, 0.12)])
def test_the_model_warns_where_its_integrals_miss(model, kappa, pe, phi):
    state = {"kappa": kappa, "pe": pe, "phi": phi}
    with pytest.warns(pyorch.PyorchWarning, match="several percent off"):
        warned = model.mean_field(**state)
    with pytest.warns(pyorch.PyorchWarning, match="outside the region"):
        model(1.2, 0.0, 3.0, **state)
    assert warned.equals(model.mean_field(**state, extrapolate=True))
    with pytest.raises(pyorch.PyorchError, match="outside the region"):
        model.mean_field(**state | {"phi": phi + 0.06})


def test_a_mode_begins_to_grow_on_its_line(model):
    lines = pyorch.instability_lines(model, pe=[14, 256]).set_index(["mode", "pe"])
    for mode, n in (("polar", 1), ("nematic", 2)):
        onset = lines.loc[mode, 14]
        field = model.mean_field(pe=14, phi=onset["phi"])
        assert field[f"{mode}_coupling"] == pytest.approx(n * field["rotational_diffusion"], 2e-3)
        assert not onset["extrapolated"]
        assert lines.loc[(mode, 256), "extrapolated"]
        assert 0 < lines.loc[(mode, 256), "phi"] < 0.02


def test_spheres_have_only_the_density_mode(model):
    onsets = pyorch.instability_lines(model, kappa=1, pe=50).set_index("mode")["phi"]
    assert np.isnan(onsets[["polar", "nematic"]]).all()
    assert 0.2 < onsets["density"] < 0.7
