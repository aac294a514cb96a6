"""The lengths and widths in a tracking table, in the unit of its positions."""

import numpy as np

from pyorch.model.box import Array
from pyorch.model.particle import PAPER_KAPPA
from pyorch.model.units import unit_ratio
from pyorch.trajectory.options import ReadOptions
from pyorch.trajectory.tracking.loading import Sightings
from pyorch.trajectory.tracking.roles import ends_of

# The roles that may give each size, with the factor that makes a full axis of them.
_LENGTHS = {"length": 1, "half_length": 2}
_WIDTHS = {"width": 1, "half_width": 2, "diameter": 1, "radius": 2}
_PIXELS = ("px", "pixel", "pixels")


def end_points(sightings: Sightings) -> tuple[str, str] | None:
    """The roles of x at both ends of the rods, unless those are the corners of bounding boxes."""
    ends = ends_of(sightings.titles)
    if ends is None or ends[1] == "head_x" or len(sightings.columns["line"]) < 12:
        return ends
    spans = (sightings.vectors(ends[1]) - sightings.vectors(ends[0]))[:, :2]
    are_ordered = np.all(~(spans < 0).any(axis=0) | ~(spans > 0).any(axis=0))
    slopes = np.arctan2(*np.abs(spans).T)
    is_spread = np.nanmax(slopes) - np.nanmin(slopes) > 0.1 or sightings.has("angle")
    if not (are_ordered and is_spread):
        return ends
    if not sightings.has("angle"):
        sightings.notes["orientation"] = (
            f"{sightings.describe(*ends)} are always in the same order, so they are taken as the "
            "corners of bounding boxes, which give no axes. If they are end points, name them with "
            "--columns tail_x=NAME,tail_y=NAME,head_x=NAME,head_y=NAME."
        )
    return None


def sizes_of(
    sightings: Sightings, ends: tuple[str, str] | None, position: str, options: ReadOptions
) -> Array | None:
    """The full length and width of each row, in an array of shape (rows, 2)."""

    def first(factors: dict[str, int]) -> tuple[str | None, Array | None]:
        role = next((role for role in factors if sightings.has(role)), None)
        if role is None:
            return None, None
        factor = factors[role] * _to_unit_of(position, role, sightings, options)
        return role, factor * sightings.columns[role]

    (length_role, lengths), (width_role, widths) = first(_LENGTHS), first(_WIDTHS)
    is_fitted = width_role == "diameter" and "diameter" not in sightings.chosen
    if length_role and is_fitted and sightings.is_programs("diameter"):
        width_role, widths = None, None  # that of the disc with the same area is no width
    origins = [sightings.titles[role] for role in (length_role, width_role) if role]
    if lengths is None and ends is not None:
        lengths = np.linalg.norm(sightings.vectors(ends[1]) - sightings.vectors(ends[0]), axis=1)
        origins.insert(0, "the end points")
    elif lengths is None and width_role in ("diameter", "radius"):
        lengths = widths
    if lengths is None:
        return None
    has_area = sightings.has("area") and not {"area", length_role} & sightings.units.keys()
    if widths is None and has_area:
        widths = sightings.columns["area"] / (np.pi / 4 * np.where(lengths > 0, lengths, np.nan))
        origins.append(sightings.titles["area"])
        sightings.notes["shape"] = (
            "The table has no widths, so those of ellipses with its lengths and areas are assumed. "
            "Give --width."
        )
    elif widths is None:
        widths = np.full(len(lengths), np.nanmedian(lengths) / PAPER_KAPPA)
        sightings.notes["shape"] = (
            f"The table has lengths but no widths, so half the median length is assumed, "
            f"{widths[0]:.4g}. Give --width."
        )
    elif width_role in ("half_width", "radius") and np.nanmax(lengths) == np.nanmin(widths):
        sightings.notes["shape"] = (
            "All spots have the same radius, which may be the tracker's setting and not their "
            "size. Give --shape."
        )
    elif length_role and width_role == "width" and np.mean(widths > lengths) > 0.2:
        sightings.notes["shape"] = (
            f"In {np.mean(widths > lengths):.0%} of the rows the width exceeds the length, so the "
            "larger is taken as the length. Check the axes with `pyorch info --picture`."
        )
        lengths, widths = np.maximum(lengths, widths), np.minimum(lengths, widths)
    elif has_area and length_role not in {*sightings.chosen, *sightings.program.names}:
        factor = _factor_from_area(sightings, lengths * widths, " and ".join(origins))
        lengths, widths = factor * lengths, factor * widths
    sightings.settings["sizes"] = ", ".join(origins) + " (semi-axes)" * (
        length_role == "half_length"
    )
    if length_role and sightings.is_programs(length_role) and sightings.program.ellipse:
        sightings.settings["ellipse"] = sightings.program.ellipse
    # A short rod, or one seen end on, is a disc.
    return np.column_stack([lengths, np.minimum(widths, lengths)])


def _to_unit_of(position: str, role: str, sightings: Sightings, options: ReadOptions) -> float:
    own = sightings.units.get(role)
    common = sightings.units.get(position, sightings.program.length_unit)
    if own is None or (own.lower() in _PIXELS and (common or "px").lower() in _PIXELS):
        return 1
    if common is not None and (ratio := unit_ratio(own, common)):
        return ratio
    factor, unit = options.scale or (1, None)
    if unit and (ratio := unit_ratio(own, unit)):
        return ratio / factor  # `scale` then brings them back
    sightings.notes["shape"] = (
        f"Sizes are stated in {own} and positions in {common or 'no unit'}, but both are taken to "
        "be in one unit. Give --scale with a unit if the positions are pixels, or else --shape."
    )
    return 1


def _factor_from_area(sightings: Sightings, products: Array, titles: str) -> float:
    """An ellipse covers π/4 of length × width, and a rectangle all of it."""
    ratio = np.nanmedian(sightings.columns["area"] / np.where(products > 0, products, np.nan))
    area = sightings.titles["area"]
    if 2.8 < ratio < 4.1:
        sightings.notes["shape"] = (
            f"{titles} are taken as semi-axes, since only then do they agree with {area}. To "
            "overrule that, give --columns area=."
        )
        return 2
    if not 0.55 < ratio < 1.1:
        sightings.notes["shape"] = (
            f"{area} is {ratio:.2g} times the product of {titles}, but would be 0.79 times for "
            "ellipses. Check them, and give --shape or --columns length=NAME,width=NAME."
        )
    return 1


def doubt_bounding_boxes(sightings: Sightings, sizes: Array, axes: Array) -> None:
    """The width of a bounding box depends on which way its particle points."""
    known = np.isfinite(sizes[:, 1]) & np.isfinite(axes[:, 0])
    if known.sum() < 50 or "shape" in sightings.notes:
        return
    slants = np.abs(axes[known, 0]) / np.hypot(*axes[known, :2].T).clip(1e-30)
    widths = sizes[known, 1]
    if widths.std() < 0.1 * widths.mean() or slants.std() < 0.2:
        return
    if abs(np.corrcoef(slants, widths)[0, 1]) > 0.7:
        sightings.notes["shape"] = (
            "The widths depend on the particles' direction, as those of bounding boxes do. Give "
            "--width, or --columns width=NAME."
        )
