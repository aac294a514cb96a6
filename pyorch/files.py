"""Reading what people typed, and writing results so that a crash leaves no half file."""

import codecs
import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from pyorch import lock
from pyorch.errors import PyorchError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF, errno.EPERM, errno.EACCES)


def sync_to_disk(path: Path) -> None:
    """Wait until a file's content, or a folder's list of names, would survive a power cut.

    Some network file systems cannot promise that, above all for folders, and are used as they are.
    """
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise
    finally:
        os.close(descriptor)


@contextmanager
def atomic_path(destination: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix; it replaces `destination` on success only."""
    final = Path(destination)
    if final.is_dir():
        raise PyorchError(f"{final} is a folder. Give the name of a file to write.")
    scratch = final.with_name(f".partial-{secrets.token_hex(4)}{final.suffix}")
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            sync_to_disk(scratch)
            lock.confirm()
            scratch.replace(final)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise PyorchError(
            f"Cannot write {final}: {error.strerror or error}. "
            "Check the path, its permissions and the free disk space."
        ) from error


def write_text(destination: PathLike, text: str) -> None:
    with atomic_path(destination) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_csv(destination: PathLike, table: "pd.DataFrame") -> None:
    """Write a table; text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def as_text(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    safe = table.copy()
    for column in table.select_dtypes(exclude=["number", "bool"]):
        safe[column] = table[column].map(as_text)
    write_text(destination, safe.rename(columns=as_text).to_csv(index=False))


def read_user_text(source: PathLike, max_bytes: int = 10_000_000) -> str:
    """Decode a small text file saved as UTF-8 or UTF-16, and normalise its line ends."""
    try:
        with Path(source).open("rb") as stream:
            data = stream.read(max_bytes + 1)
    except OSError as error:
        raise PyorchError(f"Cannot read {source}: {error.strerror}. Check the path.") from error
    if len(data) > max_bytes:
        raise PyorchError(f"{source} is larger than {max_bytes:,} bytes. Is it the right file?")
    try:
        text = data.decode(_encoding_of(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise PyorchError(
            f"{source}, line {line}: the text is not UTF-8 or UTF-16. Save the file as UTF-8."
        ) from error
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if data[:1] == b"\0" else "utf-8-sig"
