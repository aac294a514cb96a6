"""LAMMPS on two ranks writes one motion in many ways. The expected values are closed forms."""

import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyorch
from pyorch.trajectory.motion import Follower, shared_rows

IDS = np.array([3, 7, 8, 20, 41, 1000])
ORIGIN = np.array([-3.0, 2.0, 5.0])
VECTORS = np.array([[10.0, 0, 0], [-2, 8, 0], [1.5, -1, 6]])
_random = np.random.default_rng(5)
START = ORIGIN + _random.random((6, 3)) @ VECTORS
VELOCITIES = _random.normal(0, 8, (6, 3))
AXES, ANGLES = _random.normal(size=(6, 3)), _random.uniform(20, 170, 6)
AXES /= np.linalg.norm(AXES, axis=1, keepdims=True)
QUATERNION = "quatw quati quatj quatk"
DUMPS = {
    "plain.dump": f"id type x y z ix iy iz {QUATERNION}",
    "shuffled.dump": "quatk zs iz element xs id quati iy ys ix type quatj quatw",
    "mixed.dump": f"id type xs y zs ix iy iz {QUATERNION}",
    "both.dump": f"id type x y z xsu ysu zsu {QUATERNION}",
    "packed.dump.gz": f"id type x y z xu yu zu {QUATERNION}",
    "whole.bin": f"id type xs ys zs xu yu zu {QUATERNION}",
    "frame.*.dump": f"id type x y z ix iy iz {QUATERNION}",
    "rank.%.dump": f"id type x y z ix iy iz {QUATERNION}",
    "each.*.%.bin": f"id type x y z ix iy iz {QUATERNION}",
}


def lammps(folder, deck, ranks=1):
    (folder / "in.test").write_text(deck)
    command = ["mpiexec", "-n", str(ranks), "lmp", "-in", "in.test"]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stdout + result.stderr


def numbers(values):
    return " ".join(map(str, np.ravel(values).tolist()))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lammps")
    atoms = [f"{i} {1 + i % 2} 0 1 {numbers(x)}" for i, x in zip(IDS, START, strict=True)]
    (folder / "start.data").write_text(
        "\n6 atoms\n2 atom types\n-3 7 xlo xhi\n2 10 ylo yhi\n5 11 zlo zhi\n-2 1.5 -1 xy xz yz\n"
        "\nAtoms\n\n" + "\n".join(atoms) + "\n"
    )
    lines = ["atom_style ellipsoid", "read_data start.data", "set group all shape 3 1 1"]
    for i, velocity, axis, angle in zip(IDS, VELOCITIES, AXES, ANGLES, strict=True):
        vx, vy, vz = velocity
        lines.append(f"set atom {i} vx {vx} vy {vy} vz {vz} quat {numbers(axis)} {angle}")
    lines += [
        "labelmap atom 1 rod 2 bead",
        f"compute q all property/atom {QUATERNION}",
        "fix move all nve",
        "timestep 0.1",
        "neigh_modify every 1 delay 0 check no",
    ]
    others = {
        "atom.dump": None,
        "atom.bin": None,
        "anonymous.dump": "id xu yu zu c_q[*]",
        "labels.dump": "id typelabel xsu ysu zsu",
    }
    for number, (name, columns) in enumerate((DUMPS | others).items()):
        style = "atom" if columns is None else "custom/gz" if name.endswith("gz") else "custom"
        words = (columns or "").split()
        computed = {word: f"c_q[{k}]" for k, word in enumerate(QUATERNION.split(), 1)}
        listed = " ".join(computed.get(word, word) for word in words)
        lines.append(f"dump {number} all {style} 5 {name} {listed}")
        lines.append(f"dump_modify {number} time yes units yes")
        for position, word in enumerate(words, 1):
            if word in computed:
                lines.append(f"dump_modify {number} colname {position} {word}")
    lammps(folder, "\n".join([*lines, "run 10", ""]), ranks=2)
    return folder


def turned(vector):
    """Rodrigues' formula."""
    cos, sin = (f(np.radians(ANGLES))[:, None] for f in (np.cos, np.sin))
    return vector * cos + np.cross(AXES, vector) * sin + AXES * (AXES @ vector)[:, None] * (1 - cos)


def flown(time):
    unwrapped = START + VELOCITIES * time
    return ORIGIN + ((unwrapped - ORIGIN) @ np.linalg.inv(VECTORS) % 1) @ VECTORS, unwrapped


@pytest.mark.parametrize("name", DUMPS)
def test_every_variant_gives_the_same_motion(folder, name):
    frames = list(pyorch.read(folder / name, quaternion_order="wxyz"))
    assert [(frame.step, frame.time) for frame in frames] == [(0, 0), (5, 0.5), (10, 1)]
    for frame in frames:
        wrapped, unwrapped = flown(frame.time)
        assert frame.dimension == 3
        assert_array_equal(frame.ids, IDS)
        assert_array_equal(frame.types, 1 + IDS % 2)
        assert_allclose(frame.box.origin, ORIGIN)
        assert_allclose(frame.box.vectors, VECTORS)
        assert_allclose(frame.positions, wrapped, atol=2e-4)
        assert_allclose(frame.unwrapped, unwrapped, atol=2e-4)
        assert_allclose(frame.orientations, turned(np.array([1, 0, 0])), atol=1e-5)


@pytest.mark.parametrize("pattern", ["frame.*.dump", "rank.*.dump", "each.*.bin"])
def test_files_may_come_as_the_shell_lists_them(folder, pattern):
    trajectory = pyorch.read(sorted(folder.glob(pattern)), quaternion_order="wxyz")
    assert [(frame.step, len(frame.ids)) for frame in trajectory] == [(0, 6), (5, 6), (10, 6)]


@pytest.mark.parametrize("name", ["atom.dump", "atom.bin"])
def test_style_atom(folder, name):
    frame = pyorch.read(folder / name)[-1]
    assert_allclose(frame.positions, flown(1)[0], atol=2e-4)
    assert frame.orientations is None
    assert frame.unwrapped is None


@pytest.mark.parametrize(
    ("axis", "vector"), [("y", [0, 1, 0]), ("z", [0, 0, 1]), ("-x", [-1, 0, 0])]
)
def test_body_axis(folder, axis, vector):
    frame = pyorch.read(folder / "anonymous.dump", quaternion_order="wxyz", body_axis=axis)[-1]
    assert_allclose(frame.orientations, turned(np.array(vector)), atol=1e-5)
    assert_allclose(frame.positions, flown(1)[1], atol=2e-4)


def test_type_labels_become_species(folder):
    trajectory = pyorch.read(folder / "labels.dump", types="rod")
    assert trajectory.context.species == {1: "bead", 2: "rod"}
    assert trajectory[-1].ids.tolist() == [8, 20, 1000]


@pytest.mark.parametrize("name", ["general.dump", "general.bin"])
def test_a_general_triclinic_box_is_turned_with_its_content(tmp_path, name):
    (tmp_path / "start.data").write_text(
        "\n1 atoms\n1 atom types\n3 4 0 avec\n-8 6 0 bvec\n0 0 7 cvec\n1 2 3 abc origin\n\n"
        "Atoms\n\n1 1 0 0.6 4.8 4 -0.8 0.6 0\n"
    )
    lammps(
        tmp_path,
        "atom_style dipole\nread_data start.data\nmass 1 1\n"
        f"dump 1 all custom 1 {name} id x y z mux muy muz\n"
        "dump_modify 1 triclinic/general yes\nrun 0\n",
    )
    frame = pyorch.read(tmp_path / name)[0]
    assert_allclose(frame.box.vectors, np.diag([5, 10, 7]), atol=1e-12)
    assert_allclose(frame.positions - frame.box.origin, [[2, 2, 1]], atol=1e-5)
    assert_allclose(frame.orientations, [[0, 1, 0]], atol=1e-5)


MOVING = """
dimension 2
atom_modify sort 20 1.0 map yes
lattice sq 0.25
region box prism 0 8 0 8 -0.25 0.25 0 0 0
create_box 1 box
create_atoms 1 box
mass 1 1
pair_style zero 1
pair_coeff * *
neigh_modify every 1 delay 0 check no
velocity all set 3 4 0 units box
fix move all nve
timestep 0.01
run 1000
"""


@pytest.mark.parametrize(
    ("columns", "event", "remark"),
    [
        ("id x y ix iy", "set group all image 0 0 0", "contradict"),
        ("id xu yu", "group one id 5\ndelete_atoms group one compress yes", "swap"),
        ("x y ix iy", "", "swap"),
        ("id x y", "group one id 5\ndisplace_atoms one move 3 5 0 units box", "jump"),
        ("id x y ix iy", "fix shear all deform 1 xy erate 1 remap none", None),
    ],
    ids=["images reset", "ids compressed", "rows sorted", "displaced", "box flips"],
)
def test_paths_go_on_through_what_lammps_does(tmp_path, columns, event, remark):
    """All particles move by (0.12, 0.16) between frames, whatever else happens."""
    deck = f"{MOVING}dump 1 all custom 4 out.dump {columns}\nrun 22\n{event}\nrun 100\n"
    lammps(tmp_path, deck)
    follower, last, moves = Follower(), None, []
    for frame in pyorch.read(tmp_path / "out.dump"):
        paths = follower.follow(frame)
        if last is not None:
            then, now = shared_rows(last.tracks, paths.tracks)
            moves.extend(paths.positions[now] - last.positions[then])
        last = paths
    assert len(moves) >= 29 * 63
    assert remark is None or remark in " ".join(follower.notes)
    is_exact = np.abs(np.array(moves) - (0.12, 0.16)).max(axis=1) < 2e-3
    # Crossing a face that is being sheared shifts a particle by the shear of that moment.
    assert is_exact.mean() > 0.98 if remark is None else is_exact.all()
