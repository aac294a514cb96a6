"""`plot`: from a trajectory or a result to figures and picture files."""

import base64
import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from pyorch.analysis import registry
from pyorch.analysis.drawing import draw_table
from pyorch.analysis.guards import NotApplicable, require_positive
from pyorch.analysis.loop import feed, warn_once
from pyorch.analysis.measurement import Measurement
from pyorch.analysis.protocol import Observable, Picture
from pyorch.analysis.results import check_destination, is_saved_result, load_result, parts_of
from pyorch.analysis.selection import FrameRange, SpeciesKey
from pyorch.errors import PyorchError
from pyorch.figures import fields, snapshot
from pyorch.figures.movie import MOVIE_SUFFIXES, write_movie
from pyorch.figures.style import PICTURE_SUFFIXES, check_dpi, filled_figure, save_figure
from pyorch.files import PathLike
from pyorch.trajectory import read

_OF_ONE_FRAME: dict[str, Callable[..., Figure]] = {
    "snapshot": snapshot.plot_snapshot,
    "fields": fields.plot_fields,
    "defects": fields.plot_defects,
}
_Offers = dict[str, tuple[type[Observable], Picture]]


class Pictures(list[Path]):
    """The files that `plot` wrote. `figures` holds the matplotlib figures, by kind."""

    figures: dict[str, Figure]

    def _repr_html_(self) -> str | None:
        images = (base64.b64encode(each._repr_png_()) for each in self.figures.values())  # type: ignore[attr-defined]
        return "".join(f'<img src="data:image/png;base64,{x.decode()}">' for x in images) or None


def plot(
    source: Any,
    out: PathLike | None = None,
    kinds: registry.What | Sequence[registry.What] | None = None,
    *,
    kind: registry.What | Sequence[registry.What] | None = None,
    formats: Sequence[str] = ("png", "pdf"),
    frame: int = -1,
    colour: Any = "orientation",
    phi2: Sequence[float | None] | None = None,
    r: Sequence[float] | None = None,
    r_max: float | None = None,
    g_max: float | None = None,
    angle_bins: int | None = None,
    species: SpeciesKey | None = None,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
    dpi: float | None = None,
    fps: int = 20,
) -> Any:
    """Draw a trajectory, a measurement, a result or a saved result.

    `out` is a folder, which gets each of `kinds` in each of `formats`, or one file ending in
    .png, .pdf, .svg, .mp4 or .gif. The paths written come back as a list, whose `figures` are the
    matplotlib figures by kind. Without `out`, nothing is written and one figure comes back.

    The kinds are snapshot, fields, defects, movie, the pictures of every observable (`pyorch
    measure` lists them), and your own observables. By default a trajectory gives a snapshot and
    the usual pictures that apply to it, and a result gives its own. `kind` is the same as `kinds`.

    `frame` and `colour` (orientation, species, cluster, or a value for each particle) are for
    pictures of one frame. `phi2` (radians) and `r` choose the panels of g-plane and g-angles,
    `r_max` and `g_max` their ranges, and `angle_bins` their resolution, which otherwise follows
    the counting noise.
    """
    check_dpi(dpi)
    for distance in [*(r or []), *([] if r_max is None else [r_max])]:
        require_positive(distance, "A distance")
    looks: dict[str, Any] = {"phi2": phi2 or None, "r": r or None, "r_max": r_max, "g_max": g_max}
    looks |= {"angle_bins": angle_bins, "frame": frame, "colour": colour, "species": species}
    asked: list[registry.What] = []
    for given in filter(None, (kinds, kind)):
        asked += [given] if isinstance(given, str) or callable(given) else given
    files = _Files(out, formats)
    if not asked and files.is_movie:
        asked = ["movie"]
    chosen = FrameRange(start, stop, stride)
    with _each_warning_once():
        if _is_result(source):
            figures = _figures_of_result(source, asked, looks, files)
        else:
            source = read(source)
            figures = _figures_of_trajectory(source, asked, looks, files, chosen)
        if out is None:
            return next(iter(figures.values()))
        written = Pictures()
        for name, figure in figures.items():
            for path in files.of(name):
                save_figure(figure, path, dpi)
                written.append(path)
        if "movie" in asked:
            written += files.of("movie")
            film = {"colour": colour, "fps": fps, "dpi": dpi, "species": species}
            write_movie(source, written[-1], **film, **asdict(chosen))
    written.figures = figures
    return written


class _Files:
    """Where the pictures go."""

    def __init__(self, out: PathLike | None, formats: Sequence[str]) -> None:
        self.out = None if out is None else Path(out)
        suffix = self.out.suffix.lower() if self.out else ""
        if suffix in (".jpg", ".jpeg", ".eps", ".tif", ".tiff", ".avi", ".mov", ".webm"):
            usable = ", ".join(PICTURE_SUFFIXES + MOVIE_SUFFIXES)
            raise PyorchError(f"Cannot write {out}: use {usable}.")
        self.is_movie = suffix in MOVIE_SUFFIXES
        self.takes_one = out is None or self.is_movie or suffix in PICTURE_SUFFIXES
        self.suffixes = list(dict.fromkeys(f".{name.lower().lstrip('.')}" for name in formats))
        if not self.suffixes or not set(self.suffixes) <= set(PICTURE_SUFFIXES):
            raise PyorchError(f"The formats are png, pdf and svg, not {list(formats)}.")

    def of(self, kind: str) -> list[Path]:
        if self.out is None or self.takes_one:
            return [self.out] if self.out else []
        return [
            self.out / f"{kind}{end}" for end in ([".mp4"] if kind == "movie" else self.suffixes)
        ]

    def check(self, kinds: Sequence[str], possible: Sequence[str]) -> None:
        """Refuse before any work is done."""
        if unknown := [kind for kind in kinds if kind not in possible]:
            raise PyorchError(
                f"This source gives no picture {unknown[0]!r}. Choose from: {', '.join(possible)}."
            )
        if self.out is None and (len(kinds) > 1 or "movie" in kinds):
            raise PyorchError("Without `out` there is one figure. Give a folder, or one kind.")
        if self.takes_one and len(kinds) > 1:
            raise PyorchError(
                f"{self.out} holds one picture, not {len(kinds)}. Give a folder instead."
            )
        for path in (path for kind in kinds for path in self.of(kind)):
            check_destination(path)


def _offers_of(observable: type[Observable]) -> _Offers:
    return {kind: (observable, picture) for kind, picture in observable.pictures().items()}


def _registered_offers() -> _Offers:
    offers = (_offers_of(registry.resolve(name)) for name in registry.names())
    return {kind: offer for own in offers for kind, offer in own.items()}


def _with_own(asked: Sequence[registry.What]) -> tuple[list[str], _Offers]:
    """The kinds by name, and all that is on offer. An observable stands for its first picture."""
    kinds, offers = [], _registered_offers()
    for what in asked:
        is_observable = callable(what) or registry.split_spec(what) or what in registry.names()
        if is_observable and what not in offers and what not in _OF_ONE_FRAME:
            own = _offers_of(registry.resolve(what))
            offers |= own
            what = next(iter(own))
        kinds.append(str(what))
    return kinds, offers


def _is_result(source: Any) -> bool:
    main = next(iter(parts_of(source).values()))
    is_labelled = hasattr(main, "data_vars") or "kind" in getattr(main, "attrs", ())
    return isinstance(source, Measurement) or is_labelled or is_saved_result(source)


def _figures_of_result(
    source: Any, asked: Sequence[registry.What], looks: Mapping[str, Any], files: _Files
) -> dict[str, Figure]:
    kinds, offers = _with_own(asked)
    if isinstance(source, Measurement):
        offers, source = _offers_of(type(source.observable)), source.result()
    result = load_result(source) if is_saved_result(source) else source
    parts = {str(part.attrs.get("kind")): part for part in parts_of(result).values()}
    pictures = {kind: picture for kind, (_, picture) in offers.items() if picture.shows in parts}
    if not pictures:
        shows, main = next(iter(parts.items()))
        if main.attrs.get("observable") in (None, *registry.names()):
            raise PyorchError(f"There is no picture of a {shows} table. Plot its trajectory.")
        # It is a user's own, whose code is not at hand.
        plainly = Picture(shows, lambda figure, table: draw_table(figure.subplots(), table))
        pictures = {Path(shows).name: plainly}
    kinds = kinds or list(pictures)[: 1 if files.takes_one else None]
    files.check(kinds, list(pictures))
    try:
        return {kind: _figure(pictures[kind], result, looks) for kind in kinds}
    except KeyError as error:
        raise PyorchError(f"The result has no {error}. Compute it again.") from error


def _figures_of_trajectory(
    trajectory: Any,
    asked: Sequence[registry.What],
    looks: Mapping[str, Any],
    files: _Files,
    chosen: FrameRange,
) -> dict[str, Figure]:
    kinds, offers = _with_own(asked)
    usual = [kind for kind, (_, picture) in offers.items() if picture.usual]
    kinds = kinds or ["snapshot", *([] if files.takes_one else usual)]
    files.check(kinds, [*_OF_ONE_FRAME, "movie", *offers])
    figures = {
        kind: _call(_OF_ONE_FRAME[kind], trajectory, looks=looks)
        for kind in kinds
        if kind in _OF_ONE_FRAME
    }
    wanted = {kind: offers[kind] for kind in kinds if kind in offers}
    measurements, shared = {}, dict[object, Measurement]()
    for kind, (observable, picture) in wanted.items():
        options = {} if looks["species"] is None else {"species": looks["species"]}
        if picture.options:
            options |= _call(picture.options, next(chosen.frames(trajectory)), looks=looks)
        key = observable, repr(options)
        measurements[kind] = shared[key] = shared.get(key) or Measurement(observable, options)
    if shared:
        feed(list(shared.values()), [trajectory], chosen)
    for kind, (_, picture) in wanted.items():
        try:
            result = measurements[kind].result()
        except NotApplicable:
            if asked:
                raise
            continue
        warn_once([measurements[kind]])
        with measurements[kind].naming_the_line():
            figures[kind] = _figure(picture, result, looks)
    return {kind: figures[kind] for kind in kinds if kind in figures}


def _figure(picture: Picture, result: Any, looks: Mapping[str, Any]) -> Figure:
    shown = next(
        part for part in parts_of(result).values() if str(part.attrs.get("kind")) == picture.shows
    )
    return filled_figure(lambda *given: _call(picture.fill, *given, looks=looks), shown)


def _call(function: Callable[..., Any], *given: Any, looks: Mapping[str, Any]) -> Any:
    """With those of the looks that it has parameters for."""
    names = list(inspect.signature(function).parameters)[len(given) :]
    return function(*given, **{name: looks[name] for name in names if name in looks})


@contextmanager
def _each_warning_once() -> Iterator[None]:
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield
    finally:
        for message, category in dict.fromkeys((str(x.message), x.category) for x in caught):
            warnings.warn(message, category, stacklevel=4)
