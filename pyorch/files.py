"""Reading what people typed, and writing results so that a crash leaves no half file."""

import codecs
import errno
import hashlib
import os
import re
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyorch import lock
from pyorch.errors import PyorchError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]

ARRAYS = "arrays"  # the folder of what `set_aside` takes out of a record
ELSE_WINDOWS = "pyorch-cp1252"  # an error handler for UTF-8: other bytes are Windows-1252

_LONGEST_INLINE_TEXT = 10_000
_DEPTH_OF_SHARING = 3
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


def require_writable(folder: PathLike) -> None:
    """Make the folder if need be, or say why nothing can be stored in it."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            pass
    except OSError as error:
        raise lock.unwritable(Path(folder), error) from None


def set_aside(record: Any, folder: Path) -> Any:
    """A JSON record with each long text, such as a pattern, replaced by the name of a file.

    The file is named for its content, so it is written once however often the text occurs.
    """
    if isinstance(record, dict):
        return {key: set_aside(value, folder) for key, value in record.items()}
    if isinstance(record, list):
        return [set_aside(value, folder) for value in record]
    if not isinstance(record, str) or len(record) <= _LONGEST_INLINE_TEXT:
        return record
    data = record.encode()
    name = _array_name(data)
    if not (folder / name).is_file() or (folder / name).stat().st_size != len(data):
        write_shared(folder / name, record, folder)
        sync_to_disk(folder / ARRAYS)
    return {"stored": name}


def write_shared(destination: Path, text: str, folder: Path) -> None:
    """Write a long text as a hard link, if a folder shortly above `folder` has set arrays aside.

    So the runs of a sweep hold one copy between them, and each can still be moved on its own.
    """
    data = text.encode()
    above = (
        folder.absolute().parents[:_DEPTH_OF_SHARING] if len(text) > _LONGEST_INLINE_TEXT else ()
    )
    with atomic_path(destination) as scratch:
        for parent in (each for each in above if any(each.glob(f"{ARRAYS}/{'?' * 32}.txt"))):
            with suppress(OSError, PyorchError):  # some file systems have no links
                original = parent / _array_name(data)
                if not original.exists():
                    write_text(original, text)
                if original.read_bytes() == data:
                    scratch.hardlink_to(original)
                    return
        scratch.write_bytes(data)


def bring_back(record: Any, folder: Path) -> Any:
    """The inverse of `set_aside`."""
    if isinstance(record, list):
        return [bring_back(value, folder) for value in record]
    if not isinstance(record, dict):
        return record
    name = record.get("stored") if len(record) == 1 else None
    if not isinstance(name, str) or not re.fullmatch(rf"{ARRAYS}/\w+\.txt", name):
        return {key: bring_back(value, folder) for key, value in record.items()}
    data = (folder / name).read_bytes() if (folder / name).is_file() else b""
    if _array_name(data) != name:
        raise PyorchError(f"{folder / name} is missing or damaged. Restore it from a copy.")
    return data.decode()


def _array_name(data: bytes) -> str:
    return f"{ARRAYS}/{hashlib.sha256(data).hexdigest()[:32]}.txt"


def read_user_text(source: PathLike, max_bytes: int = 10_000_000) -> str:
    """Decode a small text file in UTF-8, UTF-16 or Windows-1252, and normalise its line ends."""
    try:
        with Path(source).open("rb") as stream:
            data = stream.read(max_bytes + 1)
    except OSError as error:
        raise PyorchError(f"Cannot read {source}: {error.strerror}. Check the path.") from error
    if len(data) > max_bytes:
        raise PyorchError(f"{source} is larger than {max_bytes:,} bytes. Is it the right file?")
    encoding = _encoding_of(data)
    may_be_windows = encoding.startswith("utf-8") and b"\0" not in data
    try:
        text = data.decode(encoding, ELSE_WINDOWS if may_be_windows else "strict")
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


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Bytes that Windows-1252 lacks stay distinct too, or two names could become one."""
    assert isinstance(error, UnicodeDecodeError)
    data = error.object[error.start : error.end]
    return "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in data), error.end


codecs.register_error(ELSE_WINDOWS, _as_windows)
