"""Ids and types from the labels of a tracking table."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from pyorch.errors import PyorchError, warn
from pyorch.model.box import Array
from pyorch.trajectory.tracking.loading import Sightings
from pyorch.trajectory.tracking.spreadsheet import plain_name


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


def warn_of_lookalikes(species: Iterable[str], source: str) -> None:
    first_spelling: dict[str, str] = {}
    for name in species:
        first = first_spelling.setdefault(name.casefold().strip(" .,"), name)
        if first != name:
            warn(f"{source}: {first!r} and {name!r} count as two types. Is one a typing slip?")


def particle_ids(
    sightings: Sightings, columns: Mapping[str, Array], steps: Array, types: Array
) -> Array:
    """A sighting that is on no track gets an id of its own."""
    ids = np.full(len(steps), np.nan)
    if "particle" in columns:
        ids = numbered(columns["particle"], sightings.labels["particle"])[0]
        ids[ids < 0] = np.nan  # as several trackers mark it
    if _repeats(steps, ids).any() and len(np.unique(types)) > 1:
        by_type = ids * (types.max() + 1) + types  # each type may be numbered from the start
        ids = ids if _repeats(steps, by_type).any() else by_type
    if (repeats := _repeats(steps, ids)).any():
        ids = _ended_at_splits(sightings, ids, steps, repeats, columns["line"])
    loose = np.isnan(ids)
    ids[loose] = np.max(ids[~loose], initial=0) + 1 + np.arange(loose.sum())
    return ids


def _repeats(steps: Array, ids: Array) -> NDArray[np.bool_]:
    order = np.lexsort((ids, steps))
    repeats = np.zeros(len(ids), bool)
    repeats[order[1:]] = (np.diff(steps[order]) == 0) & (np.diff(ids[order]) == 0)
    return repeats


def _ended_at_splits(
    sightings: Sightings, ids: Array, steps: Array, repeats: NDArray[np.bool_], lines: Array
) -> Array:
    """TrackMate gives a dividing cell and all its offspring one track, and no way to tell them."""
    first = np.argmax(repeats)
    if plain_name(sightings.titles.get("x", ""))[0] != "positionx":
        raise PyorchError(
            f"{sightings.place(lines[first])}: particle {ids[first]:.0f} comes twice in frame "
            f"{steps[first]:.0f}. If the table joins several films, give them one at a time."
        )
    tracks, rows = np.unique(ids, return_inverse=True)
    ends = np.full(len(tracks), np.inf)
    np.minimum.at(ends, rows[repeats], steps[repeats])
    warn(
        f"{sightings.name}: {np.isfinite(ends).sum():,} track(s) split or merge. Their spots count "
        "in every frame, but their motion only until they first have two in one frame."
    )
    return np.where(steps < ends[rows], ids, np.nan)
