"""The whole deck: reading the particles, the physics, the step, and output with checkpoints."""

import re

import pyorch
from pyorch.migrations.run_directory import resuming_lines
from pyorch.model.settings import RunSettings
from pyorch.simulation.deck import intervals
from pyorch.simulation.deck.extra import check_extra, commands_of, extra_lines
from pyorch.simulation.deck.styles import style_lines
from pyorch.simulation.deck.syntax import command
from pyorch.trajectory.store import layout
from pyorch.trajectory.store.manifest import Manifest
from pyorch.trajectory.store.segments import COLUMN_PREFIX, dump_columns

_DECK = """\
# Active Brownian ellipsoids: {summary}.
# Written by pyorch {version}, which writes it again whenever it continues this run.
#
# Run it in this folder, on any number of ranks:   lmp -in {deck}
# Continue it from a checkpoint:                   lmp -in {deck} -var checkpoint FILE
# Load your own build of the plugin:               lmp -in {deck} -var plugin FILE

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

{clock}variable        last_step index {steps}
variable        checkpoint_steps index {checkpoint_steps}
variable        energy equal c_thermo_pe/atoms

{physics}# Output
variable        output index {by_hand}${{from}}
shell           mkdir ${{output}}
thermo_style    custom {thermo_clock} v_energy
thermo_modify   flush yes{thermo_format}
thermo          {report_steps}

# A file named "{stop}" in the output folder ends the run early, at a fresh checkpoint.
# The ranks may see it at different times, so one that sees it tells the others.
variable        sees_stop equal is_file(${{output}}/{stop})
variable        told_to_stop atom v_sees_stop
compute         must_stop all reduce max v_told_to_stop
variable        must_stop equal c_must_stop
fix             stop all halt {report_steps} v_must_stop > 0 error continue message no

# One pass for each checkpoint. Its frames get their final name last, which marks them as complete.
label           pass
variable        to equal $((floor(v_from/v_checkpoint_steps)+1)*v_checkpoint_steps)
if "${{to}} > ${{last_step}}" then "variable to equal ${{last_step}}"
{advance}undump          frames
write_restart   ${{output}}/${{to}}.restart
shell           mv ${{output}}/{unfinished} ${{output}}/${{from}}-${{to}}.bin
shell           rm -f {spent}
variable        from equal ${{to}}
if "$(v_from < v_last_step && !v_must_stop)" then "jump SELF pass"
"""

_FIXED_CLOCK = """\
# Time
variable        t equal step*dt
variable        from equal $(step)
"""

_FIXED_ADVANCE = """\
fix             values all ave/time 1 1 {sample_steps} {variables} &
                format " %.12g" file ${{output}}/${{from}}.energy
dump            frames all custom {sample_steps} ${{output}}/{unfinished} {columns}
dump_modify     frames delay $(step+1)
if "${{from}} < {equilibration_steps}" then "dump_modify frames delay {first_kept}"
run             ${{to}} upto
variable        to equal $(step)
unfix           values
"""

_AUTO_CLOCK = """\
# Time. Steps vary, so files are named by a clock that ticks every {tick!r}.
variable        t equal time
variable        clock equal floor(time/{tick!r}*(1+1e-14)+1e-6)
variable        from equal 0
variable        unit equal {unit}
if "$(is_defined(variable,checkpoint))" then "include ${{checkpoint}}{suffix}"
{resuming}"""

_AUTO_STEP = """\
# The step. After an overlap, -var failures N halves it N times up to the next checkpoint.
variable        interval equal v_unit*{tick!r}
variable        begun equal ceil(time/v_interval-1e-7)
fix             auto all dt/ellipsoid ${{interval}}
variable        failures index 0
if "${{failures}} > 0" then &
  "fix_modify auto slow $(0.5^v_failures) $(time) $(time+v_checkpoint_steps*{tick!r})"
{slowdowns}variable        frame_dt equal f_auto[1]
variable        frame_capped_share equal f_auto[4]/f_auto[5]
variable        frame_memory equal f_auto[2]
variable        too_early equal v_clock<={equilibration_steps}

"""

_AUTO_ADVANCE = """\
# It ends with a whole interval, even if told to stop, so that the path is the same without it.
fix_modify      auto print {sample_every} ${{output}}/${{from}}.energy &
                "$(step:%.0f) $(v_clock:%.0f) {values}" &
                "# TimeStep v_clock {variables}"
dump            frames all custom 1 ${{output}}/{unfinished} {columns}
dump_modify     frames every/time {sample_every} delay $(step+1) skip v_too_early
run/time        $(floor(v_to/v_unit)*v_interval:%.15g) upto post no
if "$(v_clock < floor(v_to/v_unit)*v_unit)" then "unfix stop" &
  "variable to equal $(v_begun*v_unit)" &
  "run/time $(v_begun*v_interval:%.15g) upto post no"
fix_modify      auto print none
print           \"\"\"
variable controller string dt/ellipsoid
variable from equal ${{to}}
variable unit equal ${{unit}}
variable steps_taken equal $(f_auto[3])
variable capped_in_all equal $(f_auto[4])
variable smallest_dt equal $(f_auto[6])
variable largest_dt equal $(f_auto[7])
variable repeats equal {repeats}\"\"\" file ${{output}}/${{to}}.restart{suffix} screen no
"""


def column_names(settings: RunSettings) -> list[str]:
    """What is stored with each frame: a line `variable frame_NAME equal …` makes a column NAME."""
    lines = commands_of(_physics(settings, []))
    found = (re.match(rf"variable {COLUMN_PREFIX}(\w+) equal", line) for line in lines)
    return list(dict.fromkeys(match[1] for match in found if match))


def check(settings: RunSettings) -> None:
    """Refuse extra lines that do not fit into this run's deck."""
    if settings.extra:
        check_extra(settings, deck_text(settings.replace(extra=None)))


def deck_text(
    settings: RunSettings, checkpoint_every: float | None = None, run: Manifest | None = None
) -> str:
    """`run` is what has happened so far, if anything."""
    run = run or Manifest(pyorch="", settings=settings, noise_seed=settings.seed)
    controllers = {each.stepping.controller for each in run.checkpoints if each.stepping}
    variables = ["v_energy", *(f"v_{COLUMN_PREFIX}{name}" for name in column_names(settings))]
    is_steady = isinstance(settings.pe, float)
    temperature = f"Pe {settings.pe:g}" if is_steady else f"kT up to {settings.temperature:.6g}"
    is_auto, restart = settings.is_auto, "${output}/${from}.restart"
    words = {
        "summary": f"{temperature}, Phi {settings.actual_phi:.6g}, {settings.particles} particles",
        "version": pyorch.__version__,
        "deck": layout.DECK,
        "manifest": layout.MANIFEST,
        "start": layout.START,
        "by_hand": layout.BY_HAND,
        "stop": layout.STOP,
        "unfinished": layout.UNFINISHED,
        "suffix": layout.AUTO_STATE,
        "spent": f"{restart} {restart}{layout.AUTO_STATE}" if is_auto else restart,
        "dimension": settings.dimension,
        "boundary": " ".join("p" if periodic else "f" for periodic in settings.periodic),
        "physics": _physics(settings.model_copy(update={"seed": run.noise_seed}), run.slowdowns),
        "tick": settings.tick,
        "unit": intervals.unit_steps(settings),
        "resuming": resuming_lines(controllers, settings.tick),
        "steps": settings.steps,
        "checkpoint_steps": intervals.checkpoint_steps(settings, checkpoint_every),
        "report_steps": intervals.report_steps(settings),
        "sample_steps": settings.sample_steps,
        "sample_every": f"{settings.sample_steps * settings.tick:.15g}",
        "equilibration_steps": settings.equilibration_steps,
        "first_kept": settings.equilibration_steps + 1,
        "thermo_clock": "v_clock" if is_auto else "step",
        "thermo_format": " format 1 %.0f" if is_auto else "",
        "variables": " ".join(variables),
        "values": " ".join(f"$({name}:%.15g)" for name in variables),
        "columns": " ".join(dump_columns(settings.dimension)),
        "repeats": len(run.slowdowns),
    }
    clock, advance = (_AUTO_CLOCK, _AUTO_ADVANCE) if is_auto else (_FIXED_CLOCK, _FIXED_ADVANCE)
    return _DECK.format(clock=clock.format(**words), advance=advance.format(**words), **words)


def _physics(settings: RunSettings, slowdowns: list[tuple[int, int]]) -> str:
    styles, step = style_lines(settings), ""
    if settings.is_auto:
        step = _AUTO_STEP.format(
            tick=settings.tick,
            equilibration_steps=settings.equilibration_steps,
            slowdowns="".join(
                command("fix_modify", "auto slow 0.5", *map(settings.time_at, span)) + "\n"
                for span in slowdowns
            ),
        )
    pair_style = re.findall(r"^pair_style +(.*)", styles, re.MULTILINE)[0]
    return f"{styles}\n{step}{extra_lines(settings, pair_style)}"
