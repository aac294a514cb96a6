"""The flow keyword of fix brownian/ellipsoid."""

import numpy as np
import pytest
from plugin.system import MOVE, random_directions

STILL = f"{MOVE} 0 1 1 2 3"
CLOSED = {2: "boundary f f p", 3: "boundary f f f"}
# As LAMMPS and as numpy read it. Together they use every operation that has a slope.
FLOWS = {
    "3*y": lambda x, y, z: 3 * y,
    "2": lambda x, y, z: 2 + 0 * x,
    "v_k*sin(x/2)*cos(y-z)": lambda x, y, z: -1.5 * np.sin(x / 2) * np.cos(y - z),
    "exp(-(x^2+y^2)/50)/(2+z^4/99)": lambda x, y, z: np.exp(-(x**2 + y**2) / 50) / (2 + z**4 / 99),
    "sqrt(1+abs(x*y))-x^1": lambda x, y, z: np.sqrt(1 + np.abs(x * y)) - x,
    "atan2(y,x+11)+(x>0)*y": lambda x, y, z: np.arctan2(y, x + 11) + (x > 0) * y,
    "(x+11)^(y/9)+(x+20)%(7+y/9)": lambda x, y, z: (x + 11) ** (y / 9) + (x + 20) % (7 + y / 9),
    "ln(x+11)*log(y+11)+tan(z/9+x/99)": lambda x, y, z: (
        np.log(x + 11) * np.log10(y + 11) + np.tan(z / 9 + x / 99)
    ),
    "asin(x/11)*acos(y/11)+atan(x*z+y)": lambda x, y, z: (
        np.arcsin(x / 11) * np.arccos(y / 11) + np.arctan(x * z + y)
    ),
}


def jeffery(functions, x, u, kappa):
    """The velocity and du/dt, with the gradient from finite differences."""

    def flow(x):
        return np.stack([function(*x.T) for function in functions], axis=1)

    gradient = np.stack([(flow(x + h) - flow(x - h)) / 2e-6 for h in 1e-6 * np.eye(3)], axis=-1)
    strain, spin = (gradient + gradient.mT) / 2, (gradient - gradient.mT) / 2
    beta = np.reshape((kappa**2 - 1) / (kappa**2 + 1), (-1, 1))
    stretch = np.einsum("nij,nj->ni", strain, u)
    stretch -= np.sum(stretch * u, axis=1, keepdims=True) * u
    return flow(x), np.einsum("nij,nj->ni", spin, u) + beta * stretch


@pytest.mark.every_lammps
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("opaque", ["", "+0*id"], ids=["translated", "by LAMMPS"])
def test_one_step_follows_jefferys_equation(system, dimension, opaque):
    rng, dt, texts = np.random.default_rng(dimension), 1e-7, list(FLOWS)
    types = rng.integers(1, 3, 150)
    commands = f"""
        pair_style gayberne/wca
        pair_coeff 1 1 0 1 1.5 0.5
        pair_coeff 2 2 0 1 1 1
        timestep {dt}
        variable k equal -1.5
        {STILL} flow v_w0 v_w1 {"v_w2" if dimension == 3 else 0}
    """
    x, u = rng.uniform(-9, 9, (150, dimension)), random_directions(rng, 150, dimension)
    options = {"types": types, "dimension": dimension, "box": 20, "before": CLOSED[dimension]}
    made = system(x, u, commands, **options)
    for first in range(len(texts)):
        chosen = [texts[(first + 2 * k) % len(texts)] for k in range(dimension)]
        made.do("\n".join(f"variable w{k} atom {text}{opaque}" for k, text in enumerate(chosen)))
        x, u = made.get("x"), made.get("mu")
        functions = [*(FLOWS[text] for text in chosen), lambda x, y, z: 0 * x][:3]
        if dimension == 2:
            functions = [lambda x, y, z, f=f: f(x, y, 0 * z) for f in functions]
        velocity, turning = jeffery(functions, x, u, np.where(types == 1, 3, 1))
        made.do("run 1 post no")
        assert (made.get("x") - x) / dt == pytest.approx(velocity, abs=1e-6), chosen
        assert (made.get("mu") - u) / dt == pytest.approx(turning, abs=1e-4), chosen


@pytest.mark.parametrize("kappa", [1, 2, 6])
def test_the_orbit_in_a_shear(system, kappa):
    commands = f"variable w atom 3*y\n{STILL} flow v_w 0 0 kappa {kappa}\ntimestep 2e-4"
    made = system([[0, 0.5]], [[1, 0]], commands, box=100, before="boundary p f p")
    for time in (1, 2, 3, 4):
        u = made.do("run 5000 post no").get("mu")[0]
        phase = 3 * kappa * time / (kappa**2 + 1)
        expected = np.arctan2(-np.sin(phase), kappa * np.cos(phase))
        assert np.arctan2(u[1], u[0]) == pytest.approx(expected, abs=2e-3)
    assert made.get("x")[0] == pytest.approx([6, 0.5, 0])


def test_a_uniform_flow_needs_no_shape_and_may_follow_a_schedule(system):
    commands = f"variable w equal -step\n{STILL} flow 2 v_w 0\ntimestep 0.01\nrun 10 post no"
    assert system([[0, 0]], [[1, 0]], commands).get("x")[0] == pytest.approx([0.2, -0.45, 0])


def test_a_shear_layer_so_sharp_that_its_formula_overflows(system):
    commands = f"variable w atom 1-2/(exp(200*y)+1)\n{STILL} flow v_w 0 0 kappa 2\ntimestep 0.1"
    heights = np.linspace(3.4, 3.7, 50)
    made = system(np.outer(heights, [0, 1]), [[1, 0]] * 50, commands, before="boundary p f p")
    assert made.do("run 1 post no").get("x")[:, 0] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("formula", "keywords", "message"),
    [
        ("3*y", "kappa 2", "jumps by 120 across the periodic faces in y at step 0"),
        ("3*y+0*id", "kappa 2", "jumps by 120 across the periodic faces in y"),
        ("(y+20)%40", "kappa 2", "jumps by 40"),
        ("(step>5)*sin(x/9)", "kappa 2", "periodic faces in x at step 1000"),
        ("sin(PI*y/20)", "", "no pair style gives type 1 a shape. Add 'kappa K'"),
        ("0/(x-1)", "kappa 2", "flow that is not a finite number|Divide by 0"),
    ],
)
def test_a_flow_that_cannot_be_followed_is_refused(system, formula, keywords, message):
    commands = f"variable w atom {formula}\n{STILL} flow v_w 0 0 {keywords}\ntimestep 1e-3"
    with pytest.raises(Exception, match=message):
        system([[1, 2]], [[1, 0]], f"{commands}\nrun 1000")
