"""On the PYTHONPATH of a recipe, this notes what each saved figure shows.

The note goes into the folder $DRAWN, under the hash of the picture, which may be renamed later.
"""

import hashlib
import os
import pickle
import sys
from pathlib import Path
from types import SimpleNamespace

_OF_COLLECTIONS = ("offsets", "angles", "widths", "heights", "array", "segments")


def _collection(artist):
    known = (name for name in _OF_COLLECTIONS if hasattr(artist, f"get_{name}"))
    return SimpleNamespace(**{name: getattr(artist, f"get_{name}")() for name in known})


def _panel(axes):
    return SimpleNamespace(
        lines=[line.get_xydata() for line in axes.lines],
        named={str(line.get_label()): line.get_xydata() for line in axes.lines}
        | {bars.get_label(): bars[0].get_xydata() for bars in axes.containers},
        collections=[_collection(each) for each in axes.collections],
    )


def _record():
    from matplotlib.figure import Figure

    save = Figure.savefig

    def recording(figure, target, **options):
        save(figure, target, **options)
        picture = target.getvalue() if hasattr(target, "getvalue") else Path(target).read_bytes()
        note = Path(os.environ["DRAWN"], hashlib.sha256(picture).hexdigest())
        note.write_bytes(pickle.dumps([_panel(axes) for axes in figure.axes]))

    Figure.savefig = recording


# Workers and LAMMPS's launcher draw nothing, and should not wait for matplotlib.
if {"plot", "report", "--picture", "-c"} & set(sys.orig_argv):
    _record()
