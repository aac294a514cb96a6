"""The user's own lines in the deck.

The deck is read again at every restart, and runs in many passes. So lines that change the state
act only at the first start, and those that could not survive a restart are refused.
"""

import itertools
import math
import re

from pyorch.errors import warn
from pyorch.model.settings import RunSettings
from pyorch.model.validation import SettingError
from pyorch.simulation.deck.syntax import command
from pyorch.trajectory.store.energies import FIRST_COLUMNS
from pyorch.trajectory.store.segments import COLUMN_PREFIX

_REFUSED = {
    r"run\b|run/time|minimize|rerun|jump|label|clear|quit|read_(data|dump|restart)|reset_timestep"
    r"|timestep|thermo(_style|_modify)?\b|fix \S+ \S+ dt/": "pyorch steers the run itself",
    r"units|dimension|boundary|atom_style|create_(atoms|box)|delete_atoms|replicate|change_box"
    r"|reset_atoms|set \S+ \S+ (.* )?type|fix \S+ \S+ (deform|npt|nph|press/|deposit|evaporate"
    r"|gcmc|atom/swap)": "the settings say which particles there are, and in what box",
    r"include": "the run stores only this text; paste the other file's lines in",
}
_DEFINITION = re.compile(r"(variable|compute|fix|dump) (\w+) ")
# A restart file holds what these have done.
_ONCE = re.compile(r"(set|displace_atoms|velocity) |group \S+ (?!dynamic)")
_SINCE_THE_PASS_BEGAN = re.compile(r"\b(ramp|vdisplace|swiggle|cwiggle)\(|\belapsed\b|\belaplong\b")
_WRITES_A_FILE = re.compile(r"dump |fix \S+ \S+ (ave/|print).* file ")


def commands_of(text: str) -> list[str]:
    """One for each command, with continued lines joined and comments removed."""
    joined = re.sub(r"&[^\S\n]*\n", " ", text)
    pieces = re.findall(
        r"""(?s)\"\"\".*?\"\"\"|"[^"\n]*"|'[^'\n]*'|#[^\n]*|\s|[^\s"'#]+|.""", joined
    )
    commands = [""]
    for piece in pieces:
        if piece == "\n":
            commands.append("")
        elif piece.isspace():
            commands[-1] += "" if commands[-1].endswith(" ") else " "
        elif not piece.startswith("#"):
            commands[-1] += piece
    return [each.strip() for each in commands if each.strip()]


def check_extra(settings: RunSettings, own_deck: str) -> None:
    """Refuse lines that would spoil the run, and warn of those that may surprise."""
    taken = {m.groups() for line in commands_of(own_deck) if (m := _DEFINITION.match(line))}
    columns = (*FIRST_COLUMNS, "energy", "clock", "TimeStep", "dt", *settings.scheduled(0))
    taken |= {("variable", f"{COLUMN_PREFIX}{name}") for name in columns}
    for line in commands_of(settings.extra or ""):
        reason = next((why for pattern, why in _REFUSED.items() if re.match(pattern, line)), "")
        if (defined := _DEFINITION.match(line)) and defined.groups() in taken:
            reason = f"pyorch needs the name {defined[2]} itself. Choose another name"
        if line.count('"""') % 2:
            reason = "its triple quotes do not end"
        if _SINCE_THE_PASS_BEGAN.search(line):
            reason = "it counts from the last checkpoint. Write a formula of v_t, the time"
        has_formula = line.startswith("variable ") or "$(" in line
        if settings.is_auto and has_formula and re.search(r"\bstep\)* ?[*/]|\* ?\(*step\b", line):
            reason = "under dt auto the steps differ in size. Use v_t for the time"
        if reason:
            raise SettingError(f"extra cannot hold {line!r}: {reason}.", "extra")
        if _WRITES_A_FILE.match(line) and not re.search(r"\$\{from\}|\*", line):
            warn(
                f"In extra, {line!r} begins its file anew whenever the run continues. Put "
                "${from} into the file's name, or store the number as a variable frame_NAME."
            )
        keeps_ours = {"hybrid/overlay", settings.interaction.pair_style().split()[0]}
        if line.startswith("pair_style ") and not keeps_ours & set(line.split()):
            warn(
                f"In extra, {line!r} replaces the repulsion between the particles. To add to it, "
                "write pair_style hybrid/overlay before the name of your style."
            )


def extra_lines(settings: RunSettings, pair_style: str) -> str:
    """`pair_style` is the model's, with its arguments."""
    lines = []
    name = pair_style.split()[0]
    for line in commands_of(settings.extra or ""):
        if line.startswith("pair_style hybrid/overlay ") and name not in line.split():
            lines.append(command("pair_style", "hybrid/overlay", pair_style, line.split(" ", 2)[2]))
            lines += _repulsion_in_a_hybrid(settings, name)
        elif _ONCE.match(line):
            quote = '"""' if '"' in line else '"'
            lines.append(f'if "!$(is_defined(variable,checkpoint))" then {quote}{line} {quote}')
        else:
            lines.append(line)
    return "\n".join(["# Your own lines", *lines, "", ""]) if lines else ""


def _repulsion_in_a_hybrid(settings: RunSettings, name: str) -> list[str]:
    """Unlike types too: a hybrid no longer mixes a pair that the user's `* *` has set."""
    return [
        command(
            *("pair_coeff", one.type, other.type, name),
            *(math.sqrt(one.epsilon * other.epsilon), math.sqrt(one.sigma0 * other.sigma0)),
            *(one.shape.a, one.shape.b),
        )
        for one, other in itertools.combinations_with_replacement(settings.atom_types, 2)
    ]
