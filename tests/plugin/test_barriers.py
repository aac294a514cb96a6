"""The barriers of fix wall/ellipsoid."""

import numpy as np
import pytest
import shapely
from plugin.formulas import finite_differences, gap_to, outline_spheres, wca
from plugin.system import MOVE, padded, random_directions

EPSILON, SIGMA0, A, B = 1.3, 0.8, 2.1, 0.7
WALL = f"fix wall all wall/ellipsoid {EPSILON} {SIGMA0} {A} {B}"
BODIES = {"body spheroid": None, "body rod taper 0.07": 0.07, "body rod taper 0": 0.0}
COUNTED = "fix_modify wall energy yes"


def inline(points):
    return f"barrier {len(points)} " + " ".join(map(repr, np.ravel(points).tolist()))


def distance_from(start, end):
    def distance(points):
        line, offset = end - start, points[..., :2] - start
        share = np.clip(offset @ line / max(line @ line, 1e-300), 0, 1)
        return np.linalg.norm(offset - share[..., None] * line, axis=-1)

    return distance


def gaps(x, u, starts, ends, taper):
    spheres = outline_spheres(A, B, taper, 801)
    pairs = zip(starts, ends, strict=True)
    return np.array([gap_to(distance_from(*pair), x, u, spheres) for pair in pairs])


def energies(x, u, points, taper):
    """From each segment of an open polyline, less that from each joint."""
    segments = gaps(x, u, points[:-1], points[1:], taper)
    joints = gaps(x, u, points[1:-1], points[1:-1], taper)
    return EPSILON * (wca(segments / SIGMA0 + 1).sum(axis=0) - wca(joints / SIGMA0 + 1).sum(axis=0))


@pytest.mark.every_lammps
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("body", BODIES)
def test_ends_and_corners_against_brute_force(system, dimension, body):
    rng, taper = np.random.default_rng(dimension), BODIES[body]
    points = np.array([[-3, -2], [0, 1.5], [0.3, 1.4], [0.6, -2], [3, -2.5], [3.2, -2.4]])
    x = padded(rng.uniform(-4, 4, (500, dimension)))
    u = random_directions(rng, len(x), dimension)
    clear = gaps(x, u, points[:-1], points[1:], taper).min(axis=0) > -0.1
    x, u = x[clear], u[clear]
    commands, expected = f"{WALL} {inline(points)} {body}\n{COUNTED}", energies(x, u, points, taper)
    energy, forces, torques = system(x, u, commands, dimension=dimension).evaluate()
    assert energy == pytest.approx(expected.sum(), rel=1e-5)
    assert np.array_equal(forces.any(axis=1), expected > 1e-12)

    touching = np.flatnonzero(expected > 1e-12)
    assert len(touching) > 15
    for i in touching[:: 1 + len(touching) // 12]:
        force, torque = finite_differences(
            lambda x, u: energies(x, u, points, taper).sum(), x[[i]], u[[i]], dimension
        )
        assert np.hstack([forces[i], torques[i]]) == pytest.approx(
            np.hstack([force[0], torque[0]]), abs=2e-3 * np.abs(force).max()
        )


@pytest.mark.parametrize(("dimension", "body"), [(2, "spheroid"), (3, "spheroid"), (2, "rod")])
@pytest.mark.parametrize("height", [0.05, 0.5, 1.5])
def test_a_curve_acts_like_its_segments_in_any_order(system, tmp_path, dimension, body, height):
    """Only a part of a smooth curve is examined, but every one of shuffled segments."""
    rng = np.random.default_rng(2)
    along = np.sort(np.linspace(-9, 9, 200) + rng.uniform(-0.02, 0.02, 200))
    curve = np.column_stack([along, height * np.sin(along / 2)])
    points = np.vstack([curve, np.linspace(curve[-1], [3, 6], 30)[1:]])
    pieces = rng.permutation(np.stack([points[:-1], points[1:]], axis=1))
    (tmp_path / "pieces").write_text("\n".join("{} {}\n{} {}\n".format(*p.ravel()) for p in pieces))

    x = padded(rng.uniform(-1, 1, (4000, dimension)) * [11, 3, 3][:dimension])
    u, line = random_directions(rng, len(x), dimension), shapely.LineString(points)
    spheres = outline_spheres(A, B, 0.05 if body == "rod" else None, 9)
    gap = gap_to(lambda at: shapely.distance(shapely.points(at[..., :2]), line), x, u, spheres)
    near = (gap > -0.1) & (gap < 0.15)
    whole, shuffled = (
        system(x[near], u[near], f"{WALL} {surface} body {body}\n{COUNTED}", dimension=dimension)
        for surface in (inline(points), f"barriers {tmp_path / 'pieces'}")
    )
    for found, expected in zip(whole.evaluate(), shuffled.evaluate(), strict=True):
        assert found == pytest.approx(expected, abs=1e-7)
    assert whole.get("f")[gap[near] < 0.09].any(axis=1).all()
    assert np.sum(gap[near] < 0.09) > 100


@pytest.mark.parametrize("body", BODIES)
def test_a_straight_barrier_of_many_pieces_is_a_flat_wall(system, tmp_path, body):
    """It runs through the periodic edge, is given twice, and has particles right at its joints."""
    rng = np.random.default_rng(1)
    joints = np.sort([-10, 0, 10, *rng.uniform(-10, 10, 3000)])
    line = "\n".join(f"{x!r} 2" for x in joints.tolist())
    (tmp_path / "line").write_text(f"# x y\n{line}\n\n{line}\n")
    u = np.vstack([[[0, 1, 0], [1, 0, 0]], random_directions(rng, 200, 2)])
    x = np.column_stack([[0, -10, *rng.uniform(-10, 10, 200)], np.zeros((202, 2))])
    below = gap_to(lambda p: 2 - p[..., 1], x, u, outline_spheres(A, B, BODIES[body]))
    x[:, 1] = below + rng.uniform(-0.05, 0.1, 202)
    flat, pieces = (
        system(x, u, f"{WALL} {surface} {body}\n{COUNTED}", box=20, before="boundary p f p")
        for surface in ("yhi 2", f"barriers {tmp_path / 'line'}")
    )
    for expected, found in zip(flat.evaluate(), pieces.evaluate(), strict=True):
        assert np.abs(expected).max() > 10
        assert found == pytest.approx(expected, abs=1e-8)
    assert pieces.fix_values("wall", [11]) == pytest.approx(flat.fix_values("wall", [6]))


@pytest.mark.parametrize("body", ["body spheroid", "body rod"])
@pytest.mark.parametrize("opening", [0.4, 1.6, 3.0])
def test_forces_are_continuous_along_a_path_past_a_corner(system, body, opening):
    """With ten times as many places on a path, the largest change between two is a tenth."""
    points = np.array([[6, 0], [0, 0], [6 * np.cos(opening), 6 * np.sin(opening)]])
    spheres = outline_spheres(A, B, 0.05 if "rod" in body else None, 41)
    # A turning particle is led round the outside of the corner, and then across its inside.
    for first, last in [(opening + 0.6, 2 * np.pi - 0.6), (opening / 2 - 0.1, opening / 2 + 0.1)]:
        angles = np.linspace(first, last, 60)
        way, u = (padded(np.column_stack([np.cos(a), np.sin(a)])) for a in (angles, 2 * angles))
        near, far = np.zeros(60), np.full(60, 6.0)
        for _ in range(20):
            x = (near + far)[:, None] / 2 * way
            gap = [gap_to(distance_from(points[1], end), x, u, spheres) for end in points[::2]]
            is_in = np.min(gap, axis=0) < 0.04
            near, far = (
                np.where(is_in, (near + far) / 2, near),
                np.where(is_in, far, (near + far) / 2),
            )

        fine = np.linspace(first, last, 20_001)
        x = np.interp(fine, angles, far)[:, None] * np.column_stack([np.cos(fine), np.sin(fine)])
        u = np.column_stack([np.cos(2 * fine), np.sin(2 * fine)])
        _, forces, torques = system(x, u, f"{WALL} {inline(points)} {body}").evaluate()
        loads = np.hstack([forces, torques])
        assert np.abs(forces).max() > 1
        changes = [np.abs(np.diff(loads[::every], axis=0)).max() for every in (1, 10)]
        assert changes[0] < 0.2 * changes[1]


@pytest.mark.parametrize("body", ["body spheroid", "body rod"])
def test_no_swimmer_leaves_a_closed_barrier(system, body):
    angles = np.linspace(0, 2 * np.pi, 15)
    star = np.column_stack([np.cos(angles), np.sin(angles)]) * np.resize([7, 3], 15)[:, None]
    commands = f"""
        {WALL} {inline(star + 9)} {body}
        {MOVE} 1 5 1 1 0.5 propel 60 scheme lm guard 0.1 0.1
        neighbor 3 nsq
        timestep 1e-4
        run 4000 post no
    """
    u = random_directions(np.random.default_rng(1), 300, 2)
    made = system(np.full((300, 2), 9), u, commands, box=20)
    radii = np.hypot(*((made.get("x")[:, :2] - 9 + 10) % 20 - 10).T)
    assert 4 < radii.max() < 7


def test_a_jump_through_a_barrier_is_an_error(system):
    commands = f"{WALL} barrier 2 0 -3 0 3\n{MOVE} 0 1 1 1 1 propel 1.5\ntimestep 2.3\nrun 1"
    with pytest.raises(Exception, match="Atom 1 jumped through a barrier"):
        system([[-1.147, 0]], [[1, 0]], commands)


@pytest.mark.parametrize("body", ["body spheroid", "body rod"])
def test_a_particle_that_lies_across_a_barrier_is_an_error(system, body):
    with pytest.raises(Exception, match=r"in or beyond a wall \(a barrier\)"):
        system([[0.3, 0]], [[1, 0.2]], f"{WALL} barrier 2 0 -3 0 3 {body}").evaluate()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# none\n", "it has no barriers"),
        ("1 2\n1 2 1", "line 2: expected 2 numbers, found 3"),
        ("x y\n", "'x' is not a finite number"),
        ("1 2\n\n3 4\n5 6", "is a single point"),
        ("1 2\n3 4\n\n5 6\n5 6", "is a single point"),
        ("0 0\n1e4 0", "reaches across the periodic box many times"),
        ("0 0\n1e-6 0", "far smaller than a particle"),
    ],
)
def test_a_bad_barrier_file_is_refused(system, tmp_path, text, message):
    (tmp_path / "lines").write_text(text)
    with pytest.raises(Exception, match=message):
        system([[9, 9]], [[1, 0]], f"{WALL} barriers {tmp_path / 'lines'}").evaluate()
