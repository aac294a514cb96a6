"""Dumps from other projects."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import pyorch
from pyorch import PyorchError, PyorchWarning

pytestmark = pytest.mark.filterwarnings("ignore::pyorch.PyorchWarning")


@pytest.fixture
def dumps(external_data):
    return external_data / "dumps"


@pytest.mark.parametrize(
    ("name", "frames", "particles", "dimension"),
    [
        ("amep_abp2d.dump", 1, 4000, 2),
        ("ovito_ellipsoid_wlast.dump.gz", 3, 14889, 2),
        ("tacoxdna_quat.dump", 11, 10, 3),
        ("ovito_shear_units_time.dump.gz", 4, 1912, 3),
        ("ovito_crlf.dump", 11, 32, 3),
        ("ovito_partial.dump", 3, 32, 3),
        ("chemfiles_time_allcoords.lammpstrj", 5, 856, 3),
        ("mda_albite_triclinic.dump", 1, 17, 3),
        ("mda_spce_all_coords.lammpstrj", 1, 4500, 3),
    ],
)
def test_contents(dumps, name, frames, particles, dimension):
    found = list(pyorch.read(dumps / name))
    assert (len(found), len(found[-1].ids), found[-1].dimension) == (frames, particles, dimension)


def test_the_four_sets_of_coordinates_agree(dumps):
    path, sets = (
        dumps / "mda_spce_all_coords.lammpstrj",
        ["x y z", "xs ys zs", "xu yu zu", "xsu ysu zsu"],
    )
    x, xs, xu, xsu = (
        pyorch.read(path, columns=["id type", *(s if s == one else s.upper() for s in sets)])[0]
        for one in sets
    )
    assert_allclose(xs.positions, x.positions, atol=2e-4)
    assert_allclose(xsu.positions, xu.positions, atol=5e-4)
    crossings = (xu.positions - x.positions) / x.box.lengths
    assert_allclose(crossings, np.rint(crossings), atol=1e-5)


def test_changing_columns_give_the_same_particle(dumps):
    for frame in pyorch.read(dumps / "chemfiles_time_allcoords.lammpstrj"):
        assert_allclose(frame.positions[frame.ids == 524], [[63.6, 10.8, 0]], atol=1e-4)
        assert_allclose(frame.unwrapped[frame.ids == 524], [[3.6, 10.8, 0]], atol=1e-4)


def test_quaternions_with_the_scalar_last(dumps):
    def nematic(**options):
        frames = pyorch.read(dumps / "ovito_ellipsoid_wlast.dump.gz", types=1, **options)
        return [abs(np.mean((frame.orientations @ [1, 1j, 0]) ** 2)) for frame in frames]

    with pytest.warns(PyorchWarning, match="order xyzw"):
        assert_allclose(nematic(), [0.1317, 0.0710, 0.0974], atol=5e-5)
    assert_allclose(nematic(quaternion_order="wxyz"), 1)


def test_quaternions_in_three_dimensions_need_their_order(dumps):
    with pytest.warns(PyorchWarning, match="--quaternion-order"):
        pyorch.read(dumps / "tacoxdna_quat.dump")
    # In oxDNA the body's x axis points from the nucleotide, 0.6 off the helix axis, to that axis.
    frame = pyorch.read(dumps / "tacoxdna_quat.dump", quaternion_order="wxyz")[0]
    assert_allclose(frame.positions[:, :2], -0.6 * frame.orientations[:, :2], atol=1e-5)


def test_the_legacy_header(dumps):
    with pytest.raises(PyorchError, match="--columns id,type,xs,ys,zs"):
        pyorch.read(dumps / "lammps_legacy_header.dump")
    frame = pyorch.read(dumps / "lammps_legacy_header.dump", columns="id,type,xs,ys,zs")[0]
    assert_allclose(frame.positions[frame.ids == 26, 0], 0.0669087 * 26.052)


def test_ovitos_own_names_give_radii_and_a_quaternion_with_the_scalar_last(dumps):
    frame = pyorch.read(dumps / "ovito_own_columns.dump.gz")[0]
    assert frame.typical_shape == pyorch.Shape(3, 1) and not frame.assumptions
    turn = Rotation.from_quat([-0.605935, -0.208516, -0.258792, -0.722766])
    assert_allclose(frame.orientations[0], turn.apply([1, 0, 0]), atol=1e-9)


def test_images_in_gsd_make_a_polymer_whole(dumps):
    frame = pyorch.read(dumps / "ovito_image_flags.gsd")[0]
    assert np.linalg.norm(np.diff(frame.positions, axis=0), axis=1).max() > 100
    assert np.linalg.norm(np.diff(frame.unwrapped, axis=0), axis=1).max() < 2


def test_a_gsd_file_without_shapes_or_orientations_is_given_none(dumps):
    frame = pyorch.read(dumps / "freud_gb_lattice.gsd")[0]
    assert (frame.count, frame.box.measure(3), frame.orientations) == (416, 64, None)
    assert "shape" in frame.assumptions


def test_rods_tracked_by_their_end_points(dumps):
    rods = pyorch.read(dumps / "rodtracker_rods.csv", width=1)
    assert rods.stack("paths").shape == (20, 25, 3) and not rods.context.has_head
    assert np.median(rods.stack("lengths")) == pytest.approx(9.747, abs=5e-4)
