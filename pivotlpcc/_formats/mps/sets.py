"""Special ordered sets in MPS files.

CPLEX, Gurobi and SCIP write a line ``S1 name`` and then lines ``column weight``. lp_solve and
Xpress start each member's line with the set's name, and Xpress may declare all sets first.
Older files put markers around the members in COLUMNS. Weights only order the members, which
means nothing to SOS1.
"""

from .. import numbers
from ..source import Refusal, quoted


class Sets:
    def __init__(self, columns: dict[str, int]) -> None:
        self.columns = columns
        self.sets: list[dict[int, None]] = []  # each an ordered set of columns
        self.named: dict[str, dict[int, None]] = {}
        self.marked: dict[int, None] | None = None  # the set whose markers we are between

    def line(self, words: list[str], section: str, deep: bool) -> None:
        """Take a line of SOS or SETS. Only members are indented ``deep`` in the fixed columns."""
        kind = words[0].upper()
        if kind in ("S1", "S2", "S3") and not self._is_member(words, section, deep):
            return self._declare(kind, words[1:3])
        if not self.sets:
            raise Refusal(f"expected S1 and a set's name, but found {quoted(words[0])}")
        members = self.sets[-1]
        if len(words) == 1 and words[0] not in self.columns:
            words = words[0].rsplit(":", 1)
        elif self._starts_with_set(words):
            if section == "SETS" and words[0] not in self.named:
                raise Refusal(f"set {quoted(words[0])} is not declared")
            members, words = self.named.get(words[0], members), words[1:]
        for weight in words[1::2]:
            numbers.bound(weight)
        for name in words[::2]:
            if name not in self.columns:
                raise Refusal(f"column {quoted(name)} of a set is not declared in COLUMNS")
            if self.columns[name] in members:
                raise Refusal(f"column {quoted(name)} is in the same set twice")
            members[self.columns[name]] = None

    def marker(self, kind: str, words: list[str]) -> None:
        if kind in ("SOSORG", "SETORG") and self.marked is None:
            self._declare(words[0].upper() if len(words) > 1 else "S1", words[-1:])
            self.marked = self.sets[-1]
        elif kind in ("SOSEND", "SETEND") and self.marked is not None:
            self.marked = None
        else:
            raise Refusal(f"the marker {quoted(kind)} is unknown or out of place")

    def finished(self) -> list[list[int]]:
        if self.marked is not None:
            raise Refusal("an SOSORG marker has no SOSEND")
        return [list(members) for members in self.sets]

    def _declare(self, kind: str, names: list[str]) -> None:
        if kind != "S1":
            label = {"S2": "an SOS2 set", "S3": "an SOS3 set"}.get(kind, f"set type {quoted(kind)}")
            raise Refusal(f"{label} is not supported; only SOS1 is")
        self.sets.append({})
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
