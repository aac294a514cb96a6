"""The [analysis] section of a study, and which observables it means for a run."""

import itertools
import json
import math
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from pyorch import files
from pyorch.analysis.measurement import Measurement
from pyorch.analysis.pair_counts.bins import PAPER_ANGLE_BINS, PAPER_R_MAX, PairBins, radial_edges
from pyorch.analysis.registry import resolve, split_spec
from pyorch.analysis.user_code import local_files
from pyorch.errors import PyorchError
from pyorch.model.declaration import LENGTH
from pyorch.model.validation import Checked, SettingError
from pyorch.simulation import RunSettings
from pyorch.sweep.study.file import as_list
from pyorch.sweep.study.standalone import standalone_source

ORDER = "order"
STRUCTURE = ("clusters", "defects", "fluctuations", "dynamics")


class ListedObservable(Checked):
    """One entry of `observables`. The fields after `every` are for a user's own.

    Attributes:
        name: Such as "clusters", or "mine.py:height".
        every: Its own stride, instead of that of [analysis].
        folder: Where its file is, from the sweep directory. The sweep also keeps a copy.
        key: Names its stored results, so that a sweep can be read without running the user's code.
        code: The key of its `Measurement`, which changes with its code, version and options. It
            differs from `key` if the results are older than today's way to compute that.
        sweep_every: That of its class.
        sources: The content of its file and of those that it uses, until the copy is made.
    """

    name: str
    options: dict[str, Any] = Field(default_factory=dict)
    every: int | None = Field(default=None, ge=1)
    folder: str | None = None
    key: str = ""
    code: str = ""
    sweep_every: int = 1
    sources: dict[str, bytes] = Field(default_factory=dict, exclude=True)

    def keep_copy(self, sweep: Path) -> None:
        for name, content in self.sources.items():
            with files.atomic_path(self._copy_folder(sweep) / name) as scratch:
                scratch.write_bytes(content)

    def folder_to_load(self, sweep: Path) -> Path:
        """The original, whose neighbours it may read, unless it has changed or gone."""
        code, copy = self.known_code(sweep), self._copy_folder(sweep)
        for folder in [sweep / self.folder, copy] if self.folder else [copy]:
            with suppress(PyorchError):
                if self._loaded(folder).key == code:
                    return folder
        self._loaded(copy)  # says what is wrong with it
        raise PyorchError(
            f"{self.name} has changed since the sweep was started. Repeat the sweep command."
        )

    def known_code(self, sweep: Path) -> str:
        """`code`, or else that of the file as it was when the sweep copied it."""
        if self.code:
            return self.code
        file, copy = self.name.rpartition(":")[0], self._copy_folder(sweep)
        with suppress(PyorchError):
            original = sweep / (self.folder or "")
            if files.read_user_text(original / file) == files.read_user_text(copy / file):
                return self._loaded(original).key
        return self._loaded(copy).key

    def has_newer_neighbour(self, sweep: Path) -> bool:
        """Whether a file that it uses was changed after the sweep copied its own."""
        name = self.name.rpartition(":")[0]
        with suppress(OSError, PyorchError):
            copied = (self._copy_folder(sweep) / name).stat().st_mtime
            _, *used = local_files(sweep / (self.folder or "") / name)
            # A copy of the whole project gives its files about the same time.
            return any(each.stat().st_mtime > copied + 1 for each in used)
        return False

    def identified(self, folder: Path) -> "ListedObservable":
        loaded = self._loaded(folder)
        facts = {"key": loaded.key, "code": loaded.key}
        return self.model_copy(update=facts | {"sweep_every": loaded.observable.sweep_every})

    def _loaded(self, folder: Path) -> Measurement:
        return Measurement(self.name, self.options, folder=folder)

    def _copy_folder(self, sweep: Path) -> Path:
        return sweep / "observables" / self.key


def listed_observables(entries: Any, folder: Path) -> tuple[ListedObservable, ...]:
    """Check each entry by loading it. A file's path starts at `folder`."""
    listed = tuple(_listed(entry, folder) for entry in as_list(entries))
    names = [each.name for each in listed]
    for name in names:
        if names.count(name) > 1:
            raise PyorchError(f"{name} is listed twice. Keep one, or rename one of your own.")
    return listed


def _listed(entry: Any, folder: Path) -> ListedObservable:
    options = dict(entry) if isinstance(entry, dict) else {"name": entry}
    what = options.pop("name", None)
    given: dict[str, Any] = {"every": options.pop("every", None), "options": options}
    if callable(what):
        name, source = standalone_source(what)
        file_name = name.rpartition(":")[0]
        own = ListedObservable(name=name, sources={file_name: source.encode()}, **given)
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, file_name).write_bytes(source.encode())
            return own.identified(Path(scratch))
    if not isinstance(what, str):
        raise PyorchError(
            'An observable is a name such as "clusters", your own as "mine.py:height", or either '
            'with options, as { name = "clusters", gap = 0.2 }.'
        )
    if (spec := split_spec(what)) is None:
        Measurement(what.strip().lower(), options)
        return ListedObservable(name=what.strip().lower(), **given)
    file = (folder / spec[0].expanduser()).absolute()
    own = ListedObservable(name=f"{file.name}:{spec[1]}", folder=str(file.parent), **given)
    return own.identified(file.parent).model_copy(update={"sources": _sources(file)})


def _sources(file: Path) -> dict[str, bytes]:
    main, *used = local_files(file)
    neighbours = {str(each.relative_to(main.parent)): each.read_bytes() for each in used}
    return {file.name: main.read_bytes()} | neighbours


class AnalysisOptions(Checked):
    keep_trajectory: bool = True
    every: int = Field(1, ge=1)
    structure: bool = True
    g: bool = True
    bins: Literal["coarse", "paper"] = "coarse"
    r_max: float | str | None = None  # text has a unit
    r_bins: int | None = Field(None, ge=1)
    angle_bins: int | None = Field(None, ge=1)
    observables: tuple[ListedObservable, ...] = ()

    def pair_options(self, settings: RunSettings) -> dict[str, Any] | None:
        """The options of `pairdist`, or in 3D of `radial`. None where g is not measured."""
        if not self.g or settings.walls or settings.obstacles or settings.barriers:
            return None
        if self.bins == "paper":
            r_max, r_bins, angle_bins = PAPER_R_MAX, None, PAPER_ANGLE_BINS
        else:
            longest = max(kind.shape.a for kind in settings.populations)
            r_max, r_bins, angle_bins = max(3, math.ceil(1.5 * longest)), 150, 36
        edge, units = min(settings.edges), settings.units
        r_max = min(r_max, edge / 2)
        if self.r_max is not None:
            r_max = settings.to_reduced(self.r_max, LENGTH, "r_max")
            if not 0 < r_max <= edge / 2:
                box = units.restore(edge, LENGTH) if units else edge
                message = f"r_max must lie between 0 and half of box {box:g}, not at {self.r_max}."
                raise SettingError(message, "r_max")
        if units:  # in which the frames come
            r_max = units.restore(r_max * (1 - 1e-9 * (2 * r_max == edge)), LENGTH)
        radial = {"r_max": r_max, "r_bins": self.r_bins or r_bins}
        if settings.dimension == 3:
            return radial
        return radial | {"angle_bins": self.angle_bins or angle_bins}

    def pair_bins(self, settings: RunSettings) -> PairBins | None:
        if (options := self.pair_options(settings)) is None:
            return None
        edges = radial_edges(options["r_max"], options["r_bins"])
        return PairBins(edges, options.get("angle_bins", 1))


@dataclass(frozen=True)
class PlannedObservable:
    """One observable on one run. Its state is stored under `key`, and replaces that of `name`."""

    name: str
    key: str
    listed: ListedObservable
    every: int

    @property
    def request(self) -> dict[str, Any]:
        """What the study says about it."""
        return {"every": self.every, **self.listed.options}

    def measurement(self, sweep: Path) -> Measurement:
        folder = self.listed.folder_to_load(sweep) if self.listed.key else None
        return Measurement(self.listed.name, self.listed.options, every=self.every, folder=folder)


def pairs_name(settings: RunSettings, types: tuple[int, int] | None = None) -> str:
    name = "pairdist" if settings.dimension == 2 else "radial"
    return name if types is None else f"{name}-{types[0]}-{types[1]}"


def planned_on(settings: RunSettings, analysis: AnalysisOptions) -> list[PlannedObservable]:
    """The usual observables, then those that the study lists. A listed one replaces its usual."""
    types = [kind.type for kind in settings.populations]
    order = ListedObservable(name=ORDER, options={"per_species": True} if types[1:] else {})
    chosen = {ORDER: order}
    if analysis.structure:
        chosen |= {name: ListedObservable(name=name) for name in STRUCTURE}
    if (bins := analysis.pair_options(settings)) is not None:
        name = pairs_name(settings)
        chosen[name] = ListedObservable(name=name, options=bins, every=1)
        for pair in itertools.product(types, types) if types[1:] else ():
            options = bins | {"species": pair[0], "partner": pair[1]}
            chosen[pairs_name(settings, pair)] = chosen[name].replace(options=options)
    for listed in analysis.observables:
        if usual := chosen.get(listed.name):
            both = {"options": usual.options | listed.options, "every": listed.every or usual.every}
            listed = listed.model_copy(update=both)
        chosen[listed.name] = listed
    return [_planned(name, listed, analysis.every) for name, listed in chosen.items()]


def _planned(name: str, listed: ListedObservable, stride: int) -> PlannedObservable:
    if listed.key:
        every = listed.every or stride * listed.sweep_every
        return PlannedObservable(name, f"{listed.key}-{every}", listed, every)
    every = listed.every or stride * resolve(listed.name).sweep_every
    return PlannedObservable(name, key_of(listed.name, listed.options, every), listed, every)


def key_of(name: str, options: dict[str, Any], every: int) -> str:
    """The key of a registered observable."""
    return _key(name, json.dumps(options), every)


@cache
def _key(name: str, options: str, every: int) -> str:
    """`options` are JSON, which the cache can hash."""
    return Measurement(name, json.loads(options), every=every).key
