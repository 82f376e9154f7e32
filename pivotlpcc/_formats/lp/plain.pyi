from collections.abc import Callable

from ..assembly import Entries
from ..logic import Logic

def split_words(
    text: str, line: int, find: Callable[[str], list[str]]
) -> tuple[list[str], list[int]]: ...
def take_terms(
    words: list[str], at: int, columns: dict[str, int], linear: dict[int, float]
) -> int: ...
def take_rows(
    words: list[str],
    lines: list[int],
    at: int,
    columns: dict[str, int],
    entries: Entries,
    sides: list[float],
    names: list[str | None],
    logic: Logic,
) -> int: ...
def take_bounds(
    words: list[str], at: int, columns: dict[str, int], lb: dict[int, float], ub: dict[int, float]
) -> int: ...
def take_sets(
    words: list[str], lines: list[int], at: int, columns: dict[str, int], logic: Logic
) -> int: ...
