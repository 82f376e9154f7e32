"""Write files so that a reader sees the old content or the new, never a part."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from .errors import InputError


def as_path(value: Any, name: str = "path") -> Path:
    """``value`` as a path, or an error that names the argument."""
    try:
        text = os.fsdecode(value)
    except TypeError:
        raise InputError(f"{name} must be a file name, not {type(value).__name__}") from None
    if not text or "\0" in text:
        raise InputError(f"{name} is {text!r}, which is not a file name")
    return Path(text)


def is_same_file(held: Any, output: Any) -> bool:
    """Whether writing ``output`` would replace ``held``, under any name or link."""
    if os.path.exists(held) and os.path.exists(output):
        return os.path.isfile(output) and os.path.samefile(held, output)  # a device loses nothing
    return os.path.realpath(held) == os.path.realpath(output)


@contextmanager
def replacing(path: Any) -> Iterator[BinaryIO]:
    """A binary file that takes the place of ``path`` if the block ends without an exception.

    A symbolic link is followed, and an existing file keeps its permissions. A device or a pipe
    cannot be replaced, and is written directly. An ``OSError`` becomes an ``InputError``.
    """
    path = as_path(path)
    try:
        if path.exists() and not path.is_file():
            with open(path, "wb") as file:
                yield file
        else:
            with _swapping(Path(os.path.realpath(path))) as swapped:
                yield swapped
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from error


@contextmanager
def _swapping(target: Path) -> Iterator[BinaryIO]:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError("the file is read-only")
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.tmp")
    try:
        with open(draft, "xb") as file:
            with suppress(OSError):  # no such file yet, or a file system without permissions
                os.chmod(draft, stat.S_IMODE(target.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def write_atomically(path: Any, content: bytes | str) -> None:
    """Replace the file at ``path`` with ``content``; text is written as UTF-8."""
    with replacing(path) as file:
        file.write(content.encode("utf-8", "replace") if isinstance(content, str) else content)
