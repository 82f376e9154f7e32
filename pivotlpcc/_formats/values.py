"""Points as ``name value`` lines, as in Gurobi's .sol and .mst files."""

import re
from collections import Counter
from typing import NamedTuple
from urllib.parse import unquote

from .._model.result import Result
from .names import CONSTANT, ESCAPED, escape, numbered, restored
from .numbers import finite, spelled
from .source import Refusal, numbered_lines, quoted

_UNSAFE = r"^#|[\s\x00-\x1f\x7f-\x9f\ufeff\ud800-\udfff]"
_OBJECTIVE = re.compile(r"\s*#\s*objective\s+value\s*=\s*(\S+)", re.IGNORECASE)
_RANGE = "MPS_Rg"  # Gurobi adds a variable so named for each range of an MPS file
_COMMENT = re.compile(r"(?:^|\s)#.*")


class Entry(NamedTuple):
    name: str
    value: float
    line: int


def check_names(names: tuple[str, ...] | None) -> None:
    """Refuse names that would not tell the lines apart."""
    for name, count in Counter(names).items():
        if count > 1 or not name:
            cause = f"{count} variables are called {quoted(name)}" if name else "a name is empty"
            raise Refusal(f"{cause}, which 'name value' lines cannot hold; write JSON")


def render_values(result: Result) -> str:
    if result.x is None:
        raise Refusal(f"there is no point to write, as the status is {result.status}; write JSON")
    check_names(result.names)
    names = list(result.names or numbered("x", len(result.x)))
    lines = [
        "# No objective value"
        if result.fun is None
        else f"# Objective value = {spelled(result.fun)}"
    ]
    if any(map(re.compile(_UNSAFE).search, names)):
        lines.append(f"# {ESCAPED}")
        unsafe = re.compile(f"%|{_UNSAFE}")
        names = [escape(name, unsafe) for name in names]
    lines += (f"{name} {spelled(value)}" for name, value in zip(names, result.x, strict=True))
    return "\n".join(lines) + "\n"


def parse_values(text: str) -> tuple[list[Entry], float | None]:
    """The entries, and the objective value if a comment gives it."""
    entries: dict[str, Entry] = {}
    fun = None
    for line, content in numbered_lines(text):
        if stated := _OBJECTIVE.match(content):
            fun = finite(stated[1], line)
        if not (words := _COMMENT.sub("", content).split()):
            continue
        if len(words) != 2:
            found = quoted(content.strip())
            raise Refusal(f"{found} is not a name and a value, set apart by blanks", line)
        if (name := words[0]) in entries:
            raise Refusal(f"{quoted(name)} has a value in line {entries[name].line} already", line)
        entries[name] = Entry(name, finite(words[1], line), line)
    named = zip(entries.values(), restored(entries, text), strict=True)
    return [entry._replace(name=name) for entry, name in named], fun


def by_column(entries: list[Entry], names: tuple[str, ...] | None, size: int) -> dict[int, float]:
    """The values by the model's columns. Variables without names are x0, x1, ..., as we write."""
    counts = Counter(names)
    columns = {name: at for at, name in enumerate(names or numbered("x", size))}
    found = {}
    for written, value, line in entries:
        if written not in columns and (written == CONSTANT or written.startswith(_RANGE)):
            continue
        # Another solver repeats the names of our LP and MPS files as they are escaped there.
        name = written if written in columns else unquote(written)
        if name not in columns:
            hint = "" if names else f"; it has no names, so use x0 to x{size - 1}"
            raise Refusal(f"the model has no variable {quoted(written)}{hint}", line)
        if counts[name] > 1:
            raise Refusal(f"the model has {counts[name]} variables called {quoted(name)}", line)
        if columns[name] in found:
            raise Refusal(f"{quoted(name)} has a value already", line)
        found[columns[name]] = value
    return found
