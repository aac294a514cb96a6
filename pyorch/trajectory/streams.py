"""The bytes of a file, whatever its compression and text encoding. File names decide nothing."""

import bz2
import codecs
import gzip
import lzma
import re
import zlib
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path
from typing import Any

import zstandard

from pyorch.errors import PyorchError, warn

_CHUNK = 1 << 18
_ZSTD = b"\x28\xb5\x2f\xfd"
_OPENERS: dict[bytes, Any] = {
    b"\x1f\x8b\x08": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# Signs that a name in another code page was misread as Windows-1252.
_GARBLED = re.compile(
    r"[^ -~À-ÿŒœŠšŽžµμ°±–’]"  # an odd sign
    r"|[^ -~]{3}"  # three accents in a row
    r"|^[^A-Za-z]*[^ -~]{2}[^A-Za-z]*$"  # two, and no plain letter
)


class Stream:
    """Reads forwards cheaply. Going back in a compressed file starts it again."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.ends_early = False  # the compressed data stop before their end mark
        with self._explained():
            self._file = path.open("rb")
            head = self._file.read(16)
        self._is_plain = not (head.startswith((_ZSTD, *_OPENERS)) or _utf16_of(head))
        self._restart(0)

    def __enter__(self) -> "Stream":
        return self

    def __exit__(self, *_: object) -> None:
        self._chunks.close()
        self._file.close()

    def read(self, size: int) -> bytes:
        """Fewer bytes come only at the end. Memory follows the data, not the size asked for."""
        return b"".join(self._take(size))

    def read_again(self, offset: int, size: int) -> bytes:
        """Bytes that were there when the file was first passed over."""
        self.seek(offset)
        data = self.read(size)
        if len(data) < size:
            raise PyorchError(f"{self.path} has shrunk since it was opened. Read it again.")
        return data

    def seek(self, offset: int) -> bool:
        """Whether the data reach as far as this offset."""
        is_buffered = 0 <= offset - self.offset <= len(self._pending)
        if self._is_plain and not is_buffered:
            with self._explained():
                self._restart(min(offset, self._file.seek(0, 2)))
        elif offset < self.offset:
            self._restart(0)
        for _ in self._take(offset - self.offset):
            pass
        return self.offset == offset

    def _restart(self, offset: int) -> None:
        self._file.seek(offset)
        self.offset, self._pending = offset, memoryview(b"")
        self._chunks = _plain(self._file) if self._is_plain else _as_utf8(_unpacked(self._file))

    def _take(self, size: int) -> Iterator[memoryview]:
        while size > 0:
            if not self._pending:
                with self._explained():
                    try:
                        self._pending = memoryview(next(self._chunks))
                    except (StopIteration, EOFError) as end:
                        self.ends_early |= isinstance(end, EOFError)
                        return
            piece, self._pending = self._pending[:size], self._pending[size:]
            self.offset += len(piece)
            size -= len(piece)
            yield piece

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, zlib.error, lzma.LZMAError, zstandard.ZstdError) as error:
            if reason := getattr(error, "strerror", None):
                raise PyorchError(f"Cannot read {self.path}: {reason}. Check the path.") from error
            raise PyorchError(
                f"{self.path}: the compressed data are damaged after {self.offset:,} unpacked "
                f"bytes ({error}). Copy the file again."
            ) from error


def _plain(file: BufferedReader) -> Generator[bytes, None, None]:
    while chunk := file.read1(_CHUNK):
        yield chunk


def _unpacked(file: BufferedReader) -> Iterator[bytes]:
    head = file.peek(16)
    if head.startswith(_ZSTD):
        return _unpacked_zstd(file)
    openers = [opener for magic, opener in _OPENERS.items() if head.startswith(magic)]
    return _plain(openers[0](file) if openers else file)


def _unpacked_zstd(file: BufferedReader) -> Iterator[bytes]:
    """The library's own reader does not tell a file that is cut short from a whole one."""
    context = zstandard.ZstdDecompressor()
    decoder = context.decompressobj()
    while packed := file.read(4096):
        while packed:
            if decoder.eof:
                decoder = context.decompressobj()
            if chunk := decoder.decompress(packed):
                yield chunk
            packed = decoder.unused_data
    if not decoder.eof:
        raise EOFError


def _utf16_of(head: bytes) -> str | None:
    """Four characters of text, so that the step at the start of a binary dump cannot pass."""
    for encoding in ("utf-16-le", "utf-16-be"):
        text = head[:8].decode(encoding, "replace")
        if re.fullmatch("\ufeff[^\0]{3}|[\t-~]{4}", text):
            return encoding
    return None


def _as_utf8(chunks: Iterator[bytes]) -> Generator[bytes, None, None]:
    first = next(chunks, b"")
    encoding = _utf16_of(first)
    if encoding is None:
        yield first
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    yield decoder.decode(first).encode()
    yield from (decoder.decode(chunk).encode() for chunk in chunks)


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
