"""The part of the deck that chooses the step under `dt auto`.

It is all LAMMPS script, so that a deck run by hand takes the same path. The run is cut into
windows of simulated time, which lie where they do whatever the run's length and checkpoints. After
each, the count of capped moves sets the next step, or sends the run back to the window's start.
A run that has to end inside a window first looks ahead to the end of it, so that no frame is ever
published and then taken back.
"""

import math

from pyorch.model.particle import PAPER_SHAPE
from pyorch.model.settings import RunSettings
from pyorch.model.settings.species import Population
from pyorch.model.settings.timestep import crowded_auto_step, steepness
from pyorch.trajectory.store import layout

# The longest move that forces may cause in one step, for the paper's particle.
_GUARD = 0.1
# A window has about this many moves, so that its count means something and its set-up is cheap.
_MOVES_PER_WINDOW = 30_000_000
_FEWEST_STEPS_PER_WINDOW, _MOST_STEPS_PER_WINDOW = 500, 1500
# The share of capped moves that a run may have, from this density on. Below it fewer particles are
# in contact, and the same bias comes with a smaller share.
_ALLOWED_SHARE, _CROWDED_PHI = 1e-4, 0.25
# A run aims at half of that, and at less with few particles, whose caps come in rare, large bursts.
_FEW_PARTICLES = 500
# A look at the count costs several steps. Ranks agree on errors every 100 steps, so with a multiple
# of that, one rank and many see an error and a look in the same order.
_STEPS_PER_CHECK = 300
# A run that needs a step this much smaller than expected has some other trouble.
_SMALLEST_FRACTION = 1e-4

# What a checkpoint needs beside LAMMPS's restart file. `repeats` is last: it shows the file whole.
_STATE = (
    *("from", "unit", "window", "wanted_dt", "capped_here", "credit", "calm"),
    *("steps_taken", "capped_in_all", "smallest_dt", "largest_dt", "repeats"),
)

_OPENING = """\
# The timestep adapts. Times count ticks of {tick!r}. The run goes window by window, and a window
# is made of units, each of which is divided into equal steps and may end in a frame.
variable        from equal 0
variable        unit equal {unit}
variable        window equal {window}
variable        wanted_dt equal {largest_dt!r}
variable        capped_here equal 0
variable        credit equal 0
variable        calm equal 0
variable        steps_taken equal 0
variable        capped_in_all equal 0
variable        smallest_dt equal 0
variable        largest_dt equal 0
variable        repeats equal 0
if "$(is_defined(variable,checkpoint))" then "include ${{checkpoint}}{suffix}"

# -var failures N halves the next window's step N times, if LAMMPS stopped with an error in it.
variable        failures index 0
variable        wanted_dt equal $(v_wanted_dt*0.5^v_failures)
variable        repeats equal $(v_repeats+v_failures)
variable        launched_from equal ${{from}}
variable        refusals equal 0
variable        offset equal 0
variable        t equal (step+v_offset)*dt
label           particles
"""

_LOOP = """\
variable        clock equal floor((step+v_offset)*v_unit/v_unit_steps)
variable        counted equal {counted}
variable        capped equal v_counted-v_counted_before
{column_lines}thermo_style    custom v_clock v_energy
thermo_modify   flush yes format 1 %.0f

label           window
if "$(v_wanted_dt < {smallest_dt:.3g})" then &
  "print 'ERROR: Even at a step of $(dt:%.2g) the forces are too large. Check the start'" "quit 1"
variable        unit_steps equal $(ceil(v_unit*{tick!r}/v_wanted_dt-1e-9))
timestep        $(v_unit*{tick!r}/v_unit_steps)
reset_timestep  $(ceil(step/v_unit_steps)*v_unit_steps)
variable        first_step equal $(step)
variable        offset equal $(floor(v_from/v_unit)*v_unit_steps-step)
variable        end equal $((floor(v_from/v_window)+1)*v_window)
variable        to equal ${{end}}
if "$(v_to > v_last_step)" then "variable to equal ${{last_step}}"
variable        to_step equal $(floor(v_to/v_unit)*v_unit_steps-v_offset)
variable        end_step equal $(v_end/v_unit*v_unit_steps-v_offset)
variable        first_frame equal $((floor(v_from/{sample_steps})+1)*{sample_steps})
if "$(v_first_frame < {first_frame})" then "variable first_frame equal {first_frame}"

# The count of capped moves to aim at, and the count at which the window is given up. Caps come in
# bursts, and repeating every burst would favour quiet paths, so quiet windows save up credit.
variable        allowance equal $({allowed_share:.3g}*atoms*v_unit_steps*v_window/v_unit)
variable        target equal $({aim:.3g}*v_allowance)
variable        limit equal $(v_allowance+v_credit+20)
variable        counted_before equal $(v_counted-v_capped_here)
fix             stiff all halt {check_steps} v_capped > ${{limit}} error continue message no

fix             values all ave/time 1 1 ${{unit_steps}} v_energy v_clock {values} &
                format " %.15g" file ${{output}}/${{from}}.energy
dump            frames all custom ${{unit_steps}} ${{output}}/unfinished.bin {columns}
dump_modify     frames delay $(v_first_frame/v_unit*v_unit_steps-v_offset)
run             ${{to_step}} upto post no
undump          frames
unfix           values
if "$(v_capped > v_limit && step%{check_steps} == 0)" then "jump SELF go_back"
write_restart   ${{output}}/${{to}}.restart
variable        capped_by_then equal $(v_capped)
if "$(v_to_step < v_end_step)" then "run ${{end_step}} upto post no"
if "$(v_capped > v_limit)" then "jump SELF go_back"

variable        refusals equal 0
variable        steps_taken equal $(v_steps_taken+v_to_step-v_first_step)
variable        capped_in_all equal $(v_capped_in_all+v_capped_by_then-v_capped_here)
variable        capped_here equal $(v_capped_by_then*(v_to < v_end))
if "$(dt < v_smallest_dt || v_smallest_dt == 0)" then "variable smallest_dt equal $(dt)"
if "$(dt > v_largest_dt)" then "variable largest_dt equal $(dt)"
if "$(v_to < v_end)" then "jump SELF publish"

# The next step. The count grows with about its twelfth power. It rises with more caution than it
# falls, unless `calm`, the number of caps expected since the last one, shows it far too small.
variable        credit equal $(v_credit+v_allowance-v_capped:%.6g)
if "$(v_credit > 10*v_allowance)" then "variable credit equal $(10*v_allowance:%.6g)"
if "$(v_credit < 0)" then "variable credit equal 0"
variable        calm equal $((v_calm+v_target)*(v_capped == 0):%.6g)
variable        growth equal $(((v_target+3)/(v_capped+3))^(1/12))
if "$(v_growth > 1)" then &
  "variable growth equal $(((v_target+20)/(v_capped+20))^(1/16)*(1+(v_calm/200)^2)^0.2)"
if "$(v_growth > 2)" then "variable growth equal 2"
variable        wanted_dt equal $(v_wanted_dt*v_growth:%.4g)
if "$(v_wanted_dt > {largest_dt!r})" then "variable wanted_dt equal {largest_dt!r}"

# The frames get their final name last, which marks them as complete.
label           publish
variable        previous equal ${{from}}
variable        from equal ${{to}}
print           \"\"\"
{state}\"\"\" file ${{output}}/${{to}}.restart{suffix} screen no
shell           mv ${{output}}/unfinished.bin ${{output}}/${{previous}}-${{to}}.bin
shell           rm -f ${{output}}/${{previous}}.restart ${{output}}/${{previous}}.restart{suffix}
if "$(v_to < v_last_step && !v_must_stop)" then "jump SELF window" else "jump SELF finished"

label           go_back
print           "Too many moves were capped at a step of $(dt:%.3g). Going back."
variable        refusals equal $(v_refusals+1)
variable        repeats equal $(v_repeats+1)
variable        wanted_dt equal $(dt*0.85^v_refusals:%.4g)
if "$(v_from > v_launched_from)" then "variable checkpoint delete" &
  "variable checkpoint string ${{output}}/${{from}}.restart"
clear
jump            SELF particles
label           finished
"""

COLUMN_LINES = """\
variable        frame_dt equal dt
variable        moves equal atoms*(v_steps_taken+step-v_first_step)
variable        frame_capped_share equal (v_capped_in_all+v_capped-v_capped_here)/(v_moves+1e-9)
"""


def guard_keyword(settings: RunSettings, kind: Population) -> str:
    """What fix brownian/ellipsoid needs to cap and count the moves that are too large."""
    if not settings.is_auto:
        return ""
    # A sideways move changes the gap at a long particle's tip by more than its own length.
    length = min(
        _GUARD * other.sigma0 * min(1, steepness(PAPER_SHAPE) / steepness(other.shape))
        for other in settings.populations
    )
    lever = 0.5 * kind.shape.a / PAPER_SHAPE.a
    return f" guard {length:.3g} {length / lever:.3g}"


def expected_dt(settings: RunSettings) -> float:
    """About where the step will settle."""
    return min(settings.largest_dt, crowded_auto_step(settings))


def unit_and_window(settings: RunSettings) -> tuple[int, int]:
    """In ticks. Frames lie on the ends of units, and a window is a whole number of units."""
    steps = _MOVES_PER_WINDOW / settings.particles
    steps = min(max(steps, _FEWEST_STEPS_PER_WINDOW), _MOST_STEPS_PER_WINDOW)
    wanted = max(1, settings.steps_in(steps * expected_dt(settings)))
    frame = settings.sample_steps
    if frame <= 1.5 * wanted:
        # A round number of frames, so that a round time ends a window and needs no look ahead.
        counts = (digit * 10**power for power in range(9) for digit in (1, 2, 5))
        return frame, frame * next(count for count in counts if 1.5 * count * frame >= wanted)
    unit = next(ticks for ticks in range(math.floor(1.5 * wanted), 0, -1) if frame % ticks == 0)
    return unit, unit


def opening_lines(settings: RunSettings) -> str:
    unit, window = unit_and_window(settings)
    return _OPENING.format(
        tick=settings.tick,
        unit=unit,
        window=window,
        largest_dt=settings.largest_dt,
        suffix=layout.AUTO_STATE,
    )


def loop_lines(settings: RunSettings, values: str, columns: str) -> str:
    """`values` are what is sampled beside the energy, and `columns` those of the dump."""
    kinds = settings.populations
    return _LOOP.format(
        tick=settings.tick,
        largest_dt=settings.largest_dt,
        smallest_dt=_SMALLEST_FRACTION * settings.largest_dt,
        counted="+".join(f"f_motion{kind.type if len(kinds) > 1 else ''}" for kind in kinds),
        allowed_share=_ALLOWED_SHARE * min(1, settings.phi / _CROWDED_PHI),
        aim=0.5 / (1 + _FEW_PARTICLES / settings.particles),
        sample_steps=settings.sample_steps,
        first_frame=settings.frame_steps.start,
        state="\n".join(f"variable {name} equal $(v_{name}:%.17g)" for name in _STATE),
        suffix=layout.AUTO_STATE,
        check_steps=_STEPS_PER_CHECK,
        column_lines=COLUMN_LINES,
        values=values,
        columns=columns,
    )
