"""Text that is not UTF-8. Its code page cannot be known, and Windows-1252 is the likeliest."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pyorch.errors import warn

ELSE_WINDOWS = "pyorch-cp1252"  # the name of an error handler for decoding UTF-8

# What Western names do not have, and those in other code pages get when they are misread.
_GARBLED = re.compile(
    r"[^ -~À-ÿŒœŠšŽžµμ°±–’]"  # an odd sign
    r"|[^ -~]{3}"  # three accents in a row
    r"|^[^A-Za-z]*[^ -~]{2}[^A-Za-z]*$"  # two, and no plain letter
)


def _as_windows_text(error: Any) -> tuple[str, int]:
    """Bytes that Windows-1252 lacks stay distinct too, or two names could become one type."""
    data = error.object[error.start : error.end]
    return "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in data), error.end


codecs.register_error(ELSE_WINDOWS, _as_windows_text)


def warn_of_garbled(names: Iterable[str], path: Path) -> None:
    """Say so if type names that were not UTF-8 look as if they had another code page."""
    if odd := sorted(filter(_GARBLED.search, names)):
        warn(
            f"{path} is not UTF-8, so its type names are read as Windows-1252, such as {odd[0]!r}. "
            "If they are spelled otherwise, save the file as UTF-8."
        )


def is_utf8(chunks: Iterable[bytes]) -> bool:
    try:
        for _ in codecs.iterdecode(chunks, "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True
