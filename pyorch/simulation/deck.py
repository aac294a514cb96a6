"""The text of the LAMMPS deck and of its data file."""

import math
import re
from pathlib import Path

import numpy as np

import pyorch
from pyorch.model.species import Population
from pyorch.simulation import layout
from pyorch.simulation.segments import dump_columns
from pyorch.simulation.settings import MAX_INTERVAL, RunSettings

# In particle-steps, each of which takes some tens of nanoseconds.
_WORK_PER_CHECKPOINT = 400_000_000
_WORK_PER_REPORT = 10_000_000
_RAW_BYTES_PER_CHECKPOINT = 50_000_000
_STEPS_PER_NEIGHBOUR_LIST = 400

_DECK = """\
# Active Brownian ellipsoids: {summary}.
# Written by pyorch {version}, which writes it again whenever it continues this run.
#
# Run it in this folder, on any number of ranks:   lmp -in {deck}
# Continue it from a checkpoint:                   lmp -in {deck} -var checkpoint FILE
# Load your own build of the plugin:               lmp -in {deck} -var plugin FILE

variable        last_step index {steps}
variable        checkpoint_steps index {checkpoint_steps}

if "$(is_defined(variable,plugin))" then "plugin clear" "plugin load ${{plugin}}"
if "!$(is_file({manifest}))" then "print 'ERROR: Run this deck in its own folder.'" "quit 1"

# Particles
units           lj
dimension       {dimension}
boundary        {boundary}
atom_style      hybrid sphere dipole
newton          off
if "$(is_defined(variable,checkpoint))" then "read_restart ${{checkpoint}}" &
  else "read_data {start}"

{styles}
# Output
variable        output index {by_hand}$(step)
shell           mkdir ${{output}}
variable        energy equal c_thermo_pe/atoms
thermo_style    custom step v_energy
thermo_modify   flush yes
thermo          {report_steps}

# A file named "{stop}" in the output folder ends the run early, at a fresh checkpoint.
# The ranks may see it at different times, so they all go by is_timeout(), which the fix sets.
variable        must_stop equal is_file(${{output}}/{stop})
fix             stop all halt {report_steps} v_must_stop > 0 error soft message no

# One pass per checkpoint. Its frames get their final name last, which marks them as complete.
label           pass
variable        from equal $(step)
variable        to equal $((floor(step/v_checkpoint_steps)+1)*v_checkpoint_steps)
if "${{to}} > ${{last_step}}" then "variable to equal ${{last_step}}"
fix             energy all ave/time 1 1 {sample_steps} v_energy format " %.12g" &
                file ${{output}}/${{from}}.energy
dump            frames all custom {sample_steps} ${{output}}/unfinished.bin {columns}
dump_modify     frames delay $(step+1)
if "${{from}} < {equilibration_steps}" then "dump_modify frames delay {first_kept}"
run             ${{to}} upto
undump          frames
unfix           energy
write_restart   ${{output}}/$(step).restart
shell           mv ${{output}}/unfinished.bin ${{output}}/${{from}}-$(step).bin
shell           rm -f ${{output}}/${{from}}.restart
if "$(step) < ${{last_step}} && !$(is_timeout())" then "jump SELF pass"
"""

_STYLES = """\
# Repulsion. Coefficients: epsilon sigma0 length width
pair_style      gayberne/wca precision {precision}
{pair_coefficients}
{tuning}

# Motion. Arguments: kT seed gamma_parallel gamma_perpendicular gamma_rotational
timestep        {dt!r}
{fixes}
"""


def checkpoint_steps(settings: RunSettings, checkpoint_every: float | None = None) -> int:
    """By default some seconds of work, and less where that would pile up raw frames."""
    if checkpoint_every is not None:
        return min(max(1, settings.steps_in(checkpoint_every)), MAX_INTERVAL)
    raw_frame = 8 * len(dump_columns(settings.dimension)) * settings.particles
    frames = min(max(1, _RAW_BYTES_PER_CHECKPOINT // raw_frame), 10_000)
    return min(
        max(1000, _steps_for(_WORK_PER_CHECKPOINT, settings)), frames * settings.sample_steps
    )


def _steps_for(work: int, settings: RunSettings) -> int:
    """Rounded to one digit. A step costs as much as 50 particles even in an empty box."""
    return max(1, int(float(f"{work / (settings.particles + 50):.0e}")))


def deck_text(settings: RunSettings, checkpoint_every: float | None = None) -> str:
    temperature = f"Pe {settings.pe:g}" if settings.pe else f"kT {settings.kt:g}"
    return _DECK.format(
        summary=f"{temperature}, Phi {settings.actual_phi:.6g}, {settings.particles} particles",
        version=pyorch.__version__,
        deck=layout.DECK,
        manifest=layout.MANIFEST,
        start=layout.START,
        by_hand=layout.BY_HAND,
        stop=layout.STOP,
        steps=settings.steps,
        checkpoint_steps=checkpoint_steps(settings, checkpoint_every),
        report_steps=max(10, _steps_for(_WORK_PER_REPORT, settings)),
        sample_steps=settings.sample_steps,
        equilibration_steps=settings.equilibration_steps,
        first_kept=settings.equilibration_steps + 1,
        dimension=settings.dimension,
        boundary=" ".join("p" if periodic else "f" for periodic in settings.periodic),
        styles=style_lines(settings),
        columns=" ".join(dump_columns(settings.dimension)),
    )


def style_lines(settings: RunSettings) -> str:
    """The part of the deck between reading the particles and the output."""
    return _STYLES.format(
        precision=settings.precision,
        pair_coefficients="\n".join(_pair_coefficients(kind) for kind in settings.populations),
        tuning=_tuning(settings),
        dt=settings.dt,
        fixes="\n".join(line for kind in settings.populations for line in _fixes(settings, kind)),
    )


def _command(name: str, *arguments: object) -> str:
    return f"{name:<15} {' '.join(map(str, arguments))}"


def _pair_coefficients(kind: Population) -> str:
    # Even in a comment, LAMMPS acts on triple quotes, a final & and a line break.
    name = re.sub(r"[^A-Za-z0-9 .+-]", "_", kind.name)
    return _command(
        "pair_coeff", kind.type, kind.type, 1, kind.sigma0, kind.shape.a, kind.shape.b, " #", name
    )


def _tuning(settings: RunSettings) -> str:
    """Lines that change the speed but not the result."""
    axes = "xyz"[: settings.dimension]
    # In a very dilute box, LAMMPS's own small bins would nearly all be empty.
    spacing = settings.box / settings.particles ** (1 / settings.dimension)
    skin = 1.8 if settings.dimension == 2 else 1.0
    return "\n".join(
        [
            _command("neighbor", skin, "bin"),
            _command("neigh_modify", "every 1000 delay 0 check no  # the fix asks for rebuilds"),
            *([_command("neigh_modify", f"binsize {spacing:.3g}")] if spacing > 4 else []),
            _command("atom_modify", "sort 1000", f"{spacing:.3g}" if spacing > 4 else 0),
            _command("timer", "loop"),
            'if "$(extract_setting(world_size)) > 1" then '
            f'"neighbor {min(skin, _thinnest_skin(settings)):.2g} bin" &',
            f'  "fix share all balance 1000 1.1 shift {axes} 10 1.02"',
        ]
    )


def _thinnest_skin(settings: RunSettings) -> float:
    """A thin skin spares ranks ghost traffic, as long as the neighbour lists still last."""
    time = _STEPS_PER_NEIGHBOUR_LIST * settings.dt
    pull = math.hypot(*settings.force or ())
    farthest = max(
        (abs(kind.propulsion) + pull) * time / kind.friction.parallel
        + 4 * math.sqrt(2 * settings.temperature * time / kind.friction.parallel)
        for kind in settings.populations
    )
    return max(0.8, 2 * farthest)


def _fixes(settings: RunSettings, kind: Population) -> list[str]:
    lines, group, suffix = [], "all", ""
    if len(settings.populations) > 1:
        group, suffix = f"species{kind.type}", str(kind.type)
        lines.append(_command("group", group, "type", kind.type))

    friction = kind.friction
    motion = f"{settings.temperature} {settings.seed} &\n{'':16}"
    motion += f"{friction.parallel} {friction.perpendicular} {friction.rotational}"
    motion += f" propel {kind.propulsion}"
    if kind.torque:
        motion += f" torque {kind.torque}"
    if settings.force:
        motion += " force {} {} {}".format(*settings.force)
    if settings.scheme != "euler":
        motion += f" scheme {settings.scheme}"
    lines.append(_command("fix", f"motion{suffix}", group, "brownian/ellipsoid", motion))

    if settings.walls:
        if radius := settings.cavity_radius:
            where = f"cavity {radius} {radius} {radius if settings.dimension == 3 else 0} {radius}"
        else:
            where = " ".join(f"{axis}lo EDGE {axis}hi EDGE" for axis in settings.walls)
        potential = f"wall/ellipsoid 1 {kind.wall_sigma0} {kind.shape.a} {kind.shape.b}"
        lines.append(_command("fix", f"wall{suffix}", group, potential, where))
        lines.append(_command("fix_modify", f"wall{suffix}", "energy yes"))
    return lines


def write_start(destination: Path, settings: RunSettings) -> None:
    """Write the relaxed random start as a LAMMPS data file."""
    from pyorch.model.start import random_start  # scipy is slow to import

    positions, orientations = random_start(settings, settings.seed)
    count, kinds = settings.particles, settings.populations
    depth = f"0 {settings.box}" if settings.dimension == 3 else "-0.5 0.5"
    masses = "".join(f"{kind.type} 1\n" for kind in kinds)
    header = (
        f"Relaxed random start, seed {settings.seed}. "
        "Columns: id type x y z diameter density charge mux muy muz\n\n"
        f"{count} atoms\n{len(kinds)} atom types\n\n"
        f"0 {settings.box} xlo xhi\n0 {settings.box} ylo yhi\n{depth} zlo zhi\n\n"
        f"Masses\n\n{masses}\nAtoms # hybrid\n"
    )
    table = np.column_stack(
        [np.arange(1, count + 1), particle_types(settings), positions, orientations]
    )
    vector = "%.10f %.10f " + ("%.10f" if settings.dimension == 3 else "0")
    np.savetxt(destination, table, f"%d %d {vector} 1 1 0 {vector}", header=header, comments="")


def particle_types(settings: RunSettings) -> np.ndarray:
    kinds = settings.populations
    return np.repeat([kind.type for kind in kinds], [kind.count for kind in kinds]).astype(np.int64)
