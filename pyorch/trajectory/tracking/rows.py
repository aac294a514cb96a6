"""Which rows of a table are sightings of one film, and in which frame and at what time."""

import re

import numpy as np

from pyorch.errors import PyorchError, warn
from pyorch.model.box import Array
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.tracking.identities import frames_sampled, links, repeats
from pyorch.trajectory.tracking.loading import SPARE, Sightings
from pyorch.trajectory.tracking.spreadsheet import plain_name

_FILM_TITLES = re.compile(
    "(metadata|source)?(film|movie|video|recording|experiment|exp|trial|run|dataset|file|sample"
    "|rep|replicate|repeat|condition|plate|well|site|fov|field|fieldofview|scene|series|stack"
    "|position|pos|stageposition|image)(id|name|number|num|nr|no|index)?|groupnumber"
)
_PLACEHOLDERS = (0, -1, -999, -9999)  # what trackers write for x and y of a lost particle
_CLOSEST_PAIRS = 40
_DAY = 86400


def keep_sightings(sightings: Sightings, position_roles: list[str]) -> None:
    """Leave out rows that have no position, that a tracker made up, or that repeat another."""
    columns = sightings.columns
    if "frame" in columns and not sightings.has("time"):
        sightings.drop("time")
    if "frame" not in columns and "time" not in columns:
        columns["frame"] = np.zeros(len(columns["line"]))
        if "frame" not in sightings.chosen:
            sightings.notes["frames"] = (
                "The table has no frame or time, so it is taken as a single picture. If it has "
                "more, give --columns frame=NAME."
            )
    if "unseen" in columns:
        labels = sightings.labels["unseen"]
        yes = [code for text, code in labels.items() if text.lower() in ("1", "1.0", "true")]
        _leave_out(sightings, np.isin(columns["unseen"], yes), "were filled in by the tracker")
    is_placed = np.all([np.isfinite(columns[role]) for role in position_roles], axis=0)
    if not is_placed.any():
        raise PyorchError(f"{sightings.name} has no row with a position. Check the export.")
    _leave_out(sightings, ~is_placed, "have no position")
    for role in {"frame", "time"} & columns.keys():
        values = columns[role]
        is_valid = (np.abs(values) < 2**53) & ((values == np.rint(values)) | (role == "time"))
        if not is_valid.all():
            raise PyorchError(
                f"{sightings.place(~is_valid)}: {sightings.titles[role]} is "
                f"{values[~is_valid][0]:g}, which is no {role}. Correct or remove that row."
            )
    x, y = (columns[role] for role in position_roles[:2])
    for value in _PLACEHOLDERS:
        if _stands_for_lost(sightings, x + 1j * y, (x == value) & (y == value)):
            fault = f"jump to ({value}, {value}), as if the particle were lost,"
            _leave_out(sightings, (x == value) & (y == value), fault)
            x, y = (columns[role] for role in position_roles[:2])
    keys = [*position_roles, "particle", "frame", "time", "film"]
    values = np.nan_to_num([columns[role] for role in keys if role in columns], nan=-1)
    order = np.lexsort(values)
    is_copy = np.zeros(len(order), bool)
    is_copy[order[1:]] = ~np.diff(values[:, order]).any(axis=0)
    _leave_out(sightings, is_copy, "repeat another")


def _leave_out(sightings: Sightings, rows: np.ndarray, fault: str) -> None:
    if rows.any():
        warn(f"{sightings.place(rows)}: {rows.sum():,} row(s) {fault} and are left out.")
        sightings.keep(~rows)


def _clock(sightings: Sightings) -> Array:
    return sightings.columns["frame" if "frame" in sightings.columns else "time"]


def _particles(sightings: Sightings) -> Array:
    return sightings.columns.get("particle", np.full(len(_clock(sightings)), np.nan))


def _stands_for_lost(sightings: Sightings, places: np.ndarray, there: np.ndarray) -> bool:
    if there.sum() < 2 or there.mean() > 0.5:
        return False
    before, after = links(_particles(sightings), _clock(sightings))
    moves, arrives = np.abs(places[after] - places[before]), there[after] & ~there[before]
    ordinary = moves[~there[after] & ~there[before]]
    return bool(arrives.any() and len(ordinary) and np.median(moves[arrives]) > 5 * ordinary.mean())


def keep_one_film(sightings: Sightings, positions: Array, options: ReadOptions) -> None:
    """A table that joins several films is refused, unless the user chooses one of them."""
    spare = [role for role in sightings.columns if role.startswith(SPARE)]
    varying = [role for role in spare if len(sightings.labels[role]) > 1]
    roles = [role for role in varying if _separates_films(sightings, role, positions)]
    roles = ["film"] if "film" in sightings.columns else roles
    films, names = np.zeros(len(positions), int), [""]
    for role in list(roles):
        texts = [*sightings.labels[role], ""]
        codes = np.nan_to_num(sightings.columns[role], nan=len(texts) - 1).astype(int)
        both, finer = np.unique(films * len(texts) + codes, return_inverse=True)
        if len(both) == len(names) and role != "film":
            roles.remove(role)
            continue
        films, names = finer, [f"{names[k // len(texts)]}/{texts[k % len(texts)]}" for k in both]
    names = [name[1:] for name in names]
    titles = " and ".join(repr(sightings.titles[role]) for role in roles)
    if roles and options.film in names:
        sightings.keep(films == names.index(options.film))
        sightings.settings["film"] = f"{options.film}, of {len(names)} by {titles}"
    elif len(names) > 1:
        raise PyorchError(
            f"{sightings.name} joins {len(names)} films, which {titles} tells apart: "
            f"{', '.join(names[:12])}{', …' * (len(names) > 12)}. Choose one with --film NAME. If "
            "they are one film, give --columns film=, or --columns film=,type=COLUMN."
        )
    elif options.film not in (None, sightings.settings.get("sheet")):
        raise PyorchError(
            f"{sightings.name} has no film {options.film!r}. Name the column that tells films "
            "apart with --columns film=COLUMN, or leave out --film."
        )
    elif "film" not in sightings.chosen and (parts := _parts_over_same_frames(sightings)) > 1:
        sightings.notes["film"] = (
            f"The table goes through its frames {parts} times, as if several films were joined. "
            "They are taken as one. Name the column that tells them apart with --columns film=NAME."
        )
    for role in spare:
        sightings.drop(role)


def _separates_films(sightings: Sightings, role: str, positions: Array) -> bool:
    groups, clock, ids = sightings.columns[role], _clock(sightings), _particles(sightings)
    groups = np.nan_to_num(groups, nan=-1)
    count, frames = len(np.unique(groups)), len(np.unique(clock))
    cells = len(np.unique(groups + 1j * clock))
    if count < 2 or len(groups) < 1.5 * cells or cells == count == frames:
        return False  # it tells particles apart, or pictures
    is_named = bool(_FILM_TITLES.fullmatch(plain_name(sightings.titles[role])[0]))
    by_type = ids + 0.5 / (2 + np.nan_to_num(sightings.columns.get("type", 0), nan=-1))
    if repeats(clock, by_type).any():
        is_resolved = (
            repeats(clock + 1j * groups, by_type).sum() < repeats(clock, by_type).sum() / 2
        )
        return is_named or (is_resolved and not sightings.program.divides)
    before, after = links(ids, clock)
    # Only where one film follows another may an id, used again, pass from one to the next.
    if (groups[before] != groups[after]).any() and not (is_named and cells == frames):
        return False
    return is_named or _pass_through_each_other(groups, clock, ids, positions)


def _pass_through_each_other(groups: Array, clock: Array, ids: Array, positions: Array) -> bool:
    """Whether the closest pairs are all of different groups, far more often than by chance."""
    from scipy.spatial import cKDTree  # slow to import

    found = []
    for rows in frames_sampled(clock, 30):
        if len(rows) > 1:
            distances, nearest = cKDTree(positions[rows]).query(positions[rows], k=[2])
            found.append([distances[:, 0], rows, rows[nearest[:, 0]]])
    if not found:
        return False
    distances, *pairs = np.concatenate(found, axis=1)
    first, second = np.array(pairs, int)[:, np.argsort(distances)]
    who = np.where(np.isnan(ids), -1 - np.arange(len(ids)), ids)
    _, once = np.unique(np.sort([who[first], who[second]], axis=0), axis=1, return_index=True)
    is_mixed = groups[first] != groups[second]
    closest = is_mixed[np.sort(once)[:_CLOSEST_PAIRS]]
    chance = 1 - np.sum((np.unique(groups, return_counts=True)[1] / len(groups)) ** 2)
    return bool(closest.all() and chance ** len(closest) < 1e-6)


def _parts_over_same_frames(sightings: Sightings) -> int:
    """In a table that is ordered by frames, how often the frames start again."""
    clock = _clock(sightings)
    steps = np.diff(clock)
    starts = np.flatnonzero(steps < 0) + 1
    is_by_frames = np.mean(steps == 0) > 0.5 if len(steps) else False
    if not is_by_frames or len(starts) > 50 or sightings.has("type"):
        return 1
    return 1 + int(np.sum(clock[starts] == clock.min()))


def frames_and_times(sightings: Sightings, options: ReadOptions) -> tuple[Array, Array | None]:
    """The number of each row's frame, and that frame's time."""
    frames, times = sightings.columns.get("frame"), sightings.columns.get("time")
    ids = _particles(sightings)
    if times is None:
        assert frames is not None
        _check_starts(sightings, frames, ids)
        return frames, None
    if sightings.settings.pop("clock", False):
        if frames is not None:  # a film may go on past midnight
            times = times + _DAY * (times < times[np.argmin(frames)] - _DAY / 2)
        times = np.round(times - times.min(), 6)
    if frames is not None:
        frames, times = _reconciled(sightings, frames, times, ids)
    if frames is None:
        assert times is not None
        frames = _counted(sightings, times, ids, options)
    return frames, None if times is None else _shared(sightings, frames, times)


def _starts_alike(clock: Array, ids: Array) -> bool:
    """Whether all tracks begin at the same value, as if each had a clock of its own."""
    order = np.argsort(clock, kind="stable")
    order = order[~np.isnan(ids[order])]
    starts = clock[order[np.unique(ids[order], return_index=True)[1]]]
    return len(starts) > 1 and not np.ptp(starts)


def _check_starts(sightings: Sightings, frames: Array, ids: Array) -> None:
    counts = np.unique(frames, return_counts=True)[1]
    if counts[0] >= 20 and counts[-1] < counts[0] / 4 and _starts_alike(frames, ids):
        sightings.notes["frames"] = (
            f"All {counts[0]:,} tracks begin in the first frame, and only {counts[-1]:,} reach the "
            "last. If each track counts its own frames, densities and neighbours are wrong."
        )


def _reconciled(
    sightings: Sightings, frames: Array, times: Array, ids: Array
) -> tuple[Array | None, Array | None]:
    """The rows of a frame share a time. If they do not, one of the two columns gives way."""
    _, first, rows = np.unique(frames, return_index=True, return_inverse=True)
    before, after = links(ids, frames)
    if not len(before):
        before, after = first[:-1], first[1:]
    if not len(before):
        return frames, times
    interval = np.mean(np.abs(times[after] - times[before]))
    if np.abs(times - times[first][rows]).max() <= 0.9 * interval:
        return frames, times
    frame, time = sightings.titles["frame"], sightings.titles["time"]
    fault = f"Rows with the same {frame!r} differ in {time!r}"
    is_per_track = _starts_alike(frames, ids) or repeats(frames, ids).any()
    if is_per_track and not repeats(times, ids).any() and "frame" not in sightings.chosen:
        sightings.notes["frames"] = (
            f"{fault}, so the time alone makes the frames. To overrule that, give --columns time=."
        )
        return None, times
    if _starts_alike(times, ids):
        sightings.notes["time"] = (
            f"{fault}, which starts anew with each track. Only its rate is used; see --timestep."
        )
        rates = (times[after] - times[before]) / (frames[after] - frames[before])
        return frames, (frames - frames.min()) * np.median(rates)
    sightings.notes["frames"] = (
        f"{fault}, so that is not used. Does the table join several films? If it does not, give "
        "--timestep."
    )
    return frames, None


def _counted(sightings: Sightings, times: Array, ids: Array, options: ReadOptions) -> Array:
    """Frame numbers from times. Missing frames are counted, so that --timestep allows for them."""
    moments, rows = np.unique(times, return_inverse=True)
    gaps = np.diff(moments)
    unit = sightings.units.get("time", "frame").lower()
    if unit.startswith("frame") and np.all(moments == np.rint(moments)):
        if options.timestep is not None and len(gaps) and gaps.min() > 1:
            sightings.notes["frames"] = (
                f"{sightings.titles['time']!r} goes up in steps of {gaps.min():g}, and --timestep "
                "is taken as the time for a step of 1. --columns frame=COLUMN confirms that."
            )
        return times
    before, after = links(ids, times)
    intervals = times[after] - times[before] if len(before) else gaps
    if not len(intervals):
        return np.zeros(len(times))
    # Rows of one picture may be stamped one after another.
    steps = np.rint(gaps / np.median(intervals)).clip(1) * (gaps > intervals.min() / 2)
    return np.append(0, np.cumsum(steps))[rows]


def _shared(sightings: Sightings, frames: Array, times: Array) -> Array | None:
    """One time for each frame. Times that were rounded are put back on their straight line."""
    numbers, rows, counts = np.unique(frames, return_inverse=True, return_counts=True)
    own = times[np.lexsort((times, frames))][np.cumsum(counts) - counts // 2 - 1]
    if len(own) < 3:
        return own[rows]
    if not np.ptp(own):
        return None  # the column says when the film was taken
    line = np.polynomial.Polynomial.fit(numbers, own, 1)(numbers)
    digits = next((k for k in range(7) if np.allclose(own, own.round(k), 0, 1e-9)), 9)
    error, interval = np.abs(own - line).max(), np.diff(line).min()
    if 0.01 * interval < error <= 10.0**-digits and np.ptp(own) > 3 * 10.0**-digits:
        sightings.notes["time"] = (
            f"{sightings.titles['time']!r} is rounded to {10.0**-digits:g}, so the frames are "
            f"taken as evenly spaced, {(line[-1] - line[0]) / np.ptp(numbers):.5g} apart. Give "
            "--timestep for the exact value."
        )
        own = line
    return np.asarray(own[rows])
