"""Files that pyorch does not read: what they are, and how to convert them."""

import re
from pathlib import Path

from pyorch.errors import PyorchError
from pyorch.trajectory.registry import formats, head_of

_UNIVERSE = "In Python, open it as an MDAnalysis Universe and give that to pyorch.read."
_TRACK = "Track the particles first, and give the table of positions."
_AS_CSV = "Save the table as CSV, or give pyorch.read a pandas DataFrame."
_DUMP = "Let LAMMPS read it and write a dump of style custom."

# A pattern for the first bytes, the name of the format, and the way from there.
_KNOWN = (
    (rb"(?s).{4}CORD", "a DCD trajectory", _UNIVERSE),
    (rb"\0\0\x07[\xcb\xe7]", "a GROMACS XTC trajectory", _UNIVERSE),
    (rb"\0\0\x07\xc9", "a GROMACS TRR trajectory", _UNIVERSE),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", _UNIVERSE),
    (rb"\x89HDF", "an HDF5 file", f"pyorch.load_result opens results. Is it H5MD? {_UNIVERSE}"),
    (rb"LammpS RestartT", "a LAMMPS restart file", _DUMP),
    (rb"LAMMPS \(", "a LAMMPS log", "Give the dump that the run wrote."),
    (rb"(?s).{0,2000}\n\s*\d+\s+atoms\b.*xlo\s+xhi", "a LAMMPS data file", _DUMP),
    (
        rb"(?s)(.{0,200}\n)?---\s+creator: LAMMPS",
        "a LAMMPS dump of style yaml",
        "Use style custom.",
    ),
    (rb"Number of particles *=", "an AtomEye CFG file", "Convert it to extended XYZ with OVITO."),
    (rb"(?s)(.*\n)?(CRYST1|ATOM  |HETATM) *\d", "a PDB file", _UNIVERSE),
    (
        rb".*\n *\d+\s*\n[ \d]{4}\d[A-Za-z].{9}[ \d]{4}\d +-?\d+\.\d",
        "a GROMACS GRO file",
        _UNIVERSE,
    ),
    (rb"(?s)# vtk DataFile|.{0,200}<VTKFile", "a VTK file", "Convert it to extended XYZ."),
    (rb"(?s).{0,200}<(TrackMate|Tracks)\b", "TrackMate's XML", "Export its table of spots as CSV."),
    (rb"(?s).{0,200}<hoomd_xml", "HOOMD-blue's old XML", "Convert it to GSD."),
    (rb"\s*<[?!A-Za-z][^\0]{6}", "an XML or HTML file", _AS_CSV),
    (
        rb"(?s)PK\x03\x04.*(xl/|spreadsheet)|\xd0\xcf\x11\xe0",
        "a workbook other than .xlsx",
        _AS_CSV,
    ),
    (rb"PK\x03\x04", "a zip archive, such as a workbook or a NumPy .npz", f"Unpack it. {_AS_CSV}"),
    (rb"(?s).{257}ustar", "a tar archive", "Unpack it."),
    (rb"\x93NUMPY", "a NumPy array", "In Python, make a list of pyorch.Frame from it."),
    (rb"MATLAB \d", "a MATLAB file", _AS_CSV),
    (rb"PAR1|ARROW1", "a Parquet or Arrow table", _AS_CSV),
    (rb"SQLite format", "an SQLite database", _AS_CSV),
    (rb"\x80[\x04\x05]\x95|\x80[\x02\x03][c(}\]][^\0]", "a Python pickle", _AS_CSV),
    (rb"\s*(\{\s*\"|\[\s*[\[{])[^\0]{6}", "a JSON file", _AS_CSV),
    (rb"II[*+]\0|MM\0[*+]", "a TIFF image", _TRACK),
    (rb"\x89PNG", "a PNG image", _TRACK),
    (rb"\xff\xd8\xff", "a JPEG image", _TRACK),
    (rb"(?s)RIFF.{4}AVI|.{4}ftyp|\x1aE\xdf\xa3|GIF8", "a video", _TRACK),
    (rb"%PDF", "a PDF document", "Check the path."),
)


def refuse_known_format(path: Path) -> None:
    head = head_of(path)
    for pattern, name, remedy in _KNOWN:
        if re.match(pattern, head):
            raise PyorchError(f"{path} is {name}, which pyorch does not read. {remedy}")


def unknown_format(path: Path) -> PyorchError:
    head = head_of(path)
    kind = "binary data" if re.search(rb"[\0-\x08\x0e-\x19]", head) else "text"
    if kind == "text" and b"\r" in head and b"\n" not in head:
        return PyorchError(f"{path}: lines end in CR alone. Save with LF or CRLF.")
    readable = ", ".join(one.name for one in formats().values())
    return PyorchError(
        f"{path} holds {kind} in no format that pyorch knows. It reads: {readable}. A table needs "
        "a header row that names the columns frame, x and y."
    )
