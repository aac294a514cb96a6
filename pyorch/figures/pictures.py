"""`plot`: from a trajectory or a result to picture files."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

import pyorch
from pyorch.analysis.framewise import ChosenFrames
from pyorch.analysis.guards import box_widths, is_confined, require_positive
from pyorch.analysis.observables.clusters import find_clusters
from pyorch.analysis.observables.defects import find_defects
from pyorch.analysis.observables.dynamics import measure_dynamics
from pyorch.analysis.observables.fluctuations import number_fluctuations
from pyorch.analysis.observables.order import order_parameters
from pyorch.analysis.observables.pairdist import pair_distribution
from pyorch.analysis.observables.radial import radial_distribution
from pyorch.analysis.pair_counts.bins import PairBins
from pyorch.analysis.results import check_destination, load_result
from pyorch.analysis.selection import FrameRange, Species
from pyorch.errors import PyorchError
from pyorch.figures import fields, measurements, pairs, series, snapshot
from pyorch.figures.movie import MOVIE_SUFFIXES, write_movie
from pyorch.figures.style import PICTURE_SUFFIXES, check_dpi, save_figure
from pyorch.files import PathLike
from pyorch.model.frame import Frame

# The pictures that each kind of saved result can give.
_RESULT_PICTURES = {
    "order_parameters": ["order"],
    "pair_distribution": ["g-plane", "g-angles"],
    "radial_distribution": ["radial"],
    "cluster_sizes": ["clusters"],
    "clusters": ["cluster-history"],
    "defects": ["defect-history"],
    "dynamics": ["dynamics"],
    "fluctuations": ["fluctuations"],
}
_TRAJECTORY_PICTURES = ["snapshot", "fields", "defects", "movie"]
KINDS = (*_TRAJECTORY_PICTURES, *(kind for kinds in _RESULT_PICTURES.values() for kind in kinds))


def is_saved_result(source: Any) -> bool:
    """Whether `source` names a file that one of the analyses wrote."""
    if not isinstance(source, str | Path):
        return False
    return (
        Path(source).suffix.lower() in (".csv", ".h5", ".hdf5") or Path(f"{source}.json").is_file()
    )


def plot(
    source: Any,
    out: PathLike,
    kinds: str | Sequence[str] | None = None,
    *,
    formats: Sequence[str] = ("png", "pdf"),
    frame: int = -1,
    colour: str = "orientation",
    phi2: Sequence[float | None] | None = None,
    r: Sequence[float] | None = None,
    r_max: float | None = None,
    g_max: float | None = None,
    angle_bins: int | None = None,
    species: Species | None = None,
    start: int = 0,
    stop: int | None = None,
    stride: int = 1,
    dpi: float | None = None,
    fps: int = 20,
) -> list[Path]:
    """Draw a trajectory, a result or a saved result, and return the paths of the files written.

    `out` is a folder, which gets each of `kinds` in each of `formats`, or one file ending in
    .png, .pdf, .svg, .mp4 or .gif. The kinds are snapshot, order, g-plane, g-angles, radial,
    fields, defects, defect-history, clusters, cluster-history, dynamics, fluctuations and movie.
    By default a trajectory gives those of the first five that apply to it, and a result its own.

    `frame` and `colour` (orientation, species or cluster) are for pictures of one frame. `phi2`
    (radians) and `r` choose the panels of g-plane and g-angles, `r_max` and `g_max` their ranges,
    and `angle_bins` their resolution, which otherwise follows the counting noise.
    """
    check_dpi(dpi)
    for distance in [*(r or []), *([] if r_max is None else [r_max])]:
        require_positive(distance, "A distance")
    data = _Data(source, species, FrameRange(start, stop, stride), r_max, r or [])
    one_frame: dict[str, Any] = {"frame": frame, "species": species}
    scale: dict[str, Any] = {"g_max": g_max, "angle_bins": angle_bins}
    drawings: dict[str, Callable[[], Figure]] = {
        "snapshot": lambda: snapshot.plot_snapshot(data.trajectory, colour=colour, **one_frame),
        "fields": lambda: fields.plot_fields(data.trajectory, **one_frame),
        "defects": lambda: fields.plot_defects(data.trajectory, **one_frame),
        "order": lambda: series.plot_order(data.get(order_parameters)),
        "g-plane": lambda: pairs.plot_g_plane(
            data.g, phi2 or pairs.PAPER_PHI2, r_max=r_max, **scale
        ),
        "g-angles": lambda: pairs.plot_g_angles(data.g, r or None, **scale),
        "radial": lambda: pairs.plot_radial(data.get(radial_distribution), r_max=r_max),
        "clusters": lambda: measurements.plot_cluster_sizes(data.get(find_clusters, "sizes")),
        "cluster-history": lambda: measurements.plot_cluster_history(
            data.get(find_clusters, "frames")
        ),
        "defect-history": lambda: measurements.plot_defect_history(
            data.get(find_defects, "frames")
        ),
        "dynamics": lambda: measurements.plot_dynamics(data.get(measure_dynamics)),
        "fluctuations": lambda: measurements.plot_fluctuations(data.get(number_fluctuations)),
    }
    files = _plan(data, Path(out), [kinds] if isinstance(kinds, str) else kinds, formats)
    for kind, paths in files.items():
        if kind == "movie":
            write_movie(data.trajectory, paths[0], colour=colour, fps=fps, dpi=dpi, **data.choice)
            continue
        try:
            figure = drawings[kind]()
        except KeyError as error:
            if data.result is None:
                raise
            raise PyorchError(f"The result has no {error}. Compute it again.") from error
        for path in paths:
            save_figure(figure, path, dpi)
    return [path for paths in files.values() for path in paths]


@dataclass
class _Data:
    """What the pictures show: the result that was given, or else results of the trajectory."""

    source: Any
    species: Species | None
    frame_range: FrameRange
    r_max: float | None
    radii: Sequence[float]

    @cached_property
    def result(self) -> Any:
        if is_saved_result(self.source):
            return load_result(self.source)
        return self.source if isinstance(self.source, pd.DataFrame | xr.Dataset) else None

    @cached_property
    def trajectory(self) -> Any:
        return pyorch.read(self.source)

    @cached_property
    def first_frame(self) -> Frame:
        return next(iter(ChosenFrames(self.trajectory, self.species, self.frame_range)))

    @property
    def choice(self) -> dict[str, Any]:
        return {"species": self.species, **asdict(self.frame_range)}

    def get(self, analysis: Callable[..., Any], table: str | None = None) -> Any:
        if self.result is not None:
            return self.result
        found = analysis(self.trajectory, **self.choice)
        return found if table is None else getattr(found, table)

    @cached_property
    def g(self) -> xr.Dataset:
        """Counted only as far as the pictures go."""
        if self.result is not None:
            return self.get(pair_distribution)
        shapes = map(self.trajectory.context.shape_of, set(self.first_frame.types.tolist()))
        usual = pairs.PAPER_R_MAX * max(map(pairs.relative_length, shapes))
        half_box = box_widths(self.first_frame.box, self.first_frame.dimension).min() / 2
        reach = min(1.05 * max([self.r_max or usual, *self.radii]), half_box)
        return pair_distribution(
            self.trajectory, bins=PairBins.uniform(reach, 315, 180), **self.choice
        )

    def usual_kinds(self) -> list[str]:
        if self.result is not None:
            kind = self.result.attrs.get("kind")
            if kind not in _RESULT_PICTURES:
                raise PyorchError(f"There is no picture of a {kind} table. Plot its trajectory.")
            return _RESULT_PICTURES[kind]
        frame = self.first_frame
        oriented = frame.orientations is not None
        has_pairs = len(frame.ids) > 1 and not is_confined(frame, self.trajectory.context)
        has_g = has_pairs and oriented and frame.dimension == 2
        applies = {"order": oriented, "g-plane": has_g, "g-angles": has_g, "radial": has_pairs}
        return ["snapshot", *(kind for kind in applies if applies[kind])]


def _plan(
    data: _Data, out: Path, kinds: Sequence[str] | None, formats: Sequence[str]
) -> dict[str, list[Path]]:
    """The files of each picture, all checked before any work is done."""
    suffix = out.suffix.lower()
    is_file = suffix in PICTURE_SUFFIXES + MOVIE_SUFFIXES
    if suffix in (".jpg", ".jpeg", ".eps", ".tif", ".tiff", ".avi", ".mov", ".webm"):
        raise PyorchError(
            f"Cannot write {out}: use {', '.join(PICTURE_SUFFIXES + MOVIE_SUFFIXES)}."
        )
    if not kinds:
        kinds = (
            ["movie"] if suffix in MOVIE_SUFFIXES else data.usual_kinds()[: 1 if is_file else None]
        )
    possible = KINDS if data.result is None else data.usual_kinds()
    for kind in kinds:
        if kind not in possible:
            raise PyorchError(
                f"This source gives no picture {kind!r}. Choose from: {', '.join(possible)}."
            )
    suffixes = list(dict.fromkeys(f".{name.lower().lstrip('.')}" for name in formats))
    if not suffixes or not set(suffixes) <= set(PICTURE_SUFFIXES):
        raise PyorchError(f"The formats are png, pdf and svg, not {list(formats)}.")

    if not is_file:
        files = {
            kind: [out / f"{kind}{end}" for end in ([".mp4"] if kind == "movie" else suffixes)]
            for kind in kinds
        }
    elif len(kinds) == 1:
        files = {kinds[0]: [out]}
    else:
        raise PyorchError(f"{out} holds one picture, not {len(kinds)}. Give a folder instead.")
    for paths in files.values():
        for path in paths:
            check_destination(path)
    return files
