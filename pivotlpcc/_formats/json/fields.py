"""A JSON document that declares its kind and version, and checked access to its values."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._core.arrays import Indices, Matrix, Vector
from ..._model import validation
from ..source import EMPTY_ROWS, MAX_DEPTH, MAX_SIZE, Refusal, quoted

_STRING = re.compile(rb'"(?:[^"\\]++|\\.?)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


class Fields:
    """A JSON object with known keys, whose values are checked as they are taken."""

    def __init__(self, value: Any, name: str, needed: tuple, optional: tuple = ()) -> None:
        if not isinstance(value, dict):
            raise Refusal(f"{name} must be an object with the keys {', '.join(needed)}")
        self.value, self.prefix = value, f"{name}." if name else ""
        for key in value:
            if key not in needed and key not in optional:
                known = ", ".join(needed + optional)
                raise Refusal(f"unknown key {quoted(self.prefix + key)}; the keys are {known}")
        for key in needed:
            if value.get(key) is None:
                raise Refusal(f"the key '{self.prefix}{key}' is missing")

    def get(self, key: str, absent: Any = None) -> Any:
        found = self.value.get(key)
        return absent if found is None else found

    def number(self, key: str, absent: float) -> float:
        if type(found := self.get(key, absent)) not in (int, float):
            raise Refusal(f"{self.prefix}{key} is {quoted(found)}, not a number")
        return found

    def scalar(self, key: str) -> float:
        """A finite number, 0 if it is absent."""
        return validation.scalar(self.number(key, 0.0), self.prefix + key)

    def vector(
        self, key: str, size: int | None = None, absent: float = 0.0, null: float | None = None
    ) -> Vector:
        """A list of numbers; in a list of bounds, JSON's null stands for ``null``."""
        name, items = self.prefix + key, self.value.get(key)
        if items is None and (key != "lb" or key not in self.value):  # a null lb is ambiguous
            return np.full(size or 0, absent)
        if not isinstance(items, list):
            raise Refusal(f"{name} must be a list of numbers")
        if null is not None:
            items = [null if item is None else item for item in items]
        allowed = {int, float, bool} if key == "integrality" else {int, float}
        if not set(map(type, items)) <= allowed:
            at = next(at for at, item in enumerate(items) if type(item) not in allowed)
            found = "null" if items[at] is None else quoted(items[at])
            raise Refusal(f"{name}[{at}] is {found}, not a number")
        if size is not None and len(items) != size:
            hint = "; a decimal comma splits a number in two" if len(items) > size else ""
            raise Refusal(f"{name} has {len(items)} entries, but {size} are needed{hint}")
        return validation.vector(items, name, bound=null is not None)

    def indices(
        self, key: str, size: int, count: int | None = None, distinct: bool = False
    ) -> Indices:
        values = self.vector(key, count)
        return validation.indices(values, self.prefix + key, size, distinct=distinct)

    def items(self, key: str) -> Iterator[tuple[Any, str]]:
        """The entries of a list, each with what a message calls it."""
        if not isinstance(listed := self.get(key, []), list):
            raise Refusal(f"{self.prefix}{key} must be a list")
        return ((value, f"{self.prefix}{key}[{at}]") for at, value in enumerate(listed))

    def objects(self, key: str, needed: tuple, optional: tuple = ()) -> list["Fields"]:
        return [Fields(value, name, needed, optional) for value, name in self.items(key)]

    def text(self, key: str) -> str | None:
        if not isinstance(found := self.get(key), str | None):
            raise Refusal(f"{self.prefix}{key} is {quoted(found)}, not a string")
        return found

    def _most_rows(self) -> int:
        """Memory must follow what a file holds, and not what it declares."""
        inner = (v for part in self.value.values() if isinstance(part, dict) for v in part.values())
        held = sum(len(part) for part in (*self.value.values(), *inner) if isinstance(part, list))
        return held + (EMPTY_ROWS // 1000 if self.prefix else EMPTY_ROWS)

    def matrix(self, key: str, rows: int | None, columns: int) -> Matrix | None:
        name = self.prefix + key
        if self.get(key) is None:
            return None
        parts = Fields(self.value[key], name, ("shape", "row", "col", "data"))
        shape = parts.vector("shape", 2)
        if shape.max() > MAX_SIZE:
            raise Refusal(f"{name}.shape has {shape.max():g}, beyond the limit of {MAX_SIZE:,}")
        found = tuple(validation.indices(shape, f"{name}.shape", MAX_SIZE + 1, distinct=False))
        needed = (found[0] if rows is None else rows, columns)
        if found != needed:
            raise Refusal(f"{name} is {found[0]} by {found[1]}, not {needed[0]} by {needed[1]}")
        if rows is None and found[0] > self._most_rows():
            cause = f"{name} declares {found[0]:,} rows, but the file holds nothing of most of them"
            raise Refusal(f"{cause}; leave out the empty rows, or list their sides")
        row = parts.indices("row", found[0])
        col = parts.indices("col", columns, len(row))
        return sp.csr_array((parts.vector("data", len(row)), (row, col)), shape=needed)


def load_document(text: str, kind: str, version: int, what: str) -> dict:
    """The object in a JSON file that declares itself of this ``kind``, up to ``version``."""
    brackets = _STRING.sub(b"", text.encode()).translate(None, _NOT_BRACKETS)
    steps = 1 - (np.frombuffer(brackets, np.int8) >> 1 & 2)  # '[' and '{' give 1, the others -1
    if steps.cumsum(dtype=np.int32).max(initial=0) > MAX_DEPTH:
        raise Refusal(f"values are nested deeper than the limit of {MAX_DEPTH}")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        comma = re.search(r"\d,\d", text[max(0, error.pos - 2) : error.pos + 2])
        cause = "a number has a decimal comma; write a point" if comma else error.msg
        raise Refusal(f"not valid JSON at column {error.colno}: {cause}", error.lineno) from None
    except ValueError:
        raise Refusal("a number has too many digits") from None
    if not isinstance(document, dict) or document.get("format") != kind:
        raise Refusal(f'{what} is a JSON object with "format": "{kind}"; this is not one')
    if "version" not in document:
        raise Refusal("the key 'version' is missing")
    if (found := document["version"]) not in range(1, version + 1) or found is True:
        known = f"this release reads up to version {version}"
        raise Refusal(f"the file has version {quoted(found)}; {known}")
    return document


def _without_repeats(items: list[tuple[str, Any]]) -> dict:
    if len(result := dict(items)) < len(items):
        key = Counter(key for key, _ in items).most_common(1)[0][0]
        raise Refusal(f"the key {quoted(key)} appears more than once")
    return result
