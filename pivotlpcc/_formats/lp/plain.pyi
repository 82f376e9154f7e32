from array import array
from collections.abc import Callable

from ..assembly import Entries
from ..logic import Logic

Words = tuple[str, ...]
Lines = array[int]

def split_words(
    text: str, line: int, find: Callable[[str], list[str]]
) -> tuple[list[str], Lines]: ...
def take_terms(words: Words, at: int, columns: dict[str, int], linear: dict[int, float]) -> int: ...
def take_rows(
    words: Words,
    lines: Lines,
    at: int,
    columns: dict[str, int],
    entries: Entries,
    sides: list[float],
    names: list[str | None],
    logic: Logic,
) -> int: ...
def take_bounds(
    words: Words, at: int, columns: dict[str, int], lb: dict[int, float], ub: dict[int, float]
) -> int: ...
def take_sets(
    words: Words, lines: Lines, at: int, columns: dict[str, int], logic: Logic
) -> int: ...
