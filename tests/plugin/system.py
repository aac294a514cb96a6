"""A real LAMMPS with the plugin, driven from arrays."""

from pathlib import Path

import numpy as np

A, B = 2 ** (2 / 3), 2 ** (-1 / 3)
PAPER_PAIR = f"pair_style gayberne/wca\npair_coeff * * 1 1 {A} {B}"
MIXED_PAIR = PAPER_PAIR.replace("wca", "wca precision mixed")
HYBRID_PAIR = f"pair_style hybrid gayberne/wca\npair_coeff 1 1 gayberne/wca 1 1 {A} {B}"
MOVE = "fix move all brownian/ellipsoid"
# For free particles in a huge box.
COARSE_LISTS = "neighbor 1e3 nsq\natom_modify sort 0 0"
FORMATS = Path(__file__).parents[1] / "data" / "formats"


def box_commands(dimension, box, types=1, atom_style="hybrid sphere dipole", create=""):
    depth = box / 2 if dimension == 3 else 0.5
    return f"""
        dimension {dimension}
        atom_style {atom_style}
        atom_modify map yes
        region box block {-box / 2} {box / 2} {-box / 2} {box / 2} {-depth} {depth}
        create_box {types} box {create}
        mass * 1
        thermo_modify norm no
    """


def padded(vectors):
    vectors = np.asarray(vectors, dtype=float)
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))


def random_directions(rng, count, dimension):
    vectors = rng.normal(size=(count, dimension))
    return padded(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def jittered_lattice(rng, side, spacing, dimension, jitter=0.15):
    """Positions that fill a periodic box of edge side × spacing about the origin."""
    sites = (np.indices([side] * dimension).reshape(dimension, -1).T - (side - 1) / 2) * spacing
    return padded(sites + rng.uniform(-jitter, jitter, sites.shape))


class System:
    def __init__(
        self,
        positions=None,
        orientations=None,
        commands="",
        *,
        types=None,
        dimension=2,
        box=40.0,
        before="",
        **box_options,
    ):
        from lammps import lammps  # late: it changes the environment of child processes

        self.lammps = lammps(cmdargs=["-screen", "none", "-log", "none"])
        self.do(before)
        if positions is not None:
            count = len(positions)
            types = [1] * count if types is None else list(map(int, types))
            self.do(box_commands(dimension, box, max(types), **box_options))
            ids = list(range(1, count + 1))
            self.lammps.create_atoms(count, ids, types, padded(positions).ravel().tolist())
            if orientations is not None:
                self.set("mu", padded(orientations))
        self.do(commands)

    def do(self, commands):
        self.lammps.commands_string(commands)
        return self

    def rows(self):
        return np.argsort(self.lammps.numpy.extract_atom("id")[: self.lammps.get_natoms()])

    def _array(self, name):
        """Older releases guess the wrong number of columns."""
        return self.lammps.numpy.extract_atom(name, dim=4 if name == "mu" else 3)

    def get(self, name):
        return self._array(name)[self.rows(), :3]

    def set(self, name, values):
        self._array(name)[self.rows(), :3] = values

    def per_atom(self, compute, columns=False):
        return self.lammps.numpy.extract_compute(compute, 1, 2 if columns else 1)[self.rows()]

    def thermo(self, name):
        return self.lammps.get_thermo(name)

    def fix_values(self, fix, indices):
        return [self.lammps.extract_fix(fix, 0, 1, index) for index in indices]

    def evaluate(self):
        """Energy, forces and torques of the current configuration."""
        self.do("run 0 post no")
        return self.thermo("pe"), self.get("f"), self.get("torque")

    def close(self):
        self.lammps.close()
