"""fix wall/ellipsoid."""

import numpy as np
import pytest
from plugin.formulas import assert_mean, finite_differences, gap_to, outline_spheres, wca
from plugin.system import padded, random_directions

from pyorch import Shape, wall_interaction

EPSILON, SIGMA0, A, B = 1.3, 0.8, 2.1, 0.7
WALL = f"fix wall all wall/ellipsoid {EPSILON} {SIGMA0} {A} {B}"


def extent(normal, u):
    """The support function of the spheroid."""
    cosine = np.sum(normal * u, axis=-1)
    return np.hypot(A / 2 * cosine, B / 2 * np.sqrt(np.clip(1 - cosine**2, 0, 1)))


def wall_energy(distance, normal, u):
    return EPSILON * wca((distance - extent(normal, u)) / SIGMA0 + 1)


def closed(dimension):
    return "boundary f f " + ("p" if dimension == 2 else "f")


def assert_matches(made, energy, dimension, tolerance=1e-5):
    positions, orientations = made.get("x"), made.get("mu")
    made.set("mu", 3 * orientations)
    measured, forces, torques = made.do("fix_modify wall energy yes").evaluate()
    expected_forces, expected_torques = finite_differences(
        energy, positions, orientations, dimension
    )
    assert measured == pytest.approx(energy(positions, orientations))
    assert np.abs(torques).max() > 1
    assert forces == pytest.approx(expected_forces, abs=tolerance)
    assert torques == pytest.approx(expected_torques, abs=tolerance)
    on_wall = made.fix_values("wall", range(3))
    assert on_wall == pytest.approx(-forces.sum(axis=0))


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.every_lammps
def test_flat_walls_against_finite_differences(system, dimension):
    normals = np.vstack([np.eye(3)[:dimension], -np.eye(3)[:dimension]])
    offsets = np.array([4, 5, 5][:dimension] + [5] * dimension)
    u = random_directions(np.random.default_rng(1), len(normals), dimension)
    faces = "xlo EDGE xhi 4 ylo -5 yhi EDGE" + " zlo EDGE zhi EDGE" * (dimension == 3)
    positions = normals * (offsets - extent(normals, u) - 0.01)[:, None]
    made = system(
        positions, u, f"{WALL} {faces}", dimension=dimension, box=10, before=closed(dimension)
    )
    assert_matches(
        made,
        lambda x, u: wall_energy(offsets - x @ normals.T, normals, u[:, None]).sum(),
        dimension,
    )


@pytest.mark.parametrize("dimension", [2, 3])
def test_cavity_against_finite_differences(system, dimension):
    rng, centre = np.random.default_rng(2), np.array([1, -0.5, 0])
    normals, u = (random_directions(rng, 6, dimension) for _ in range(2))
    positions = centre + normals * (3 - extent(normals, u) - 0.01)[:, None]

    def energy(x, u):
        r = np.linalg.norm(x - centre, axis=1)
        return wall_energy(3 - r, (x - centre) / r[:, None], u).sum()

    made = system(positions, u, f"{WALL} cavity 1 -0.5 0 3", dimension=dimension, box=10)
    assert_matches(made, energy, dimension)


@pytest.mark.parametrize("dimension", [2, 3])
def test_barometric_profile_and_alignment_at_the_floor(system, dimension):
    kt, weight, count, rng = 1.4, 4.0, 3000, np.random.default_rng(3)
    commands = f"""
        {WALL} ylo EDGE yhi EDGE
        fix move all brownian/ellipsoid {kt} 9 0.2 0.3 0.1 force 0 {-weight} 0 scheme lm
        timestep 4e-5
        run 12000 post no
    """
    start = np.tile([0, -3.8, 0], (count, 1))
    made = system(
        start,
        random_directions(rng, count, dimension),
        commands,
        dimension=dimension,
        box=10,
        before="boundary p f p",
    )
    height, cosine = made.get("x")[:, 1] + 5, made.get("mu")[:, 1]

    def observables(height, cosine):
        return np.stack([height, cosine**2, height > 1.2, height > 1.6, height > 2.0], axis=-1)

    angle, z = np.meshgrid((np.arange(200) + 0.5) * np.pi / 200, np.arange(0.3005, 6, 0.001))
    u = np.stack([np.sin(angle), np.cos(angle), 0 * angle], axis=-1)
    energy = wall_energy(z, np.array([0, 1, 0]), u) + weight * z
    weights = np.exp(-energy / kt) * np.sin(angle) ** (dimension - 2)
    expected = np.average(observables(z, np.cos(angle)), axis=(0, 1), weights=weights)
    assert_mean(observables(height, cosine), expected)


def reported(made):
    """The normal forces on the six faces, the cavity and the obstacles."""
    return np.array(made.fix_values("wall", range(3, 11)))


@pytest.mark.parametrize("dimension", [2, 3])
def test_each_face_reports_its_own_force(system, dimension):
    normals = np.array([sign * axis for axis in np.eye(3)[:dimension] for sign in (-1, 1)])
    u = random_directions(np.random.default_rng(1), len(normals), dimension)
    gaps = np.linspace(-0.05, 0.05, len(normals))
    faces = " ".join(f"{axis}lo EDGE {axis}hi EDGE" for axis in "xyz"[:dimension])
    commands = f"""
        {WALL} {faces}
        fix_modify wall virial yes
        compute each all stress/atom NULL fix
        compute sum all reduce sum c_each[1] c_each[2]
        thermo_style custom pe pxx pyy c_sum[*]
    """
    distances = extent(normals, u) + gaps
    positions = normals * (5 - distances)[:, None]
    made = system(positions, u, commands, dimension=dimension, box=10, before=closed(dimension))
    pushes = -np.sum(made.evaluate()[1] * normals, axis=1)
    assert pushes.min() > 1
    assert reported(made) == pytest.approx(np.pad(pushes, (0, 8 - len(pushes))))
    virial = (pushes * distances).reshape(-1, 2).sum(axis=1)[:2]
    assert [made.thermo("pxx"), made.thermo("pyy")] == pytest.approx(virial / 10**dimension)
    assert made.lammps.numpy.extract_compute("sum", 0, 1) == pytest.approx(-virial)


@pytest.mark.parametrize("where", ["ylo EDGE yhi EDGE", "cavity 0 0 0 4"])
def test_an_ideal_gas_presses_as_the_virial_theorem_says(system, where):
    """Normal force × half width is N kT per confined direction, plus the walls' virial."""
    count, kt, rng, is_cavity = 1000, 1.4, np.random.default_rng(3), "cavity" in where
    commands = f"""
        {WALL} {where}
        fix_modify wall virial yes
        fix move all brownian/ellipsoid {kt} 9 0.02 0.03 0.01 scheme lm
        timestep 4e-6
        neighbor 3 nsq
        run 8000 post no
        variable push equal f_wall[6]+f_wall[7]+f_wall[10]
        compute p all pressure NULL virial
        fix mean all ave/time 5 2000 18000 v_push c_p
        run 10000 post no
    """
    start = rng.uniform(-2.9, 2.9, (2 * count, 2))
    start = start[np.hypot(is_cavity * start[:, 0], start[:, 1]) < 2.9][:count]
    made = system(start, random_directions(rng, count, 2), commands, box=8, before="boundary p f p")
    push, pressure = made.fix_values("mean", (0, 1))
    virial = 2 * 64 * pressure
    assert virial > 0.1 * count * kt
    assert 4 * push == pytest.approx((1 + is_cavity) * count * kt + virial, rel=0.06)


def obstacle_energy(x, u, centres, radii, periods):
    """Of each particle, from every obstacle and its 3^d nearest images."""
    shifts = (np.indices([3] * len(periods)).reshape(len(periods), -1).T - 1) * periods
    shifts = padded(np.unique(shifts, axis=0))
    towards = (centres[:, None] + shifts).reshape(-1, 3) - x[:, None]
    r = np.linalg.norm(towards, axis=-1)
    distance, normal = r - np.repeat(radii, len(shifts)), towards / r[..., None]
    gap = distance - extent(normal, u[:, None])
    clear = gap.min(axis=1) > -0.1
    return np.where(clear, EPSILON * wca(np.maximum(gap, -0.1) / SIGMA0 + 1).sum(axis=1), np.inf)


@pytest.mark.parametrize(
    ("boundary", "box", "count", "largest"),
    [("p p", 40, 120, 1.2), ("p f", 40, 12, 6), ("p p", 5, 1, 2), ("p p p", 16, 40, 2)],
)
def test_obstacles_against_brute_force(system, tmp_path, boundary, box, count, largest):
    rng, periods = np.random.default_rng(count), [box * (kind == "p") for kind in boundary.split()]
    dimension = len(periods)
    centres = padded(rng.uniform(-box / 2, box / 2, (count, dimension)))
    radii = rng.uniform(0.1, 1, count) * largest if count > 1 else np.array([largest])
    x = padded(rng.uniform(-box / 2, box / 2, (1200, dimension)))
    u = random_directions(rng, len(x), dimension)
    each = obstacle_energy(x, u, centres, radii, periods)
    x, u, each = (values[np.isfinite(each)] for values in (x, u, each))

    elsewhere = centres + rng.integers(-2, 3, (count, 3)) * padded([periods])
    np.savetxt(tmp_path / "posts", np.column_stack([elsewhere, radii]), header="x y z radius")
    options = {"dimension": dimension, "box": box, "before": f"boundary {(boundary + ' p')[:5]}"}
    walls = f"{WALL} obstacles file {tmp_path / 'posts'}"
    energy, forces, _ = system(x, u, f"{walls}\nfix_modify wall energy yes", **options).evaluate()
    assert np.sum(each > 0) > 20
    assert energy == pytest.approx(each.sum())
    assert np.array_equal(forces.any(axis=1), each > 0)

    few = np.argsort(each)[-4:]
    assert_matches(
        system(x[few], u[few], walls, **options),
        lambda x, u: obstacle_energy(x, u, centres, radii, periods).sum(),
        dimension,
    )


def test_obstacles_on_a_lattice_and_in_a_box_that_changes(system):
    sites = [(x + shift, y + shift) for x in (-10, 0) for y in (-10, 0) for shift in (0, 5)]
    listed = " ".join(f"obstacle {x} {y} 0 1.5" for x, y in sites)
    x = [[8.2, 0.1], [-8.2, 9.9], [5.1, 3.2], [2.5, 2.5]]
    made = system(x, [[0, 1], [0, 1], [1, 0], [1, 0]], f"{WALL} {listed}", box=20)
    forces = made.evaluate()[1]
    assert list(forces.any(axis=1)) == [True, True, True, False]
    assert reported(made)[7] == pytest.approx(np.linalg.norm(forces, axis=1).sum(), rel=0.02)

    made.do(f"lattice sq2 0.02\n{WALL} obstacles lattice 1.5")
    assert made.evaluate()[1] == pytest.approx(forces)
    wider = made.do("change_box all x final -10 14 units box").evaluate()[1]
    assert not wider[0].any()
    assert wider[1:] == pytest.approx(forces[1:])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# none\n", "it has no obstacles"),
        ("1 2 0 1\n1 2 1", "line 2: expected 4 numbers, found 3"),
        ("x y z radius\n", "'x' is not a finite number"),
        ("1 2 0 -1", "radius must be greater than 0"),
        ("1 2 3 1", "z must be 0"),
    ],
)
def test_a_bad_obstacle_file_is_refused(system, tmp_path, text, message):
    (tmp_path / "posts").write_text(text)
    with pytest.raises(Exception, match=message):
        system([[0, 0]], [[1, 0]], f"{WALL} obstacles file {tmp_path / 'posts'}")


ROD_SURFACES = {
    "yhi 3": lambda points: 3 - points[..., 1],
    "obstacle 0 0 0 0.2": lambda points: np.linalg.norm(points, axis=-1) - 0.2,
    "obstacle 0 0 0 3": lambda points: np.linalg.norm(points, axis=-1) - 3,
}


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("surface", ROD_SURFACES)
def test_a_rod_is_repelled_by_its_true_outline(system, dimension, surface):
    rng, spheres = np.random.default_rng(4), outline_spheres(A, B, 0.08)
    u = random_directions(rng, 3000, dimension)
    u[::2] *= [1, 0.05, 1]  # nearly parallel to the flat wall, where the contact slides
    u /= np.linalg.norm(u, axis=1, keepdims=True)
    x = padded(rng.uniform(-1, 1, (3000, dimension)) * (1.3 if "0.2" in surface else 4))
    gaps = gap_to(ROD_SURFACES[surface], x, u, outline_spheres(A, B, 0.08, 41))
    few = np.flatnonzero(np.abs(gaps) < 0.07)[:8]
    commands = f"pair_style rod/wca taper 0.08\npair_coeff * * 0 1 {A} {B}\n{WALL} {surface}"

    def energy(x, u):
        return EPSILON * wca(gap_to(ROD_SURFACES[surface], x, u, spheres) / SIGMA0 + 1).sum()

    made = system(x[few], u[few], commands, dimension=dimension, before="boundary p f p")
    assert_matches(made, energy, dimension, tolerance=0.02)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("radius", [2.5, 14.0, 200.0])
def test_a_rod_meets_a_cavity_with_its_tips(system, dimension, radius):
    """At radius 14 the wall is as curved as the rod's side."""
    rng = np.random.default_rng(5)
    normals, u = (random_directions(rng, 8, dimension) for _ in range(2))
    u[:3] -= 0.99 * np.sum(u * normals, axis=1, keepdims=True)[:3] * normals[:3]
    u /= np.linalg.norm(u, axis=1, keepdims=True)
    x, spheres = (radius - 1) * normals, outline_spheres(A, B, 0.05)
    for _ in range(20):
        gaps = gap_to(lambda points: radius - np.linalg.norm(points, axis=-1), x, u, spheres)
        x += gaps[:, None] * normals

    def by_python(x, u):
        r = np.linalg.norm(x, axis=1)
        scales = {"epsilon": EPSILON, "sigma0": SIGMA0, "curvature": 1 / r}
        return wall_interaction(radius - r, x / r[:, None], u, Shape(A, B, "rod"), **scales).energy

    # At contact the energy is ε. Along the wall the tips count as untapered, 0.025 b wider.
    assert np.all(by_python(x, u) > 0.999 * EPSILON)
    assert np.all(by_python(x, u) < EPSILON * wca(1 - 0.03 * B / SIGMA0))
    commands = f"{WALL} cavity 0 0 0 {radius} body rod"
    made = system(x, u, commands, dimension=dimension, box=2 * radius)
    assert_matches(made, lambda x, u: by_python(x, u).sum(), dimension, tolerance=1e-4)


@pytest.mark.parametrize("surface", ["yhi 0.36", "cavity 0 -13.62 0 14", "obstacle 0 50.36 0 50"])
def test_the_torque_on_a_rod_is_continuous_through_parallel(system, surface):
    angles = np.linspace(-0.05, 0.05, 1001)
    u = np.column_stack([np.cos(angles), np.sin(angles)])
    made = system(0 * u, u, f"{WALL} {surface} body rod", box=400, before="boundary p f p")
    torques = made.evaluate()[2][:, 2]
    assert torques[0] > 1
    assert np.abs(np.diff(torques)).max() < 0.02 * torques[0]


@pytest.mark.parametrize(
    ("surface", "change", "message"),
    [
        ("obstacle 9 9 0 1", "triclinic xy final 5", "need an orthogonal box"),
        ("barrier 2 5 5 9 9", "triclinic", "need an orthogonal box"),
        ("xlo EDGE", "triclinic xy final 5", "tilted against this wall"),
        ("xlo EDGE", "boundary p p p", "this direction is periodic"),
        ("cavity 0 0 0 9", "y final -8 8 units box", "must lie inside the box"),
    ],
)
def test_a_box_that_no_longer_suits_the_walls_is_refused(system, surface, change, message):
    made = system([[0, 0]], [[1, 0]], f"{WALL} {surface}", box=20, before="boundary f p p")
    made.evaluate()
    with pytest.raises(Exception, match=message):
        made.do(f"change_box all {change}").evaluate()


def test_obstacles_follow_a_boundary_that_becomes_periodic(system):
    made = system([[9, 0]], [[1, 0]], f"{WALL} obstacle -9 0 0 1", box=20, before="boundary f p p")
    assert not made.evaluate()[1].any()
    assert made.do("change_box all boundary p p p").evaluate()[1][0, 0] < -1
