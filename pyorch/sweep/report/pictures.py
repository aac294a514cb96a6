"""The pictures of a sweep's points. They are kept, and drawn again only if their point changes."""

import hashlib
import warnings
from contextlib import suppress
from pathlib import Path

import pyorch
from pyorch.errors import PyorchError, PyorchWarning
from pyorch.figures.report.points import PointImages, details_image, snapshot_image
from pyorch.files import atomic_path
from pyorch.sweep.results.sweep import Sweep

FOLDER = "points"


def digest(*parts: object) -> str:
    """Of all that a picture is drawn from. Another release may draw it differently."""
    return hashlib.sha256(repr((pyorch.__version__, parts)).encode()).hexdigest()[:16]


def point_images(sweep: Sweep, stamps: dict[str, str], report: Path) -> PointImages:
    """Of the points in `stamps`, which has each one's `Sweep.stamp`."""
    images, kept = PointImages(), set()
    shown = [sweep.points[name] for name in stamps]
    images.dimension = max((settings.dimension for settings in shown), default=2)
    kinds = (kind for settings in shown for kind in settings.populations)
    images.shows_directions = any(kind.propulsion or kind.shape.kappa > 1 for kind in kinds)
    for name, stamp in stamps.items():
        stem = f"{name}-{digest(stamp)}"
        files = [report / FOLDER / f"{stem}.{kind}.jpg" for kind in ("snapshot", "details")]
        try:
            if not all(file.exists() for file in files):
                for file, image in zip(files, _drawn(sweep, name), strict=True):
                    with atomic_path(file) as scratch:
                        scratch.write_bytes(image)
        except PyorchError as error:
            warnings.warn(f"No pictures of {name}: {error}", PyorchWarning, stacklevel=3)
            continue
        images.snapshots[name], images.details[name] = (file.read_bytes() for file in files)
        kept.update(files)
    for kind in ("snapshot", "details"):
        for outdated in set((report / FOLDER).glob(f"*-{'?' * 16}.{kind}.jpg")) - kept:
            outdated.unlink(missing_ok=True)
    return images


def _drawn(sweep: Sweep, name: str) -> tuple[bytes, bytes]:
    g = None
    # Most states of a diagram are inhomogeneous, and the page says so once.
    with warnings.catch_warnings(action="ignore", category=PyorchWarning):
        with suppress(PyorchError):  # it has none, or none yet
            g = sweep.pairs(name).result()
        return snapshot_image(sweep.snapshot(name)[0]), details_image(sweep.order(name), g)
