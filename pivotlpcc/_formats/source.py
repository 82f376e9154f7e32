"""The one place where files are opened, decompressed and decoded, and errors get their line."""

import bz2
import codecs
import gzip
import io
import os
import re
import sys
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import chain, product
from pathlib import Path
from typing import Any

import numpy as np

from .._core.atomic import as_path
from .._core.errors import InputError

# What a file may ask of us. docs/formats.rst states the same figures.
MAX_BYTES = 2**30  # of a file, after decompression
MAX_EXPANSION = 200  # of a compressed file, beyond the first FREE_BYTES
FREE_BYTES = 2**24
MAX_SIZE = 10_000_000  # variables, rows or pairs that a header may declare
EMPTY_ROWS = 100_000  # that a JSON model may declare beyond the numbers that it holds
MAX_DEPTH = 100  # of JSON values
MAX_EXPRESSION_DEPTH = 10_000  # of AMPL expressions, where a long sum may be a chain
MAX_TERMS = 5_000_000  # made by multiplying out a file's AMPL expressions, plus one for each byte

_CHUNK = 2**20
_QUOTATION = re.compile(r"""(?<!\w)(['"]).*?(?:\1(?!\w)|\.\.\.)""")
_INNER = ("pivotlpcc", "contextlib")
_UNMARKED = {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_ARCHIVES = {b"PK\3\4": "zip", b"\xfd7zXZ": "xz", b"7z\xbc\xaf": "7z", b"(\xb5/\xfd": "zstd"}


class Refusal(Exception):
    """Why a file is refused. ``Source.located`` adds the file's name."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.cause, self.line = cause, line


def quoted(text: Any) -> str:
    """A piece of a file, fit for a one-line message."""
    shown = repr(text)
    return shown if len(shown) <= 60 else f"{shown[:56]}..."


def warn(message: str) -> None:
    """A warning that points at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_INNER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


class Source:
    """The content of one file."""

    def __init__(self, data: bytes, path: Path) -> None:
        self.path = path
        self.notes: list[tuple[str, int | None]] = []
        with self.located():
            self.data = _decompress(data)

    @classmethod
    def open(cls, path: Any, argument: str = "path") -> "Source":
        path = as_path(path, argument)
        try:
            with open(path, "rb") as file:
                too_large = path.stat().st_size > MAX_BYTES
                data = None if too_large else _read_within(file, lambda: MAX_BYTES)
        except OSError as error:
            raise InputError(f"{path}: cannot read: {error.strerror or error}") from error
        if data is None:
            raise InputError(f"{path}: the file is larger than the limit of {MAX_BYTES >> 20} MiB")
        return cls(data, path)

    @cached_property
    def text(self) -> str:
        """The content with plain line ends and without a byte-order mark."""
        text = _decode(self.data, self.note).lstrip("\ufeff").rstrip("\x1a\0")
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if "\0" in text:
            raise Refusal(
                "this is not a text file: it has a NUL byte", line_at(text, text.find("\0"))
            )
        return text

    @contextmanager
    def located(self) -> Iterator[None]:
        """Turn refusals into errors that name this file; on success, notes become warnings."""
        try:
            with np.errstate(all="ignore"):  # the models refuse what has overflowed
                yield
        except MemoryError:
            raise InputError(f"{self.path}: there is not enough memory to read it") from None
        except Refusal as refusal:
            raise InputError(f"{self._place(refusal.line)}: {refusal.cause}") from None
        alike: dict[str, list[tuple[str, int | None]]] = {}  # notes that differ only in quotations
        for message, line in self.notes:
            alike.setdefault(_QUOTATION.sub("", message), []).append((message, line))
        self.notes = []
        for (message, line), *others in alike.values():
            more = f" ({len(others)} more like this)" if others else ""
            warn(f"{self._place(line)}: {message}{more}")

    def note(self, message: str, line: int | None = None) -> None:
        """Tell the user of something that was left out or taken one of two ways."""
        self.notes.append((message, line))

    def _place(self, line: int | None) -> str:
        return f"{self.path}" if line is None else f"{self.path}, line {line}"


@contextmanager
def validating(line: int | None = None) -> Iterator[None]:
    """Make a model's objection to its data an objection to the file that is being read."""
    try:
        yield
    except InputError as error:
        raise Refusal(str(error), line) from None


def beside(path: Path, *suffixes: str) -> Path | None:
    """A file named like ``path`` but for its suffix, which may be in capitals or compressed."""
    stem = re.sub(r"(?i)(\.[^.]*)?(\.gz|\.bz2)?$", "", path.name, count=1)
    endings = product((*suffixes, *map(str.upper, suffixes)), ("", ".gz", ".bz2"))
    paths = (path.parent / f"{stem}{suffix}{packed}" for suffix, packed in endings)
    return next(filter(os.path.isfile, paths), None)


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines, counted from 1, without a list of them all."""

    def blocks() -> Iterator[list[str]]:
        start = 0
        while (end := text.find("\n", start + _CHUNK)) >= 0:
            yield text[start:end].split("\n")
            start = end + 1
        yield text[start:].split("\n")

    return enumerate(chain.from_iterable(blocks()), 1)


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _read_within(file: Any, limit: Callable[[], int]) -> bytes | None:
    """The content, or None as soon as it has passed the limit."""
    chunks, size = [], 0
    while chunk := file.read(_CHUNK):
        size += len(chunk)
        if size > min(limit(), MAX_BYTES):
            return None
        chunks.append(chunk)
    return b"".join(chunks)


def _decompress(data: bytes) -> bytes:
    for mark, kind in _ARCHIVES.items():
        if data.startswith(mark):
            raise Refusal(f"this is a {kind} archive; unpack it, or use gzip or bzip2")
    if not re.match(rb"\x1f\x8b|BZh[1-9]1AY", data):
        return data
    kind, opener = ("gzip", gzip.open) if data[0] == 0x1F else ("bzip2", bz2.open)
    packed = io.BytesIO(data)
    try:
        with opener(packed) as file:
            content = _read_within(file, lambda: FREE_BYTES + MAX_EXPANSION * packed.tell())
    except (OSError, EOFError, zlib.error) as error:
        raise Refusal(f"the {kind} data is damaged or cut short: {error}") from None
    if content is None:
        raise Refusal(
            f"the {kind} data expands beyond the limit: {FREE_BYTES >> 20} MiB plus "
            f"{MAX_EXPANSION} times its size, and {MAX_BYTES >> 20} MiB at most"
        )
    return content


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark or by the zero bytes of the first character."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    return _UNMARKED.get("".join("x" if byte else "0" for byte in data[:4]))


def _decode(data: bytes, note: Callable[[str, int], None]) -> str:
    if wide := _wide_encoding(data):
        try:
            return data.decode(wide)
        except UnicodeDecodeError as error:
            raise Refusal(f"the text is not valid {wide.upper()} at byte {error.start}") from None
    try:
        return data.decode()
    except UnicodeDecodeError:  # byte by byte, so that one stray byte spoils no other name
        text = data.decode(errors="surrogateescape")
    if run := re.search(r"[\udc80-\udcff][^\0-\x7f]{2}", text):  # rare in Western words
        cause = "the text is not UTF-8 and is read as Windows-1252; save it as UTF-8 to keep names"
        note(cause, line_at(text, run.start()))
    return text.translate(_WINDOWS_1252)
