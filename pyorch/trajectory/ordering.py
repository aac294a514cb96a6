"""Putting files and frames in order."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from pyorch.errors import warn

_Item = TypeVar("_Item")


def natural_order(path: Path) -> list[str | int]:
    """Sorts dump.20 before dump.100."""
    pieces = re.split(r"([0-9]+)", str(path))
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]


def without_repeats(frames: Sequence[_Item], steps: Sequence[int], name: object) -> list[_Item]:
    """A step that comes again replaces its frame, and the later ones of the abandoned run."""
    kept: dict[int, _Item] = {}
    for step, frame in zip(steps, frames, strict=True):
        since = []
        while step in kept:
            since.append(kept.popitem())
        kept.update(item for item in reversed(since) if item[0] < step)
        kept[step] = frame
    if len(kept) < len(frames):
        warn(
            f"{name}: steps repeat, as after a restart. The later run counts from there on, and "
            f"{len(frames) - len(kept)} earlier frame(s) are left out."
        )
    return [kept[step] for step in sorted(kept)]


def runs_of(files: Sequence[Sequence[tuple[int, _Item]]], name: object) -> list[dict[int, _Item]]:
    """From the steps and frames of each file to the frames of each run, by step.

    Files of several frames that start at the same step are different runs. If all frames have the
    same step, the writer has not set it, and they are numbered instead.
    """
    files = [file for file in files if file]
    if len({file[0][0] for file in files}) < len(files) and max(map(len, files)) > 1:
        return [run for file in files for run in runs_of([file], name)]
    frames = [frame for file in sorted(files, key=lambda file: file[0][0]) for frame in file]
    steps = [step for step, _ in frames]
    if len(frames) > 1 and len(set(steps)) == 1:
        return [dict(enumerate(frame for _, frame in frames))]
    return [dict(without_repeats(frames, steps, name))]
