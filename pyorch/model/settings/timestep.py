"""How large a step a state point bears. docs/explanation/timestep.md gives the evidence."""

import math

from pyorch.model.particle import PAPER_KAPPA, PAPER_PROPULSION, PAPER_SHAPE
from pyorch.model.settings.species import Population
from pyorch.model.settings.state_point import StatePoint

PAPER_DT = 2e-5


def default_step(state: StatePoint) -> float:
    """The paper's step, or less by a fit to where runs of long particles become unstable."""
    longest_safe = 4.6 - 2 * state.phi
    limit = PAPER_DT * min(
        _softness(kind) * (longest_safe / max(PAPER_KAPPA, _as_steep_as(kind))) ** 2.3
        for kind in state.atom_types
    )
    round_steps = (float(f"{digit}e-{power}") for power in range(5, 300) for digit in (5, 2, 1))
    return next(dt for dt in round_steps if dt <= min(PAPER_DT, 1.001 * limit))


def _softness(kind: Population) -> float:
    """The time in which a contact relaxes, relative to the paper's. Friction goes with size."""
    diameter = min(1, kind.shape.diameter)
    return kind.sigma0**2 * diameter / max(kind.epsilon, kind.sigma0 / diameter)


def _as_steep_as(kind: Population) -> float:
    """The aspect ratio of the spheroid whose gap to a partner closes as fast."""
    steepness = kind.shape.steepness
    return steepness + math.sqrt(max(0, steepness**2 - 1))


def expected_step(state: StatePoint) -> float:
    """A fit to the steps that `auto` settles at, good to a factor of two.

    It serves estimates of cost and the spacing of checkpoints. Accuracy never rests on it.
    """
    rates = []
    for kind in state.atom_types:
        drive = abs(kind.propulsion) + math.hypot(*state.force or ())
        pressure = max(kind.epsilon, drive * kind.sigma0 / PAPER_PROPULSION)
        stiffness = (2100 * pressure + 1050 * state.temperature) / kind.sigma0**2
        slender = max(1, kind.shape.steepness / PAPER_SHAPE.steepness) ** 2.2
        collisions = stiffness * slender * max(1, 3 * state.phi) / kind.friction.parallel
        sweep = (kind.shape.a - kind.shape.b) * kind.shape.steepness / kind.sigma0
        swings = 8000 * kind.tumble * sweep
        rates += [collisions, swings]
    return 1 / max(rates)


def ticks_per_frame(sample_every: float) -> int:
    """The clock under `auto`: about the paper's step, and a count with many divisors.

    Stored runs count their steps by it, so it must never change.
    """
    ticks = math.ceil(sample_every / PAPER_DT * (1 - 1e-9))
    last_digits = 10 ** max(0, len(str(ticks)) - 2)
    return int(-(-ticks // last_digits) * last_digits)
