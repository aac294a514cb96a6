"""Ids and types from the labels of a tracking table, and which rows follow one another."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from pyorch.errors import PyorchError, warn
from pyorch.model.box import Array
from pyorch.trajectory.tracking.loading import Sightings
from pyorch.trajectory.tracking.spreadsheet import plain_name

Rows = NDArray[np.intp]

# Programs that only segment use these titles for a number that starts anew in every picture.
_MAYBE_PER_PICTURE = ("label", "id", "cell", "cellid", "objectid")


def numbered(codes: Array, labels: Mapping[str, int]) -> tuple[Array, dict[int, str]]:
    """Whole numbers stand for themselves. Other labels are numbered from 1, and returned too."""
    try:
        numbers, names = np.array([text.replace(",", ".") for text in labels], float), {}
    except ValueError:
        numbers = np.array([np.nan])
    if not np.all((numbers == np.rint(numbers)) & (np.abs(numbers) < 2**50)):
        names = dict(enumerate(sorted(labels), 1))
        numbers = np.argsort(np.argsort(list(labels))) + 1.0
    return np.append(numbers, np.nan)[np.nan_to_num(codes, nan=-1).astype(int)], names


def particle_types(sightings: Sightings) -> tuple[Array, dict[int, str]]:
    """The type of each row, and the names of the types. A blank one is type 0."""
    if not sightings.has("type"):
        return np.ones(len(sightings.columns["line"])), {}
    types, species = numbered(sightings.columns["type"], sightings.labels["type"])
    _warn_of_lookalikes(species.values(), sightings.name)
    return np.nan_to_num(types), species


def _warn_of_lookalikes(species: Iterable[str], source: str) -> None:
    first_spelling: dict[str, str] = {}
    for name in species:
        first = first_spelling.setdefault(name.casefold().strip(" .,"), name)
        if first != name:
            warn(f"{source}: {first!r} and {name!r} count as two types. Is one a typing slip?")


def links(ids: Array, clock: Array, lag: int = 1) -> tuple[Rows, Rows]:
    """Pairs of rows that are `lag` sightings apart on one track."""
    order = np.lexsort((clock, ids))
    before, after = order[:-lag], order[lag:]
    is_link = (ids[before] == ids[after]) & (clock[after] > clock[before])
    return before[is_link], after[is_link]


def repeats(frames: np.ndarray, ids: Array) -> NDArray[np.bool_]:
    """The rows whose id has already come in their frame."""
    order = np.lexsort((ids, frames))
    found = np.zeros(len(ids), bool)
    found[order[1:]] = (np.diff(frames[order]) == 0) & (np.diff(ids[order]) == 0)
    return found


def frames_sampled(clock: Array, count: int) -> Iterator[Rows]:
    """The rows of up to `count` frames from all over the film."""
    moments = np.unique(clock)
    for moment in moments[:: -(-len(moments) // count)]:
        yield np.flatnonzero(clock == moment)


def particle_ids(sightings: Sightings, steps: Array, types: Array, positions: Array) -> Array:
    """A sighting that is on no track gets an id of its own."""
    ids = np.full(len(steps), np.nan)
    if "particle" in sightings.columns:
        ids = numbered(sightings.columns["particle"], sightings.labels["particle"])[0]
        ids[ids < 0] = np.nan  # as several trackers mark it
        title = sightings.titles["particle"]
        is_doubted = (
            plain_name(title)[0] in _MAYBE_PER_PICTURE and "particle" not in sightings.chosen
        )
        if plain_name(title)[0] == "label" and is_doubted and repeats(steps, ids).any():
            ids[:] = np.nan  # the name of a picture or of a class
        elif is_doubted and _are_numbered_anew(ids, steps, positions):
            ids[:] = np.nan
            sightings.notes["ids"] = (
                f"{title!r} numbers the particles anew in each picture, so it gives no tracks. To "
                "overrule that, give --columns particle=COLUMN."
            )
    if repeats(steps, ids).any() and len(np.unique(types)) > 1:
        by_type = ids * (types.max() + 1) + types  # each type may be numbered from the start
        ids = ids if repeats(steps, by_type).any() else by_type
    if (twice := repeats(steps, ids)).any():
        ids = _ended_at_splits(sightings, ids, steps, twice)
    loose = np.isnan(ids)
    ids[loose] = np.max(ids[~loose], initial=0) + 1 + np.arange(loose.sum())
    return ids


def _are_numbered_anew(ids: Array, steps: Array, positions: Array) -> bool:
    """Whether some ids leap across the picture, and all look counted off in every frame.

    They then have no holes, or else, where rows were filtered out, follow the order of x or y.
    """
    before, after = links(ids, steps)
    in_order, is_dense = [], True
    for rows in frames_sampled(steps, 10):
        is_dense &= np.array_equal(np.sort(ids[rows]) - ids[rows].min(), np.arange(len(rows)))
        ranks = np.argsort(np.argsort(positions[rows, :2], axis=0), axis=0).T
        in_order.append(
            np.abs(ranks - np.argsort(np.argsort(ids[rows]))).mean(axis=1).min() / len(rows)
        )
    if len(before) < 20:
        return False
    moves = np.linalg.norm(positions[after] - positions[before], axis=1)
    extent = np.ptp(positions[:, :2], axis=0).max()
    leaps = moves > extent / 5
    is_scanned = np.mean(in_order) < 0.05  # numbered in the order of x or y
    counts = np.unique(steps, return_counts=True)[1]
    return bool(leaps.mean() > 0.01 and (is_scanned or (is_dense and np.any(np.diff(counts) < 0))))


def _ended_at_splits(
    sightings: Sightings, ids: Array, steps: Array, twice: NDArray[np.bool_]
) -> Array:
    """Some trackers give a dividing cell and all its offspring one track."""
    first = np.argmax(twice)
    if not sightings.program.divides:
        raise PyorchError(
            f"{sightings.place(first)}: particle {ids[first]:.0f} comes twice in frame "
            f"{steps[first]:.0f}. If the table joins several films, name the column that tells "
            "them apart with --columns film=NAME."
        )
    tracks, rows = np.unique(ids, return_inverse=True)
    ends = np.full(len(tracks), np.inf)
    np.minimum.at(ends, rows[twice], steps[twice])
    warn(
        f"{sightings.name}: {np.isfinite(ends).sum():,} track(s) split or merge. Their spots count "
        "in every frame, but their motion only until they first have two in one frame."
    )
    return np.where(steps < ends[rows], ids, np.nan)
