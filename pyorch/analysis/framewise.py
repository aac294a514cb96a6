"""What the analyses that tabulate frame after frame have in common."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, astuple
from typing import Any

import pandas as pd

import pyorch
from pyorch.analysis.results import TIME, labelled
from pyorch.analysis.selection import FrameRange, Species, select_species, unknown_species
from pyorch.errors import PyorchError
from pyorch.model.frame import Context, Frame


class ChosenFrames:
    """A range of a source's frames, reduced to one species. Choosing nothing is an error."""

    def __init__(self, source: Any, species: Species | None, frame_range: FrameRange) -> None:
        self._trajectory, self._species, self._range = pyorch.read(source), species, frame_range
        self.context: Context = self._trajectory.context

    def __iter__(self) -> Iterator[Frame]:
        frame = None
        for frame in self._range.frames(self._trajectory):
            yield of_species(frame, self.context, self._species)
        if frame is None:
            raise self._range.nothing_chosen(self._trajectory)

    def count(self) -> int:
        return len(range(len(self._trajectory))[slice(*astuple(self._range))])

    def labelled(
        self, table: pd.DataFrame, kind: str, units: Mapping[str, str], **options: Any
    ) -> pd.DataFrame:
        """The table with its units, and with this choice and `options` as its settings."""
        own = {name: unit for name, unit in {"time": TIME, **units}.items() if name in table}
        choice = {"species": self._species, **asdict(self._range)}
        return labelled(
            table, kind, own, options | choice | {"source": dict(self.context.settings)}
        )


def moment(frame: Frame) -> dict[str, float]:
    """The columns that say when a frame was taken."""
    when: dict[str, float] = {"step": frame.step}
    return when if frame.time is None else when | {"time": frame.time}


def of_species(frame: Frame, context: Context, species: Species | None) -> Frame:
    """The frame's particles of one species, of which there must be some."""
    if not len(frame.ids):
        raise PyorchError(f"Step {frame.step} has no particles. Choose other frames.")
    chosen = select_species(frame, context, species)
    if not len(chosen.ids):
        raise unknown_species(frame, context, species)
    return chosen
