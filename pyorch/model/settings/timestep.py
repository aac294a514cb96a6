"""How large a step a state point bears. docs/explanation/timestep.md gives the evidence."""

import math

from pyorch.model.interactions.potential import sphere_diameter
from pyorch.model.particle import PAPER_KAPPA, PAPER_PROPULSION, PAPER_SHAPE, Shape
from pyorch.model.settings.species import Population
from pyorch.model.settings.state_point import StatePoint

PAPER_DT = 2e-5

# The step, in units of the time in which a typical contact relaxes.
_STEP_PER_RELAXATION = 0.42
# How far a free particle may swim in one step, in σ0, and turn under its torque, in radians.
_SWIM_PER_STEP, _TURN_PER_STEP = 0.0116, 0.02
# For the paper's particle. The energy is low by about twelve times this.
_TUMBLES_PER_STEP = 3e-4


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
    diameter = kind.shape.diameter
    return kind.sigma0**2 * diameter / max(kind.epsilon, kind.sigma0 / diameter)


def _as_steep_as(kind: Population) -> float:
    """The aspect ratio of the spheroid whose gap to a partner closes as fast."""
    steepness = kind.shape.steepness
    return steepness + math.sqrt(max(0, steepness**2 - 1))


def expected_step(state: StatePoint) -> float:
    """A fit to the steps that `auto` settles at, good to a factor of two.

    It serves estimates of cost and the spacing of checkpoints. No result depends on it.
    """
    rates = []
    for kind in state.atom_types:
        drive = abs(kind.propulsion) + math.hypot(*state.force or ())
        pressure = max(kind.epsilon, drive * kind.sigma0 / PAPER_PROPULSION)
        stiffness = (2100 * pressure + 1050 * state.temperature) / kind.sigma0**2
        slender = max(1, kind.shape.steepness / PAPER_SHAPE.steepness) ** 2.2
        collisions = stiffness * slender * max(1, 3 * state.phi) / kind.friction.parallel
        swings = 3300 * kind.tumble * max(0, kind.shape.kappa - 1) ** 1.3
        rates += [collisions, swings]
    return 1 / max(rates)


def largest_auto_step(state: StatePoint) -> float:
    """The step that resolves a collision of two particles. Crowds may need less."""
    step = min(_collision_step(state, state.temperature), _free_motion_step(state))
    # With more neighbours each, 3D crowds are biased before the guard has anything to cap.
    return step * (min(0.8, 0.25 / state.phi) if state.dimension == 3 else 1)


def crowded_auto_step(state: StatePoint) -> float:
    """About the step that clusters bear at this density. Accuracy never rests on it."""
    return _collision_step(state, 0.0) * 0.15 / state.phi


def _free_motion_step(state: StatePoint) -> float:
    """A swimmer runs a step into its partner unchecked. Spheres, which cannot veer, bear less."""
    rate = 0.0
    for kind in state.populations:
        speed = _drive(state, kind) / kind.friction.parallel
        reach = _SWIM_PER_STEP * kind.sigma0 * min(1, 0.55 + 0.45 * (kind.shape.kappa - 1))
        spin = abs(kind.torque) / kind.friction.rotational
        # A tumble swings a particle round in a number of steps that grows with its length.
        swings = kind.tumble * max(0, kind.shape.kappa - 1) ** 1.3
        rate = max(rate, speed / reach, spin / _TURN_PER_STEP, swings / _TUMBLES_PER_STEP)
    return 1 / rate if rate else math.inf


def _drive(state: StatePoint, kind: Population) -> float:
    return kind.propulsion + math.hypot(*state.force or ())


def _collision_step(state: StatePoint, temperature: float) -> float:
    kinds = state.populations
    drive = max(_drive(state, kind) for kind in kinds)
    return _STEP_PER_RELAXATION / max(_relaxation_rate(kind, drive, temperature) for kind in kinds)


def _relaxation_rate(kind: Population, drive: float, temperature: float) -> float:
    """Stiffness times mobility of a contact that the drive presses together and kT deepens.

    With y = 2ρ⁻⁶ − 1 the potential is εy², its force 12εy(y + 1)/ρ, and its curvature
    ε(y + 1)(156y + 72)/ρ², in units of σ0.
    """
    shape, friction = kind.shape, kind.friction
    diameter = sphere_diameter(shape)
    # Weaker drives count as the paper's, since a crowd presses particles together as well.
    force = max(drive * kind.sigma0, PAPER_PROPULSION)
    pressed = (math.sqrt(1 + force / 3) - 1) / 2
    y = math.sqrt(pressed**2 + temperature)
    curvature = (y + 1) * (156 * y + 72) * ((y + 1) / 2) ** (1 / 3) / kind.sigma0**2
    # Rounder particles are more stable than the paper's, but at one step no more accurate.
    slender = shape if shape.kappa > PAPER_KAPPA else Shape.from_kappa(PAPER_KAPPA, diameter)
    lever = (slender.a - slender.b) / 2
    mobility = 1 / min(friction.parallel, friction.perpendicular) + lever**2 / friction.rotational
    return curvature * steepness(slender) ** 2 / steepness(PAPER_SHAPE) * mobility


def steepness(shape: Shape) -> float:
    """The largest gradient of the gap between two parallel particles. It is also their ε."""
    return (shape.kappa + 1 / shape.kappa) / 2


def ticks_per_frame(sample_every: float) -> int:
    """The clock under `auto`: about the paper's step, and a count with many divisors.

    Stored runs count their steps by it, so it must never change.
    """
    ticks = math.ceil(sample_every / PAPER_DT * (1 - 1e-9))
    last_digits = 10 ** max(0, len(str(ticks)) - 2)
    return int(-(-ticks // last_digits) * last_digits)
