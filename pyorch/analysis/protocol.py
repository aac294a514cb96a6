"""What every measurement implements."""

import re
from collections import deque
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple, Self

import pandas as pd
from pydantic import Field

from pyorch.analysis.drawing import draw_table
from pyorch.analysis.guards import NotApplicable
from pyorch.analysis.statistics import Scalar
from pyorch.model.declaration import Flag
from pyorch.model.frame import Frame
from pyorch.model.validation import Checked

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["NotApplicable", "Observable", "Picture"]


class Picture(NamedTuple):
    """A figure that `pyorch plot` can make of an observable."""

    shows: str  # the kind of result, which for several tables says which one
    # Takes (figure, result), and by keyword any of the options of `plot`.
    fill: Callable[..., None]
    usual: bool = False  # made without being asked for, wherever the observable applies
    # From the first frame and the options of `plot` that it takes, to the options to measure with.
    options: Callable[..., dict[str, Any]] | None = None


class _WithOptions(type):
    """Sets `options` before `__init__` runs, so that a subclass need not pass them on."""

    def __call__(cls: Any, **options: Any) -> Any:
        observable = cls.__new__(cls)
        observable.options = cls.Options(**options)
        observable.__init__()
        return observable


class Observable(metaclass=_WithOptions):
    """A measurement that takes frames one at a time. Subclass it to make your own.

    Define `add`, and `scalars` or `result` or both. Set up your sums in `__init__(self)`, where
    `self.options` is already there. For numbers that each frame gives by itself, `Series` is
    shorter.

    Attributes:
        name: For the command line and for studies. By default the class name, in lower case.
        version: Raise it when the results change, so that sweeps measure again.
        Options: Its fields become flags, keys of a study, and the settings stored with a result.
        units: The unit of each column or scalar that has one, such as "sigma0^2/tau".
    """

    name: ClassVar[str] = "observable"
    version: ClassVar[int] = 1
    kind: ClassVar[str | None] = None  # of the result, if that is not the name
    units: ClassVar[Mapping[str, str]] = {}  # of the columns and scalars that have one
    sweep_every: ClassVar[int] = 1  # sweeps give a costly observable only every so many frames
    pools_runs: ClassVar[bool] = False  # whether frames of several runs may be mixed
    follows_motion: ClassVar[bool] = False  # whether assumed ids and times matter
    follows_schedule: ClassVar[bool] = False  # whether it is meant for settings that vary in time
    assumes_uniform: ClassVar[bool] = False  # whether a flow or a light pattern spoils it
    takes_empty_frames: ClassVar[bool] = False
    selects_species: ClassVar[bool] = False  # by itself; `add` then gets all the particles
    depends_on_box: ClassVar[tuple[str, ...]] = ()  # scalars that change when the box is tiled
    # For a user's own: the file and line of its code, and a digest of that code.
    written_at: ClassVar[tuple[str, int] | None] = None
    fingerprint: ClassVar[str] = ""

    class Options(Checked):
        species: Annotated[str | int | None, Flag("NAME")] = Field(
            default=None, description="Only this species or type."
        )

    options: Any

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = re.sub("(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()

    def __init__(self, **options: Any) -> None:
        pass

    def __repr__(self) -> str:
        return f"<Observable {self.name}>"

    def prepare(self, frame: Frame) -> None:
        """Settle what depends on the first frame, such as bins. All MPI ranks get the same one."""

    def add(self, frame: Frame) -> None:
        """Take in the next frame. Raise `NotApplicable` for a system where this is not defined."""
        raise NotImplementedError(f"{type(self).__name__} needs a method add(self, frame).")

    def state(self) -> Any:
        """All that was gathered, as numbers, text, arrays, lists and dictionaries.

        A sweep saves it after each stage of a run. By default it is the object's attributes.
        """
        return {name: value for name, value in vars(self).items() if name != "options"}

    def restore(self, state: Any) -> None:
        """Make a new object continue from `state`."""
        for name, value in state.items():
            # A Counter, defaultdict or deque is stored as a plain container, and keeps its type.
            own = vars(self).get(name)
            if isinstance(own, dict) and isinstance(value, dict):
                own.clear()
                dict.update(own, value)
            elif isinstance(own, deque):
                setattr(self, name, deque(value, own.maxlen))
            else:
                setattr(self, name, value)

    def merge(self, later: Self) -> None:
        """Take in what `later` gathered from the frames after these.

        Define it only if frames can be measured independently. MPI ranks then share them.
        """
        raise NotImplementedError

    def result(self) -> Any:
        """A table, labelled arrays, or a named tuple of them. By default the scalars, as a row."""
        row: dict[str, float] = {}
        for name, given in self.scalars().items():
            scalar = Scalar.of(given)
            row |= {name: scalar.value, f"{name}_error": scalar.error}
        return pd.DataFrame([row])

    def scalars(self) -> Mapping[str, Any]:
        """The numbers for a sweep's table: each a `Scalar`, or (value, error, reliable)."""
        return {}

    def details(self) -> Mapping[str, Any]:
        """Further numbers like those, which the command prints and a sweep's table leaves out."""
        return {}

    def uncorrelated(self) -> Mapping[str, float]:
        """What these particles would give with random places and directions, by number or column.

        Pictures mark these levels, since order only counts where it rises above them.
        """
        return {}

    def settings(self) -> Mapping[str, Any]:
        """What to store with the result besides the options, such as the defaults it chose."""
        return {}

    def caveats(self) -> list[str]:
        """What the user should be warned of, a sentence each."""
        return []

    def doubt(self) -> str:
        """Why none of the scalars is reliable, in a few words; empty if they may be."""
        return ""

    @staticmethod
    def draw(axes: "Axes", result: Any) -> None:
        """Draw a result on these axes. By default, a table's columns against its first."""
        draw_table(axes, result)

    @classmethod
    def pictures(cls) -> dict[str, Picture]:
        """The figures that `pyorch plot --kind` offers. By default one, made by `draw`."""

        def fill(figure: "Figure", result: Any) -> None:
            cls.draw(figure.subplots(), result)

        return {cls.name: Picture(cls.kind or cls.name, fill)}
