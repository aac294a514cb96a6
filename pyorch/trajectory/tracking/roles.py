"""Which column of a tracking table holds what."""

from collections.abc import Collection, Sequence

from pyorch.errors import PyorchError
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.tracking.spreadsheet import plain_name

# For each role, the names that trackers and people use, the most telling first.
_NAMES = {
    "frame": "frame framenumber frameid frameindex frames slice slicen step timestep",
    "time": "time positiont t",
    "particle": "particle trackid track trajectory trajectoryid particleid trackn cellid rodid id",
    "type": "type species class color colour",
    **{a: f"{a} position{a} pos{a} {a}position {a}pos centroid{a} center{a} {a}c" for a in "xyz"},
    **{f"{a}{end}": f"{a}{end}" for end in "012" for a in "xyz"},
    **{f"{end}_{a}": f"{end}{a} {a}{end}" for end in ("tail", "head") for a in "xyz"},
    **{f"u{a}": f"u{a} mu{a} n{a} orientation{a}" for a in "xyz"},
    "angle": "ellipsetheta angle theta orientation",
    "length": "length majoraxislength axismajorlength majoraxis major",
    "width": "width minoraxislength axisminorlength minoraxis minor",
    "half_length": "ellipsemajor",
    "half_width": "ellipseminor",
    "diameter": "diameter",
    "radius": "radius",
}
# The roles of x at the two ends of a rod.
ENDS = (("tail_x", "head_x"), ("x1", "x2"), ("x0", "x1"))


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


def roles_of(names: Sequence[object], options: ReadOptions | None = None) -> dict[str, int]:
    """The column of each role. Those that --orientation names have the role "given:NAME"."""
    asked = options.columns or () if options else ()
    if asked and not any("=" in word for word in asked) and len(asked) == len(names):
        names = asked
    plain = [plain_name(name)[0] for name in names]
    chosen = _chosen(options, names) if options else {}
    roles = {}
    for role, usual in _NAMES.items():
        found = next((plain.index(name) for name in usual.split() if name in plain), None)
        if found is not None and found not in chosen.values():
            roles[role] = found
    return roles | chosen


def _asked(options: ReadOptions) -> dict[str, str]:
    """The titles that the options give for roles."""
    titles = dict(word.split("=", 1) for word in options.columns or () if "=" in word)
    if unknown := [role for role in titles if role not in _NAMES]:
        roles = ", ".join(_NAMES)
        raise PyorchError(f"--columns knows no {unknown[0]!r}. Before the '=' may stand: {roles}.")
    if options.angle is not None:
        titles["angle"] = options.angle
    return titles | {f"given:{name}": name for name in options.orientation or ()}


def _chosen(options: ReadOptions, names: Sequence[object]) -> dict[str, int]:
    exact, plain = [str(name).strip() for name in names], [plain_name(name)[0] for name in names]
    return {
        role: exact.index(title) if title in exact else plain.index(plain_name(title)[0])
        for role, title in _asked(options).items()
        if title in exact or plain_name(title)[0] in plain
    }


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
    if missing := [title for role, title in _asked(options).items() if role not in roles]:
        raise PyorchError(f"{source} has no column {missing[0]!r}. It has: {listed}.")
    if not has_position(roles):
        raise PyorchError(
            f"{source} is a table without positions among its columns {listed}. If it holds "
            "tracked particles, name them, as in --columns x=NAME,y=NAME."
        )
    if "frame" not in roles and "time" not in roles:
        raise PyorchError(
            f"{source} has no frame or time among its columns {listed}. Add one, or name it with "
            "--columns frame=NAME."
        )
    for index in roles.values():
        if list(names).count(names[index]) > 1:
            raise PyorchError(f"{source} has two columns {names[index]!r}. Remove or rename one.")
