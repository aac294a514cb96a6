"""The LAMMPS deck: reading the particles, output and checkpoints."""

import re

import pyorch
from pyorch.model.settings import MAX_INTERVAL, RunSettings
from pyorch.simulation.deck import auto_deck
from pyorch.simulation.deck.extra import check_extra, commands_of, extra_lines
from pyorch.simulation.deck.styles import style_lines
from pyorch.trajectory.store import layout
from pyorch.trajectory.store.manifest import Manifest
from pyorch.trajectory.store.segments import COLUMN_PREFIX, dump_columns

# In particle-steps, each of which takes some tens of nanoseconds.
_WORK_PER_CHECKPOINT = 400_000_000
_WORK_PER_REPORT = 10_000_000
_RAW_BYTES_PER_CHECKPOINT = 10_000_000

_DECK = """\
# Active Brownian ellipsoids: {summary}.
# Written by pyorch {version}, which writes it again whenever it continues this run.
#
# Run it in this folder, on any number of ranks:   lmp -in {deck}
# Continue it from a checkpoint:                   lmp -in {deck} -var checkpoint FILE
# Load your own build of the plugin:               lmp -in {deck} -var plugin FILE

variable        last_step index {steps}
variable        energy equal c_thermo_pe/atoms
{opening}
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

{styles}# Output
variable        output index {by_hand}${{from}}
shell           mkdir ${{output}}
thermo          {report_steps}

# A file named "{stop}" in the output folder ends the run early, at a fresh checkpoint.
# The ranks may see it at different times, so one that sees it tells the others.
variable        sees_stop equal is_file(${{output}}/{stop})
variable        told_to_stop atom v_sees_stop
compute         must_stop all reduce max v_told_to_stop
variable        must_stop equal c_must_stop

{loop}"""

_FIXED_OPENING = """\
variable        checkpoint_steps index {checkpoint_steps}
variable        from equal step
variable        t equal step*dt
"""

_FIXED_LOOP = """\
fix             stop all halt {report_steps} v_must_stop > 0 error continue message no
thermo_style    custom step v_energy
thermo_modify   flush yes

# One pass per checkpoint. Its frames get their final name last, which marks them as complete.
label           pass
variable        from equal $(step)
variable        to equal $((floor(step/v_checkpoint_steps)+1)*v_checkpoint_steps)
if "${{to}} > ${{last_step}}" then "variable to equal ${{last_step}}"
fix             values all ave/time 1 1 {sample_steps} v_energy {values} &
                format " %.12g" file ${{output}}/${{from}}.energy
dump            frames all custom {sample_steps} ${{output}}/unfinished.bin {columns}
dump_modify     frames delay $(step+1)
if "${{from}} < {equilibration_steps}" then "dump_modify frames delay {first_kept}"
run             ${{to}} upto
undump          frames
unfix           values
write_restart   ${{output}}/$(step).restart
shell           mv ${{output}}/unfinished.bin ${{output}}/${{from}}-$(step).bin
shell           rm -f ${{output}}/${{from}}.restart
if "$(step < v_last_step && !v_must_stop)" then "jump SELF pass"
"""


def checkpoint_steps(settings: RunSettings, checkpoint_every: float | None = None) -> int:
    """By default some seconds of work, and less where that would pile up raw frames."""
    if checkpoint_every is not None:
        return min(max(1, settings.steps_in(checkpoint_every)), MAX_INTERVAL)
    raw_frame = 8 * len(dump_columns(settings.dimension)) * settings.particles
    frames = min(max(1, _RAW_BYTES_PER_CHECKPOINT // raw_frame), 10_000)
    steps = max(1000, _steps_for(_WORK_PER_CHECKPOINT, settings))
    return min(settings.steps_in(steps * settings.largest_dt), frames * settings.sample_steps)


def _steps_for(work: int, settings: RunSettings) -> int:
    """Rounded to one digit. A step costs as much as 50 particles even in an empty box."""
    return max(1, int(float(f"{work / (settings.particles + 50):.0e}")))


def column_names(settings: RunSettings) -> list[str]:
    """What is stored with each frame: a line `variable frame_NAME equal …` makes a column NAME."""
    lines = _physics(settings) + (auto_deck.COLUMN_LINES if settings.is_auto else "")
    found = (re.match(rf"variable {COLUMN_PREFIX}(\w+) equal", line) for line in commands_of(lines))
    return list(dict.fromkeys(match[1] for match in found if match))


def _physics(settings: RunSettings) -> str:
    lines = style_lines(settings)
    pair_style = re.findall(r"^pair_style +(.*)", lines, re.MULTILINE)[0]
    return f"{lines}\n{extra_lines(settings, pair_style)}"


def check(settings: RunSettings) -> None:
    """Refuse extra lines that do not fit into this run's deck."""
    if settings.extra:
        check_extra(settings, deck_text(settings.replace(extra=None)))


def deck_text(
    settings: RunSettings, checkpoint_every: float | None = None, run: Manifest | None = None
) -> str:
    if run:
        settings = settings.model_copy(update={"seed": run.noise_seed})
    report_steps = max(10, _steps_for(_WORK_PER_REPORT, settings))
    values = " ".join(f"v_{COLUMN_PREFIX}{name}" for name in column_names(settings))
    columns = " ".join(dump_columns(settings.dimension))
    if settings.is_auto:
        opening = auto_deck.opening_lines(settings)
        loop = auto_deck.loop_lines(settings, values, columns)
    else:
        opening = _FIXED_OPENING.format(
            checkpoint_steps=checkpoint_steps(settings, checkpoint_every)
        )
        loop = _FIXED_LOOP.format(
            report_steps=report_steps,
            sample_steps=settings.sample_steps,
            equilibration_steps=settings.equilibration_steps,
            first_kept=settings.equilibration_steps + 1,
            values=values,
            columns=columns,
        )
    is_steady = isinstance(settings.pe, float)
    temperature = f"Pe {settings.pe:g}" if is_steady else f"kT up to {settings.temperature:.6g}"
    return _DECK.format(
        summary=f"{temperature}, Phi {settings.actual_phi:.6g}, {settings.particles} particles",
        version=pyorch.__version__,
        deck=layout.DECK,
        manifest=layout.MANIFEST,
        start=layout.START,
        by_hand=layout.BY_HAND,
        stop=layout.STOP,
        steps=settings.steps,
        opening=opening,
        report_steps=report_steps,
        dimension=settings.dimension,
        boundary=" ".join("p" if periodic else "f" for periodic in settings.periodic),
        styles=_physics(settings),
        loop=loop,
    )
