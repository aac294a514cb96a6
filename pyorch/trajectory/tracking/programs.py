"""The conventions of the programs that write tables. To add one, add an entry to PROGRAMS."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Program:
    """What a program's manual or source says about its tables.

    Attributes:
        signature: Patterns, separated by spaces, that must each match a whole title.
        names: For each role, patterns for titles without case or punctuation, the best first.
            Roles that it does not find are looked for under their usual names.
        angle_axes: The table's axes at the angles 0 and 90°. Images have y downwards, so
            "counter-clockwise on the screen" is "x,-y". None if that is not documented.
        angle_range: The largest magnitude of an angle: 2π at most for radians, 90 or more for
            degrees. Angles that do not fit it have been converted since.
        versions_differ: Some versions count angles from another axis.
        has_head: Whether the angle tells front from back.
        ellipse: What the fitted ellipse shares with the particle: its "moments" or its "area".
        length_unit: Where positions are always in pixels.
        divides: A track goes on through a division, with the same number for all offspring.
        first_frame: The number of a film's first picture.
        pixel_centre: The coordinate of the middle of the first pixel.
    """

    name: str
    signature: str
    names: Mapping[str, str] = field(default_factory=dict)
    angle_axes: str | None = None
    angle_range: float = 0
    versions_differ: bool = False
    has_head: bool = True
    ellipse: str | None = None
    length_unit: str | None = None
    divides: bool = False
    first_frame: int = 0
    pixel_centre: float = 0


# regionprops: centroids are (row, column), and the angle turns from the rows' axis to the columns'.
# Before version 0.16 it started from the columns' axis.
_SCIKIT_IMAGE = Program(
    "scikit-image",
    r"(?i)(weighted.)?centroid(.weighted)?.0\]?",
    {"x": "(weighted)?centroid(weighted)?1", "y": "(weighted)?centroid(weighted)?0"}
    | {"angle": "orientation", "length": "axismajorlength majoraxislength"}
    | {"width": "axisminorlength minoraxislength", "diameter": "equivalentdiameter(area)?"},
    angle_axes="y,x",
    angle_range=1.571,
    versions_differ=True,
    has_head=False,
    ellipse="moments",
)
_REGION = {role: names for role, names in _SCIKIT_IMAGE.names.items() if role not in ("x", "y")}
# Analyze Particles. Width and Height are those of the bounding box, and Feret is the caliper.
_IMAGEJ = Program(
    "ImageJ",
    "Major Minor Angle X|XM",
    {"x": "x xm", "y": "y ym", "frame": "frame slice"}
    | {"length": "major", "width": "minor", "angle": "angle"},
    angle_axes="x,-y",
    angle_range=180,
    has_head=False,
    ellipse="area",
    first_frame=1,
    pixel_centre=0.5,
)

# The first whose signature matches is taken.
PROGRAMS = (
    # MeasureObjectSizeShape reports scikit-image's angle in degrees since version 4, though its
    # help speaks of the x axis. Exports may put the objects' name before each title.
    Program(
        "CellProfiler",
        r"(?i).*(Area.?Shape|Location).Center.X",
        {a: f".*areashapecenter{a} .*locationcenter{a}" for a in "xyz"}
        | {"frame": "imagenumber", "particle": r".*trackobjectslabel\d*", "area": ".*areashapearea"}
        | {"length": ".*areashapemajoraxislength", "width": ".*areashapeminoraxislength"}
        | {"angle": ".*areashapeorientation"},
        angle_axes="y,x",
        angle_range=90,
        versions_differ=True,
        has_head=False,
        ellipse="moments",
        length_unit="px",
        divides=True,
        first_frame=1,
    ),
    # The table of spots. The ellipse is fitted to the outline, and its axes are semi-axes.
    Program(
        "TrackMate",
        "(?i)POSITION.X (?i:POSITION.T|QUALITY|ELLIPSE.THETA)|TRACK_ID",
        {"frame": "frame", "time": "positiont", "particle": "trackid", "angle": "ellipsetheta"}
        | {"half_length": "ellipsemajor", "half_width": "ellipseminor", "radius": "radius"},
        angle_axes="x,y",
        angle_range=3.142,
        has_head=False,
        ellipse="area",
        divides=True,
    ),
    # Head and tail are the centres of the body's halves, and the "lengths" are semi-axes.
    Program(
        "FastTrack",
        "(?i)x.?Body (?i)t.?Body",
        {"x": "xbody", "y": "ybody", "angle": "tbody", "frame": "imagenumber", "particle": "id"}
        | {"half_length": "bodymajoraxislength", "half_width": "bodyminoraxislength"},
        angle_axes="x,-y",
        angle_range=6.284,
        ellipse="moments",
        length_unit="px",
    ),
    # Sizes follow the medial axis. The direction in which the angle counts is not documented.
    Program(
        "MicrobeJ",
        "(?i)LOCATION.x (?i)SHAPE..+",
        {"x": "locationx", "y": "locationy", "particle": "trajectory(id|name) trajectory"}
        | {"frame": "positionframe trajectoryframeabs position positionslice"}
        | {"length": "shapelength", "width": "shapewidth shapewidthmean", "area": "shapearea"}
        | {"angle": "shapeorientation"},
        has_head=False,
        divides=True,
        first_frame=1,
        pixel_centre=0.5,
    ),
    # Dummies are positions that the tracker filled in. Further columns come from regionprops.
    replace(
        _SCIKIT_IMAGE,
        name="btrack",
        signature="(?i)ID (?i)t (?i)parent (?i)root",
        names=_REGION | {"frame": "t", "particle": "id", "unseen": "dummy"},
    ),
    replace(
        _SCIKIT_IMAGE,
        signature=_SCIKIT_IMAGE.signature + r" (?i)centroid.2\]?",
        names={"x": "centroid2", "y": "centroid1", "z": "centroid0"} | _REGION,
    ),
    _SCIKIT_IMAGE,
    # regionprops whose centroids were renamed, as trackpy needs it.
    replace(
        _SCIKIT_IMAGE,
        signature="(?i)orientation (?i:axis_major_length)|major_axis_length",
        names=_REGION,
    ),
    # writetable of regionprops: the centroid is (x, y).
    Program(
        "MATLAB",
        "(?i)Centroid_1 (?i)Centroid_2",
        {"x": "centroid1", "y": "centroid2", "z": "centroid3", "angle": "orientation"}
        | {"length": "majoraxislength", "width": "minoraxislength", "diameter": "equivdiameter"},
        angle_axes="x,-y",
        angle_range=90,
        has_head=False,
        ellipse="moments",
        first_frame=1,
        pixel_centre=1,
    ),
    _IMAGEJ,
    replace(_IMAGEJ, signature="(?i)major (?i)minor (?i)slice|bx|xm|feretangle|circ.?|perim.?"),
    replace(
        _IMAGEJ,
        signature="(?i)Feret (?i)FeretAngle",
        names={**_IMAGEJ.names, "length": "feret", "width": "minferet", "angle": "feretangle"},
        ellipse=None,
    ),
    # `size` is a radius of gyration of the brightness, and `ecc` has no direction.
    Program("trackpy", "(?i)mass (?i)size (?i)ecc", length_unit="px"),
    # A layer of points, whose axes are in the order of the image's: time, [z,] y, x.
    Program("napari", "(?i)axis.3", {"frame": "axis0", "z": "axis1", "y": "axis2", "x": "axis3"}),
    Program("napari", "(?i)axis.2", {"frame": "axis0", "y": "axis1", "x": "axis2"}),
    Program("napari", "(?i)axis.1", {"y": "axis0", "x": "axis1"}),
)
UNKNOWN = Program("", "")


def program_of(titles: Sequence[str]) -> Program:
    for program in PROGRAMS:
        patterns = map(re.compile, program.signature.split())
        if all(any(map(pattern.fullmatch, titles)) for pattern in patterns):
            return program
    return UNKNOWN
