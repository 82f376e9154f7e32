"""Special ordered sets in MPS files.

CPLEX, Gurobi and SCIP write a line ``S1 name`` and then lines ``column weight``. lp_solve and
Xpress start each member's line with the set's name, and Xpress may declare all sets first.
Older files put markers around the members in COLUMNS. The members of an SOS2 set are in the order
of their weights: those given, or else their entries in the row that REFROW names, or else their
places in the file.
"""

from dataclasses import dataclass, field
from itertools import zip_longest

from ..._core.arrays import Vector
from .. import numbers
from ..logic import Logic
from ..source import Refusal, quoted


@dataclass
class _Set:
    is_second: bool
    line: int
    weights: dict[int, float | None] = field(default_factory=dict)  # by column


class Sets:
    def __init__(self, columns: dict[str, int]) -> None:
        self.columns = columns
        self.sets: list[_Set] = []
        self.named: dict[str, _Set] = {}
        self.marked: _Set | None = None  # the set whose markers we are between

    def line(self, words: list[str], section: str, deep: bool, line: int) -> None:
        """Take a line of SOS or SETS. Only members are indented ``deep`` in the fixed columns."""
        kind = words[0].upper()
        if kind in ("S1", "S2", "S3") and not self._is_member(words, section, deep):
            return self._declare(kind, words[1:3], line)
        if not self.sets:
            raise Refusal(f"expected S1 or S2 and a set's name, but found {quoted(words[0])}")
        owner = self.sets[-1]
        if len(words) == 1 and words[0] not in self.columns:
            words = words[0].rsplit(":", 1)
        elif self._starts_with_set(words):
            if section == "SETS" and words[0] not in self.named:
                raise Refusal(f"set {quoted(words[0])} is not declared")
            owner, words = self.named.get(words[0], owner), words[1:]
        for name, weight in zip_longest(words[::2], map(numbers.bound, words[1::2])):
            if name not in self.columns:
                raise Refusal(f"column {quoted(name)} of a set is not declared in COLUMNS")
            if self.columns[name] in owner.weights:
                raise Refusal(f"column {quoted(name)} is in the same set twice")
            owner.weights[self.columns[name]] = weight

    def marker(self, kind: str, words: list[str], line: int) -> None:
        if kind in ("SOSORG", "SETORG") and self.marked is None:
            self._declare(words[0].upper() if len(words) > 1 else "S1", words[-1:], line)
            self.marked = self.sets[-1]
        elif kind in ("SOSEND", "SETEND") and self.marked is not None:
            self.marked = None
        else:
            raise Refusal(f"the marker {quoted(kind)} is unknown or out of place")

    def add_to(self, logic: Logic, reference: Vector | None) -> None:
        """``reference`` is the row that REFROW names."""
        if self.marked is not None:
            raise Refusal("an SOSORG marker has no SOSEND")
        for one in self.sets:
            weights = {j: weight for j, weight in one.weights.items() if weight is not None}
            if len(weights) < len(one.weights):
                if weights and one.is_second:
                    raise Refusal("some members of this SOS2 set have no weight", one.line)
                places = enumerate(one.weights)
                weights = {j: at if reference is None else reference[j] for at, j in places}
            logic.add_set(one.is_second, weights, one.line)

    def _declare(self, kind: str, names: list[str], line: int) -> None:
        if kind not in ("S1", "S2"):
            label = "an SOS3 set" if kind == "S3" else f"set type {quoted(kind)}"
            raise Refusal(f"{label} is not supported; only SOS1 and SOS2 are")
        self.sets.append(_Set(kind == "S2", line))
        self.named |= dict.fromkeys(names, self.sets[-1])

    def _starts_with_set(self, words: list[str]) -> bool:
        if len(words) == 2:
            return words[0] not in self.columns and words[0] in self.named
        return len(words) in (3, 5)

    def _is_member(self, words: list[str], section: str, deep: bool) -> bool:
        """Whether a line that starts with S1 or S2 means a column or a set of that name."""
        if len(words) in (3, 5):
            known = words[0] in self.named and words[1] in self.columns
            return known and (deep or section == "SETS")
        weighted = len(words) == 2 and numbers.is_number(words[1])
        return bool(self.sets) and words[0] in self.columns and (deep or weighted)
