"""The sections of an MPS file that state functions: GENCONS, PWLOBJ, PWLNAM and PWLCON."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .. import numbers
from ..logic import KINDS, Logic, require_known
from ..source import Refusal, quoted


@dataclass
class _Draft:
    """A function whose lines are being read. In a PWL the argument comes before the result."""

    kind: str
    name: str | None
    line: int
    operands: list[int | float] = field(default_factory=list)
    points: list[tuple[float, float]] = field(default_factory=list)
    slopes: tuple[float, float] | None = None


class Functions:
    def __init__(self, columns: Mapping[str, int]) -> None:
        self._columns = columns
        self._general: list[_Draft] = []
        self._named: dict[str, _Draft] = {}  # CPLEX's
        self._costs: dict[int, _Draft] = {}

    def _column(self, name: str) -> int:
        if name not in self._columns:
            raise Refusal(f"column {quoted(name)} is not declared in COLUMNS")
        return self._columns[name]

    def gencons(self, words: list[str], line: int) -> None:
        """A line with the type and the name; then the result and the operands, one on each."""
        draft = self._general[-1] if self._general else None
        is_curve = draft is not None and draft.kind == "PWL"
        if draft and is_curve and not draft.operands:
            if len(words) != 2:
                raise Refusal("expected the two columns of a PWL, x and then y")
            draft.operands += map(self._column, words)
        elif draft and is_curve and words[0][0] in "+-.0123456789":
            draft.points.append(_point(words))
        elif draft and not is_curve and len(words) == 1 and not self._is_type(words[0]):
            is_number = bool(draft.operands) and words[0][0] in "+-.0123456789"
            is_number &= words[0] not in self._columns
            draft.operands.append(numbers.bound(words[0]) if is_number else self._column(words[0]))
        else:
            count = 2 if words[0].upper() == "NORM" else 1
            require_known(kind := " ".join(words[:count]).upper(), line)
            if len(words) > count + 1:
                raise Refusal(f"expected {kind} and one name, not {quoted(' '.join(words))}")
            self._general.append(_Draft(kind, "".join(words[count:]) or None, line))

    def _is_type(self, word: str) -> bool:
        return word.upper() in KINDS and word not in self._columns

    def pwlobj(self, words: list[str], line: int) -> None:
        j = self._column(words[0])
        self._costs.setdefault(j, _Draft("PWL", None, line)).points.append(_point(words[1:]))

    def pwlnam(self, words: list[str], line: int) -> None:
        if len(words) != 5 or words[0] in self._named:
            raise Refusal("expected a new name, the columns y and x, and two slopes")
        operands: list[int | float] = [self._column(words[2]), self._column(words[1])]
        self._named[words[0]] = _Draft("PWL", words[0], line, operands, [], _point(words[3:]))

    def pwlcon(self, words: list[str], line: int) -> None:
        if words[0] not in self._named:
            raise Refusal(f"{quoted(words[0])} is not declared in PWLNAM")
        self._named[words[0]].points.append(_point(words[1:]))

    def add_to(self, logic: Logic) -> None:
        for one in (*self._general, *self._named.values()):
            if not one.operands:
                raise Refusal(f"this {one.kind} has no result", one.line)
            first, *others = one.operands
            if one.kind == "PWL":
                logic.add_curve(
                    one.name, int(others[0]), int(first), one.points, one.line, one.slopes
                )
            else:
                logic.add_general(one.kind, one.name, int(first), others, one.line)
        for j, one in self._costs.items():
            logic.add_curve(None, None, j, one.points, one.line)


def _point(words: list[str]) -> tuple[float, float]:
    if len(words) != 2:
        raise Refusal(f"expected two numbers, not {quoted(' '.join(words))}")
    return numbers.finite(words[0]), numbers.finite(words[1])
