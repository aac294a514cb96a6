"""Which column of a tracking table holds what."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from pyorch.errors import PyorchError
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.tracking.programs import Program, program_of
from pyorch.trajectory.tracking.spreadsheet import plain_name, without_unit

_PLACE = "(position|pos|centroid|center|centre|coordinate|coord)"
_NUMBER = "(id|index|idx|number|num|nr|no|n)?"
# For each role, patterns for the titles that people use, the most telling first.
_NAMES = {
    "frame": f"frame{_NUMBER} frames imagenumber timepoint slicen? step timestep",
    "time": "time positiont t timestamp elapsedtime",
    "particle": f"particle track{_NUMBER} traj(ectory)?{_NUMBER} (particle|cell|rod|object)id id "
    "cell label",
    "type": "type species class color colour",
    "x": f"x {_PLACE}x x{_PLACE} xc cx {_PLACE}?col(umn)?",
    "y": f"y {_PLACE}y y{_PLACE} yc cy {_PLACE}?row",
    "z": f"z {_PLACE}z z{_PLACE} zc cz",
    **{f"{a}{end}": f"{a}{end} (end|pole|tip){end}{a}" for end in "012" for a in "xyz"},
    **{f"{end}_{a}": f"{end}{a} {a}{end}" for end in ("tail", "head") for a in "xyz"},
    **{f"u{a}": f"u{a} mu{a} n{a} orientation{a}" for a in "xyz"},
    "angle": "ellipsetheta angle theta orientation(angle)? heading phi",
    "length": "length majoraxislength axismajorlength major(axis)? (cell|rod|body)length longaxis",
    "width": "width minoraxislength axisminorlength minor(axis)? (cell|rod|body)width shortaxis",
    "half_length": "ellipsemajor semimajor(axis)?(length)? majorradius halflength",
    "half_width": "ellipseminor semiminor(axis)?(length)? minorradius halfwidth",
    "diameter": "diameter",
    "radius": "radius",
    "area": "area",
    "film": "",  # found from the rows, unless the user names it
    "unseen": "",  # not 0 where the tracker made a position up
}
# The roles of x at the two ends of a rod.
ENDS = (("tail_x", "head_x"), ("x1", "x2"), ("x0", "x1"))
# Roles that stand for one another: the first group that is stated excludes the others.
_SIZES = ("length", "width", "half_length", "half_width", "diameter", "radius")
_AXES = ("angle", *(role for role in _NAMES if re.fullmatch(r"u.|.\d|(head|tail)_.", role)))


def along(role: str, axis: str) -> str:
    """The role for another axis than x."""
    return role.replace("x", axis)


def ends_of(roles: Collection[str]) -> tuple[str, str] | None:
    complete = (
        ends for ends in ENDS if all(along(end, axis) in roles for end in ends for axis in "xy")
    )
    return next(complete, None)


def has_position(roles: Collection[str]) -> bool:
    return ("x" in roles and "y" in roles) or ends_of(roles) is not None


def asked_for(options: ReadOptions | None) -> dict[str, str]:
    """The titles that the options give for roles. An empty one switches its role off."""
    if options is None:
        return {}
    titles = dict(word.split("=", 1) for word in options.columns or () if "=" in word)
    if unknown := [role for role in titles if role not in _NAMES]:
        roles = ", ".join(_NAMES)
        raise PyorchError(f"--columns knows no {unknown[0]!r}. Before the '=' may stand: {roles}.")
    if options.angle is not None:
        titles["angle"] = options.angle
    return titles | {f"given:{name}": name for name in options.orientation or ()}


def roles_of(
    names: Sequence[object], options: ReadOptions | None = None
) -> tuple[Program, dict[str, int]]:
    """The program that wrote these titles, and the column of each role.

    The user's choice comes first, then the program's, then the usual names. The columns that
    --orientation names have the role "given:NAME".
    """
    listed = options.columns or () if options else ()
    if listed and not any("=" in word for word in listed) and len(listed) == len(names):
        names = listed
    titles, asked = [str(name).strip() for name in names], asked_for(options)
    program = program_of([without_unit(title) for title in titles])
    plain = [plain_name(title)[0] for title in titles]
    roles = {
        role: titles.index(title) if title in titles else plain.index(plain_name(title)[0])
        for role, title in asked.items()
        if title and (title in titles or plain_name(title)[0] in plain)
    }
    taken = set(asked)
    for role in ("length", "width"):
        taken |= {role, f"half_{role}"} if {role, f"half_{role}"} & taken else set()
    roles |= _matches(program.names, titles, taken, roles.values())
    taken |= roles.keys()
    for group in (_SIZES, _AXES):  # other columns must not outrank those that the program explains
        taken |= set(group) if set(group) & program.names.keys() & roles.keys() else set()
    usual = dict(_NAMES)
    if "height" in plain and "length" not in plain:  # these two measure a bounding box
        usual["width"] = usual["width"].removeprefix("width ")
    roles |= _matches(usual, titles, taken, roles.values())
    return program, {role: roles[role] for role in (*_NAMES, *asked) if role in roles}


def _matches(
    patterns: Mapping[str, str], titles: list[str], taken: Collection[str], used: Collection[int]
) -> dict[str, int]:
    """Of `x (px)` and `x (µm)`, the one whose unit most columns have is taken."""
    plain, units = zip(*map(plain_name, titles), strict=True) if titles else ((), ())
    counts = Counter(filter(None, units))
    free = sorted({*range(len(titles))} - {*used}, key=lambda k: (-counts[units[k]], k))
    roles = {}
    for role in [role for role in patterns if role not in taken]:
        fitting = (k for one in patterns[role].split() for k in free if re.fullmatch(one, plain[k]))
        if (index := next(fitting, None)) is not None:
            roles[role] = index
            free.remove(index)
    return roles


def require_roles(
    roles: dict[str, int], names: Sequence[object], options: ReadOptions, source: str
) -> None:
    listed = ", ".join(repr(str(name)[:30]) for name in names[:30])
    words = options.columns or ()
    if words and not any("=" in word for word in words) and len(words) != len(names):
        raise PyorchError(
            f"{source} has {len(names)} columns, but --columns names {len(words)}. Name them all, "
            "or single ones as in --columns frame=Slice."
        )
    asked = asked_for(options)
    if missing := [title for role, title in asked.items() if title and role not in roles]:
        raise PyorchError(f"{source} has no column {missing[0]!r}. It has: {listed}.")
    if not has_position(roles):
        raise PyorchError(
            f"{source} is a table without positions among its columns {listed}. If it holds "
            "tracked particles, name them, as in --columns x=NAME,y=NAME."
        )
    is_one_picture = "frame" in asked or roles_of(names)[0].name
    if "frame" not in roles and "time" not in roles and not is_one_picture:
        raise PyorchError(
            f"{source} has no frame or time among its columns {listed}. Name it with --columns "
            "frame=NAME, or give --columns frame= if the table is of a single picture."
        )
