"""Follows frames of a run twice on one Brownian path: at the run's step, and at a finer one.

Two independent runs differ by chance, which hides a small bias. These two differ by the step and
the memory alone.
"""

import contextlib
import dataclasses
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from mpi4py import MPI

import pyorch
from pyorch import Frame, RunSettings
from pyorch.model.settings.timestep import expected_step
from pyorch.simulation.deck.styles import style_lines
from pyorch.trajectory.store import layout

FINER = 5  # the reference step is this much smaller, and has no memory
# A window, in coarse steps: a stretch for the contacts to settle, and then one to look at them.
SETTLING, LOOKING, STEPS_PER_ENERGY = 60, 300, 3
WINDOW_STEPS = SETTLING + LOOKING


def run_for_starts(
    settings: RunSettings, folder: Path, moves: float
) -> tuple[pyorch.RunDirectory, list[Frame]]:
    """A run, and as many of its frames as give `moves` particle steps, times Φ, in windows."""
    windows = max(16, round(moves / settings.phi / WINDOW_STEPS / settings.particles))
    interval = float(f"{200 * expected_step(settings):.1g}")
    settings = settings.replace(
        sample_every=interval, time=settings.equilibrate + (windows + 1) * interval
    )
    run = pyorch.run(settings, folder, progress=False)
    return run, list(pyorch.read(run)[:windows])


def bias_from(coarse: np.ndarray, fine: np.ndarray, memory: float | np.ndarray = 0) -> np.ndarray:
    """The finer step has a bias too, which is smaller as its lag is."""
    return (coarse - fine) / (1 - (1 - memory) / (1 + memory) / FINER)


class Engine:
    """LAMMPS in this process, with the styles of a run's own deck and the guard of `auto`."""

    def __init__(self, run: pyorch.RunDirectory, substeps: int) -> None:
        from lammps import lammps

        settings = run.settings
        self.settings, self.folder = settings, run.path
        self.mean_energy = np.nan  # of the last window
        self.lammps = lammps(cmdargs=["-screen", "none", "-log", "none"], comm=MPI.COMM_SELF)
        speed = "+".join(
            f"(type=={kind.type})*({kind.propulsion}+v_push)/{kind.friction.parallel}"
            for kind in settings.atom_types
        )
        styles = style_lines(settings).replace("&\n", "")
        self._do(f"""
            dimension {settings.dimension}
            boundary {" ".join("p" if periodic else "f" for periodic in settings.periodic)}
            atom_style hybrid sphere dipole
            newton off
            read_data {layout.START}
            variable t equal 0
            {styles}
            compute axis all property/atom mux muy muz
            variable push atom fx*c_axis[1]+fy*c_axis[2]+fz*c_axis[3]
            variable speed atom {speed}
            compute speed all reduce ave v_speed
            thermo_style custom pe c_speed
            fix auto all dt/ellipsoid 1
            run 0 post no
        """)
        length, angle = (self.lammps.extract_fix("auto", 0, 1, index) for index in (7, 8))
        self._do("unfix auto")
        self._motions = [
            f"{line} scheme lm guard {length} {angle} substeps {substeps}"
            for line in re.findall(r"^fix .* brownian/ellipsoid [^#\n]*", styles, re.MULTILINE)
        ]

    def _do(self, commands: str) -> None:
        with contextlib.chdir(self.folder):
            self.lammps.commands_string(commands)

    def _array(self, name: str) -> np.ndarray:
        return self.lammps.numpy.extract_atom(name)[: self.settings.particles]

    def place(self, frame: Frame) -> None:
        rows = self._array("id") - 1
        self._array("x")[:] = frame.positions[rows]
        self._array("mu")[:, :3] = frame.orientations[rows]

    def frame_like(self, frame: Frame) -> Frame:
        rows = np.argsort(self._array("id"))
        positions, orientations = self._array("x")[rows], self._array("mu")[rows, :3]
        return dataclasses.replace(frame, positions=positions, orientations=orientations)

    def follow(self, start: Frame, index: int, division: int, looks: int) -> Iterator[Frame]:
        """Frames of the window after `start`, at its step over `division`, on path `index`."""
        step = index * WINDOW_STEPS * division
        first, every = step + SETTLING * division, STEPS_PER_ENERGY * division
        memory = start.values["memory"] if division == 1 else 0
        self.place(start)
        self._do("\n".join(f"{motion} memory {memory}" for motion in self._motions))
        self._do(f"""
            timestep {start.values["dt"] / division!r}
            reset_timestep {step}
            fix energy all ave/time {every} 1 {every} c_thermo_pe ave running start {first}
            run {SETTLING * division} post no
        """)
        for _ in range(looks):
            self.lammps.command(f"run {LOOKING // looks * division} pre no post no")
            yield self.frame_like(start)
        # Sampled more often than the looks.
        self.mean_energy = self.lammps.extract_fix("energy", 0, 0)
        self.lammps.command("unfix energy")
