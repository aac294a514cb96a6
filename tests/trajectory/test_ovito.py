"""OVITO opens the export. It runs in its own process, as it brings Qt with it."""

import json
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import pyorch
from pyorch.trajectory import Box, Frame

NO_OVITO = 77
SCRIPT = f"""
import json, sys
try:
    from ovito.io import export_file, import_file
except ImportError as error:
    print(str(error).splitlines()[0])
    sys.exit({NO_OVITO})
for name in ("out.dump.gz", "out.gsd"):
    pipeline = import_file(name)
    data = pipeline.compute(1)
    found = dict((name, values[...].tolist()) for name, values in data.particles.items())
    found.update(cell=data.cell[...].tolist(), pbc=data.cell.pbc, frames=pipeline.num_frames)
    found.update(shapes=[kind.shape.name for kind in data.particles.particle_types.types])
    print(json.dumps(found))
columns = ["Particle Identifier", "Particle Type"] + ["Position." + part for part in "XYZ"]
columns += ["Orientation." + part for part in "XYZW"]
columns += ["Aspherical Shape." + part for part in "XYZ"]
for name, kind in (("ovito.xyz", "xyz"), ("ovito.dump", "lammps/dump")):
    export_file(import_file("out.dump.gz"), name, kind, columns=columns, multiple_frames=True)
"""


@pytest.mark.filterwarnings("ignore:.*as OVITO takes that name")
@pytest.mark.parametrize("body", ["spheroid", "rod"])
def test_ovito_reads_our_files_and_we_read_its(tmp_path, body):
    random = np.random.default_rng(2)
    directions = np.vstack([np.eye(3), -np.eye(3), random.normal(size=(4, 3))])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    vectors = np.array([[10.0, 0, 0], [-2, 8, 0], [1.5, -1, 6]])
    box, types = Box(np.array([1.0, -2, 3]), vectors, (True, False, True)), np.tile([1, 2], 5)
    positions = random.random((10, 3)) * 5
    frames = [
        Frame(k, np.arange(1, 11), positions, directions, box, types, 3, k / 2) for k in (0, 1)
    ]
    for name in ("out.dump.gz", "out.gsd"):
        pyorch.export(
            pyorch.read(frames, shape="1=3x1,2=1.5x0.5", body=body, scale="1um"), tmp_path / name
        )
    # OVITO's capsules lie along z, and have a radius and a straight length.
    axis, first = ([0, 0, 1], [0.5, 0, 2]) if body == "rod" else ([1, 0, 0], [1.5, 0.5, 0.5])

    command = [sys.executable, "-c", SCRIPT]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, cwd=tmp_path)
    if result.returncode == NO_OVITO:
        pytest.skip(
            f"{result.stdout.strip()}. Install ovito and the libraries libegl1 libgl1 libopengl0."
        )
    assert result.returncode == 0, result.stderr
    seen, in_gsd = map(json.loads, result.stdout.splitlines()[-2:])

    assert (seen["frames"], seen["pbc"]) == (2, [True, False, True])
    assert_allclose(np.transpose(seen["cell"]), [*vectors, box.origin])
    assert_allclose(seen["Position"], positions, atol=1e-8)
    assert_allclose(seen["Aspherical Shape"], [first, np.divide(first, 2)] * 5)
    assert_allclose(Rotation.from_quat(seen["Orientation"]).apply(axis), directions, atol=1e-6)

    assert_allclose(np.transpose(in_gsd["cell"])[:3], vectors, atol=1e-6)
    assert_allclose(in_gsd["Aspherical Shape"], seen["Aspherical Shape"])
    assert ("Spherocylinder" in in_gsd["shapes"]) == (body == "rod")
    turned = Rotation.from_quat(in_gsd["Orientation"]).apply(axis)
    assert_allclose(turned, directions, atol=1e-6)

    for name in ("ovito.xyz", "ovito.dump"):
        frame = pyorch.read(tmp_path / name)[1]
        assert frame.box.periodic == box.periodic and frame.context.body == body
        assert_allclose([*frame.box.vectors, frame.box.origin], [*vectors, box.origin])
        assert_allclose(frame.positions, positions, atol=1e-6)
        assert_allclose(frame.orientations, directions, atol=1e-6)
        assert_allclose([frame.lengths, frame.widths], [[3, 1.5] * 5, [1, 0.5] * 5])
