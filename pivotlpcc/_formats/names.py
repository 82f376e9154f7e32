"""Names that every solver reads, and how the user's own are restored.

A character that a format cannot hold is written as %XX for each of its UTF-8 bytes. A comment at
the top of the file says so; without it, a percent sign in a name is only that.
"""

import re
from collections.abc import Iterable
from typing import TypeVar
from urllib.parse import unquote

Name = TypeVar("Name", str, str | None)
ESCAPED = "pivotlpcc: %XX in a name is an escaped byte"
CONSTANT = "%one"  # a column fixed at 1 in our LP files; no escaped name looks like it


def escape(name: str, unsafe: re.Pattern[str]) -> str:
    def spelled(found: re.Match[str]) -> str:
        return "".join(f"%{byte:02X}" for byte in found[0].encode("utf-8", "replace"))

    return unsafe.sub(spelled, name)


def restored(names: Iterable[Name], text: str) -> list[Name]:
    """The names of a file whose content is ``text``."""
    return [name and unquote(name) for name in names] if ESCAPED in text[:200] else list(names)


def numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{at}" for at in range(count)]


class Namespace:
    """Hands out names that differ from one another and from those ``taken``."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self.taken, self.tries = set(taken), 0

    def fresh(self, wish: str) -> str:
        name = wish
        while name in self.taken:
            self.tries += 1
            name = f"{wish}_{self.tries}"
        self.taken.add(name)
        return name
