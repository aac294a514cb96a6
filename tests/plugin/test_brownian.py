"""The integrator against closed forms. No parameter equals 1."""

import numpy as np
import pytest
from plugin.formulas import assert_mean, contact, pair_energy
from plugin.system import COARSE_LISTS, PAPER_PAIR, A, B, box_commands, padded, random_directions
from scipy import stats

KT, ALONG, ACROSS, TURN = 1.7, 0.6, 2.3, 0.35
FRICTION = f"{ALONG} {ACROSS} {TURN}"


def free(system, dimension, count, fix, dt):
    orientations = random_directions(np.random.default_rng(1), count, dimension)
    commands = f"{COARSE_LISTS}\ntimestep {dt}\nfix move all brownian/ellipsoid {fix}"
    return system(
        np.zeros((count, 3)), orientations, commands, dimension=dimension, box=4000
    ), orientations


def dot(a, b):
    return np.sum(a * b, axis=-1)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.every_lammps
def test_one_step_has_the_body_frame_diffusion_and_drift(system, dimension):
    dt = 3e-3
    made, u = free(system, dimension, 40_000, f"{KT} 5 {FRICTION} propel 13", dt)
    move = made.do("run 1 post no").get("x")
    along = dot(move, u)
    assert_mean(along, 13 / ALONG * dt)
    assert_mean((along - 13 / ALONG * dt) ** 2, 2 * KT / ALONG * dt)
    assert_mean(dot(move, move) - along**2, (dimension - 1) * 2 * KT / ACROSS * dt)
    assert_mean(np.arccos(dot(made.get("mu"), u)) ** 2, (dimension - 1) * 2 * KT / TURN * dt)


@pytest.mark.parametrize("scheme", ["euler", "lm"])
@pytest.mark.parametrize("dimension", [2, 3])
def test_free_swimmers_over_time(system, dimension, scheme):
    dt, steps, speed, rate = 2e-4, 600, 13 / ALONG, (dimension - 1) * KT / TURN
    made, u = free(system, dimension, 6000, f"{KT} 5 {FRICTION} propel 13 scheme {scheme}", dt)
    made.do(f"run {steps} post no")
    t, move, turned = steps * dt, made.get("x"), made.get("mu")
    memory = (1 - np.exp(-rate * t)) / rate
    diffusion = KT / ALONG + (dimension - 1) * KT / ACROSS
    assert_mean(dot(turned, u), np.exp(-rate * t))
    assert_mean(dot(move, u), speed * memory)
    assert_mean(dot(move, move), 2 * diffusion * t + 2 * speed**2 * (t - memory) / rate)
    assert dot(turned, turned) == pytest.approx(1, abs=1e-12)
    assert dimension == 3 or not (move[:, 2].any() or turned[:, 2].any())


@pytest.mark.parametrize("kt", [0, KT])
@pytest.mark.parametrize("dimension", [2, 3])
def test_rotational_diffusion_is_apart_from_the_temperature(system, dimension, kt):
    dt, rate = 3e-3, 0.8
    made, u = free(system, dimension, 20_000, f"{kt} 5 {FRICTION} rotational_diffusion {rate}", dt)
    move = made.do("run 1 post no").get("x")
    assert_mean(np.arccos(dot(made.get("mu"), u)) ** 2, (dimension - 1) * 2 * rate * dt)
    if kt:
        assert_mean(dot(move, u) ** 2, 2 * kt / ALONG * dt)
    assert move.any() == bool(kt)


def test_without_rotational_diffusion_a_hot_particle_turns_only_by_torque(system):
    made, u = free(system, 2, 9, f"{KT} 5 {FRICTION} rotational_diffusion 0 torque 0.7", 1e-2)
    turned = made.do("run 10 post no").get("mu")
    assert np.arcsin(np.cross(u, turned)[:, 2]) == pytest.approx(0.1 * 0.7 / TURN)
    assert made.get("x")[:, :2].all()


def test_the_propulsion_has_the_virial_of_fix_propel_self_on_request(system):
    rng = np.random.default_rng(3)
    start = rng.uniform(-2, 2, (50, 2)), random_directions(rng, 50, 2)

    def pressures(fixes):
        commands = f"""
            fix move all brownian/ellipsoid 1 5 1 1 9 {fixes}
            compute p all pressure NULL virial
            compute each all stress/atom NULL virial
            compute sum all reduce sum c_each[1]
            thermo_style custom c_p[1] c_sum
            timestep 1e-2
            run 100 post no
        """
        made = system(*start, commands, box=4)
        return [
            *made.lammps.numpy.extract_compute("p", 0, 1),
            made.lammps.extract_compute("sum", 0, 0),
        ]

    stock = pressures("\nfix swim all propel/self dipole 10")
    assert stock[0] > 100
    assert pressures("propel 10\nfix_modify move virial yes") == pytest.approx(stock)
    assert not any(pressures("propel 10"))


def test_a_group_that_changes_before_run_pre_no_is_followed(system):
    commands = "group some id 1\nfix move some brownian/ellipsoid 0 5 1 1 1 propel 1\ntimestep 0.1"
    made = system([[0, 0], [0, 5]], [[1, 0]] * 2, f"{commands}\nrun 2 post no")
    made.do("group some clear\ngroup some id 2\nrun 3 pre no post no")
    assert made.get("x")[:, 0] == pytest.approx([0.2, 0.3])


@pytest.mark.parametrize("shape", ["", "set atom 1 shape 2 1 1"])
def test_quaternions_that_never_turn_are_warned_of(system, tmp_path, shape):
    commands = (
        f"log {tmp_path}/log\n{shape}\nfix move all brownian/ellipsoid 0 5 1 1 1\nrun 1\nrun 1"
    )
    system([[0, 0]], [[1, 0]], f"{commands}\nlog none", atom_style="hybrid ellipsoid dipole")
    assert (tmp_path / "log").read_text().count("quaternions as they are") == bool(shape)


def noise(system, count, seed=5, step=0):
    """The three Gaussians of each particle in one step."""
    commands = f"{COARSE_LISTS}\ntimestep 0.01\nfix move all brownian/ellipsoid 0.5 {seed} 1 1 1"
    made = system(np.zeros((count, 2)), [[1, 0]] * count, commands)
    made.do(f"reset_timestep {step}\nrun 1 post no")
    mu = made.get("mu")
    return 10 * np.column_stack([made.get("x")[:, :2], np.arctan2(mu[:, 1], mu[:, 0])])


def philox(counter, key):
    for _ in range(10):
        first, second = (
            divmod(counter[0] * 0xD2511F53, 2**32),
            divmod(counter[2] * 0xCD9E8D57, 2**32),
        )
        counter = [
            second[0] ^ counter[1] ^ key[0],
            second[1],
            first[0] ^ counter[3] ^ key[1],
            first[1],
        ]
        key = [(key[0] + 0x9E3779B9) % 2**32, (key[1] + 0xBB67AE85) % 2**32]
    return counter


@pytest.mark.every_lammps
def test_noise_is_philox_keyed_by_seed_id_and_step(system):
    # The known answer that Philox's authors publish.
    assert philox([0] * 4, [0] * 2) == [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]
    seed, step = 2**40 + 3, 2**33 + 9
    words = np.array([philox([i + 1, 10, 2, 0], [3, 2**8]) for i in range(300)])
    radius = np.sqrt(-2 * np.log((words[:, 0] // 2 + 0.5) / 2**31))
    assert np.hypot(*noise(system, 300, seed, step)[:, :2].T) == pytest.approx(radius, abs=2e-5)


def test_noise_is_gaussian_and_independent(system):
    count = 200_000
    draws = noise(system, count)
    for component in draws.T:
        assert stats.kstest(component, "norm").pvalue > 1e-4
    assert_mean(draws**4, 3)
    assert_mean(np.abs(draws.ravel()) > 3.5, 2 * stats.norm.sf(3.5))
    assert (
        stats.kstest(np.arctan2(*draws.T[:2]), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-4
    )

    neighbours = [noise(system, count, seed=6), noise(system, count, step=1)]
    series = np.hstack([draws, *neighbours, *(np.roll(x, 1, axis=0) for x in (draws, *neighbours))])
    for moment in (series, series**2):
        assert np.abs(np.corrcoef(moment.T) - np.eye(18)).max() < 4.5 / np.sqrt(count)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("source", ["\nfix push all addforce 2 -5 0", " force 2 -5 0"])
def test_drift_under_a_force_follows_the_timestep(system, dimension, source):
    made, u = free(system, dimension, 21, f"0 5 {FRICTION} propel 3{source}", 1e-3)
    made.set("mu", 2.5 * u)
    made.do("run 10 post no\ntimestep 4e-3\nrun 10 pre no post no")
    force = np.array([2, -5, 0])
    along = dot(force, u)[:, None] * u
    assert made.get("x") == pytest.approx(
        0.05 * ((along + 3 * u) / ALONG + (force - along) / ACROSS), abs=1e-13
    )
    assert made.get("mu") == pytest.approx(2.5 * u, abs=1e-14)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_torque_from_another_fix_aligns_the_particle(system, dimension):
    """In a field E, tan(θ/2) decays as exp(−|mu| E t/γR)."""
    made, u = free(system, dimension, 9, f"0 5 {FRICTION}\nfix field all efield 0.7 0 0", 1e-4)
    made.do("run 4000 post no")
    expected = 2 * np.arctan(np.tan(np.arccos(u[:, 0]) / 2) * np.exp(-0.7 * 0.4 / TURN))
    assert np.arccos(made.get("mu")[:, 0]) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("dt", [1e-4, 0.05])
def test_a_noiseless_circle_swimmer(system, dt):
    """The steps are the sides of a regular polygon, whose radius tends to v0/ω."""
    speed, omega = 3 / ALONG, 1.4 / TURN
    commands = f"timestep {dt}\nfix move all brownian/ellipsoid 0 5 {FRICTION} propel 3 torque 1.4"
    made = system([[0, 0]], [[1, 0]], commands)
    radius = speed * dt / (2 * np.sin(omega * dt / 2))
    centre = radius * np.array([np.sin(omega * dt / 2), np.cos(omega * dt / 2), 0])
    for leg in range(1, 6):
        made.do(f"run {round(0.3 / dt)} post no")
        assert np.linalg.norm(made.get("x")[0] - centre) == pytest.approx(radius, rel=1e-10)
        assert made.get("mu")[0, 0] == pytest.approx(np.cos(0.3 * leg * omega))


def test_each_group_has_its_own_parameters_and_the_rest_stay(system):
    types = np.arange(70) % 3 + 1
    commands = """
        group slow type 1
        group fast type 2
        timestep 0.01
        fix slow slow brownian/ellipsoid 0 5 2 3 4 propel 3
        fix fast fast brownian/ellipsoid 0 5 0.5 3 4 propel 4
        atom_modify sort 3 2
        run 10 post no
    """
    start = padded(np.random.default_rng(2).uniform(-15, 15, (70, 2)))
    made = system(start, [[0, 1]] * 70, commands, types=types)
    assert (made.get("x") - start)[:, 1] == pytest.approx(
        np.array([0.15, 0.8, 0])[types - 1], abs=1e-13
    )


@pytest.mark.parametrize(("limit", "angle"), [("0.03", 0.03), ("0.03 0.4", 0.4)])
def test_limit_caps_moves_and_turns(system, limit, angle):
    made, u = free(system, 2, 5, f"0 5 {FRICTION} propel 1e9 torque 1e9 limit {limit}", 0.1)
    made.do("run 1 post no")
    assert made.get("x") == pytest.approx(0.03 * u)
    assert dot(made.get("mu"), u) == pytest.approx(np.cos(angle))


@pytest.mark.parametrize(
    ("limit", "cut"), [("1e-7", "turn"), ("1e-7 0.5", None), ("1e-9 0.5", "move")]
)
def test_a_limit_that_cuts_the_noise_is_warned_of(system, tmp_path, limit, cut):
    """Colloids of a micron, in SI units."""
    fix = f"fix move all brownian/ellipsoid 4e-21 7 1e-8 1e-8 4e-21 limit {limit}"
    commands = f"log {tmp_path / 'log'}\n{COARSE_LISTS}\ntimestep 1e-4\n{fix}\nrun 1\nlog none"
    system([[0, 0]], [[1, 0]], commands, box=1e-4, before="units si")
    warned = [what for what in ("move", "turn") if f"each {what}" in (tmp_path / "log").read_text()]
    assert warned == ([cut] if cut else [])


@pytest.mark.parametrize("dimension", [2, 3])
def test_velocities_are_the_last_move_over_the_timestep(system, dimension):
    made, _ = free(system, dimension, 21, f"{KT} 5 {FRICTION} propel 24 velocity yes", 1e-3)
    before = made.do("run 3 post no").get("x")
    assert made.do("run 1 post no").get("v") == pytest.approx((made.get("x") - before) / 1e-3)
    made.set("v", 7)
    made.do(f"fix move all brownian/ellipsoid {KT} 5 {FRICTION}\nrun 1 post no")
    assert made.get("v") == pytest.approx(7)


@pytest.mark.every_lammps
@pytest.mark.parametrize(
    ("asking", "keyword", "speed"),
    [
        ("compute v all reduce ave vx", "", 24),
        ("dump v all custom 5 v.dump id vy", "", 24),
        ("compute v all reduce ave vx", "velocity no", 0),
        ("variable v_vx equal 1  # not vx", "", 0),
    ],
)
def test_a_deck_that_asks_for_velocities_gets_them(lmp, asking, keyword, speed):
    output = lmp(
        box_commands(2, 9)
        + "create_atoms 1 single 0 0 0\nset atom 1 dipole 1 0 0\ntimestep 1e-4\n"
        + f"fix move all brownian/ellipsoid 0 7 1 1 1 propel 24 {keyword}\n{asking}\n"
        + "compute p all momentum\nthermo_style custom step c_p[1]\nrun 10\n"
        + "print 'speed $(c_p[1]/mass(all):%.3f)'\n"
    )
    assert f"speed {speed:.3f}" in output
    assert ("uses velocities" in output) == bool(speed)


@pytest.mark.parametrize("boundary", ["s s p", "p m p"])
def test_a_shrink_wrapped_box_of_no_width_does_not_bound_the_step(system, boundary):
    commands = f"{PAPER_PAIR}\nneighbor 0.3 nsq\ntimestep 1e-3\n"
    commands += "fix move all brownian/ellipsoid 0 5 1 1 1 propel 24\nrun 100 post no"
    made = system([[0, 0], [3, 0]], [[0, 1]] * 2, commands, before=f"boundary {boundary}")
    assert made.get("x")[:, 1] == pytest.approx(2.4)


@pytest.mark.parametrize("dimension", [2, 3])
def test_orient_fills_only_zero_dipoles_with_uniform_directions(system, dimension):
    made, u = free(system, dimension, 9000, f"0 5 {FRICTION} orient random", 1e-3)
    made.set("mu", 3 * u * (np.arange(9000) < 100)[:, None])
    mu = made.do("run 0 post no").get("mu")
    assert np.array_equal(mu[:100], 3 * u[:100])
    assert dot(mu[100:], mu[100:]) == pytest.approx(1)
    assert_mean(mu[100:, :dimension], 0)
    assert_mean(mu[100:, :dimension] ** 2, 1 / dimension)


def test_deposited_atoms_get_the_same_orientations_on_any_ranks(lmp, tmp_path):
    deck = f"""
        {box_commands(2, 8)}
        {PAPER_PAIR}
        region inside block -4 4 -4 4 0 0
        fix move all brownian/ellipsoid 1 7 1 1 1 propel 24 tumble 9 {{}}
        fix add all deposit 14 1 20 4 region inside near 1.4 attempt 500
        timestep 1e-4
        run 400
        write_dump all custom {{}} id x y mux muy modify sort id format float %.17g
    """
    assert "add 'orient random'" in lmp(deck.format("", "none"), fails=True)
    for ranks in (1, 2):
        lmp(deck.format("orient random", ranks), ranks=ranks)
    one, two = (np.loadtxt(tmp_path / name, skiprows=9) for name in "12")
    assert np.hypot(one[:, 3], one[:, 4]) == pytest.approx([1] * 14)
    assert two[:, 3:] == pytest.approx(one[:, 3:], abs=1e-9)


@pytest.mark.parametrize(
    ("dimension", "scheme", "dt"), [(2, "euler", 1e-5), (2, "lm", 4e-5), (3, "euler", 1e-5)]
)
def test_passive_pairs_sample_the_boltzmann_distribution(system, dimension, scheme, dt):
    """Pairs far from each other, each held together by a spring, against direct sampling."""
    count, stiffness, rng = 500, 30.0, np.random.default_rng(6)
    sites = padded(np.indices((25, 20)).reshape(2, -1).T * 12.0 - 150)
    u = np.tile(random_directions(rng, count, dimension), (2, 1))
    commands = f"""
        bond_style harmonic
        bond_coeff 1 {stiffness / 2} 0
        pair_style gayberne/wca precision mixed
        pair_coeff 1 1 0.8 0.9 {A} {B}
        neighbor 3 bin
        neigh_modify every 10000 check no binsize 8
        atom_modify sort 0 0
        create_bonds many all all 1 1.5 1.7
        special_bonds lj 1 1 1 coul 1 1 1
        timestep {dt}
        fix move all brownian/ellipsoid {KT} 3 0.6 0.9 0.12 scheme {scheme}
        run {round(0.15 / dt)} post no
    """
    made = system(
        np.vstack([sites, sites + np.array([1.6, 0, 0])]),
        u,
        commands,
        dimension=dimension,
        box=320,
        atom_style="hybrid sphere dipole bond",
        create="bond/types 1 extra/bond/per/atom 1 extra/special/per/atom 1",
    )

    def observables(d, u_i, u_j):
        r = np.linalg.norm(d, axis=-1)
        energy = pair_energy(d, u_i, u_j, (A, B), (A, B), 0.8, 0.9)
        return np.column_stack([energy, r, dot(u_i, u_j) ** 2, (dot(d, u_i) / r) ** 2])

    samples = []
    for _ in range(20):
        x, u = made.do(f"run {round(0.01 / dt)} pre no post no").get("x"), made.get("mu")
        samples.append(observables(x[count:] - x[:count], u[:count], u[count:]))

    direction, u_i, u_j = (random_directions(rng, 400_000, dimension) for _ in range(3))
    r = contact(direction, u_i, u_j, (A, B), (A, B)) + rng.uniform(-0.2, 0.8, len(direction))
    values = observables(r[:, None] * direction, u_i, u_j)
    weights = r ** (dimension - 1) * np.exp(-(values[:, 0] + stiffness / 2 * r**2) / KT)
    # The allowance covers the error of the direct sampling and of the finite step.
    assert_mean(np.mean(samples, axis=0), np.average(values, axis=0, weights=weights), bias=0.015)
