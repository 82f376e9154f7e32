"""The sections of an LP file that state functions.

Their parentheses and commas may also be part of a name, so they are read from the text.
"""

import re
from collections.abc import Callable, Container
from itertools import pairwise

from .. import numbers
from ..logic import Logic, Points, require_known
from ..source import Refusal, quoted

_NAME = r"\S{1,1000}?"
_HEAD = rf"(?:(?P<name>{_NAME})\s*+:\s*+)?(?P<result>{_NAME})\s*+=\s*+"
_FUNCTION = re.compile(
    rf"{_HEAD}(?P<kind>NORM\s*+\(\s*+\w++\s*+\)|[a-z]\w*+)(?=\s*+[(:])", re.IGNORECASE
)
_WITH_SLOPES = re.compile(rf"{_HEAD}(?P<argument>\S++)\s++(?P<slope>[^\s(]++)")
_OWNER = re.compile(rf"({_NAME})\s*+:(?=\s*+\()")
_SPACED = re.compile(r"\(\s++((?:\S++\s++,\s++)*+\S++)\s++\)")
_OPERAND = r"(?:[^\s,()\[\]]++|\([^\s()]*+\)|\[[^\s\[\]]*+\])++"
_COMPACT = re.compile(rf"\(\s*+((?:{_OPERAND}\s*+,\s*+)*+{_OPERAND})\s*+\)")
_POINT = re.compile(r"\(\s*+([^\s,()]++)\s*+,\s*+([^\s,()]++)\s*+\)")
_COLON, _WORD, _BLANKS = re.compile(":"), re.compile(r"\S++"), re.compile(r"\s*+")


class Functions:
    """A cursor over one section. ``column`` gives the index for a name on a line."""

    def __init__(
        self,
        text: str,
        line: int,
        logic: Logic,
        known: Container[str],
        column: Callable[[str, int], int],
    ) -> None:
        self.text, self.at, self.line = text, 0, line
        self.logic, self.known, self.column = logic, known, column
        self.take(_BLANKS)

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Go past the pattern, and the blanks after it, if it is here."""
        if found := pattern.match(self.text, self.at):
            end = _BLANKS.match(self.text, found.end()).end()  # type: ignore[union-attr]
            self.at, self.line = end, self.line + self.text.count("\n", self.at, end)
        return found

    def expect(self, pattern: re.Pattern[str], what: str) -> re.Match[str]:
        if found := self.take(pattern):
            return found
        rest = self.text[self.at : self.at + 60].partition("\n")[0]
        found_instead = quoted(rest) if rest else "the end of the section"
        raise Refusal(f"expected {what}, but found {found_instead}", self.line - (not rest))

    def general(self) -> None:
        """``name: r = MAX ( x , y , 3 )`` or ``name: y = PWL ( x ) : (0, 1) (2, 5)``."""
        while self.at < len(self.text):
            line, head = self.line, self.expect(_FUNCTION, "'name: result = FUNCTION ( ... )'")
            kind = " ".join(re.findall(r"\w+", head["kind"].upper()))
            require_known(kind, line)
            result, operands = self.column(head["result"], line), self.operands()
            if kind != "PWL":
                self.logic.add_general(kind, head["name"], result, operands, line)
            elif len(operands) == 1 and isinstance(operands[0], int):
                self.expect(_COLON, "':' and the breakpoints")
                self.logic.add_curve(head["name"], result, operands[0], self.points(), line)
            else:
                raise Refusal("PWL takes one variable", line)

    def operands(self) -> list[int | float]:
        line, spaced = self.line, _SPACED.match(self.text, self.at)
        words = spaced[1].split()[::2] if spaced else []
        if spaced and all(word in self.known or "," not in word for word in words):
            self.take(_SPACED)
        else:
            listed = self.expect(_COMPACT, "operands in parentheses")[1]
            words = re.findall(_OPERAND, listed)
            for before, after in pairwise(words):
                if (
                    numbers.is_number(before)
                    and after[0].isdigit()
                    and f"{before},{after}" in listed
                ):
                    raise Refusal(numbers.why_not_a_number(f"{before},{after}"), line)
        return [
            self.column(word, line)
            if word in self.known or not (word[0] in "+-.0123456789" or numbers.is_number(word))
            else numbers.bound(word, line)
            for word in words
        ]

    def points(self) -> Points:
        found: list[tuple[float, float]] = []
        while not found or self.text.startswith("(", self.at):
            line, point = self.line, self.expect(_POINT, "a breakpoint such as (1, 2.5)")
            found.append((numbers.finite(point[1], line), numbers.finite(point[2], line)))
        return found

    def pwl(self) -> None:
        """CPLEX's ``name: y = x 0.5 (0, 1) (2, 5) -1``, with the slopes beyond the ends."""
        while self.at < len(self.text):
            line, head = self.line, self.expect(_WITH_SLOPES, "'name: y = x slope (x, y) ...'")
            result, argument = (self.column(head[key], line) for key in ("result", "argument"))
            points, last = self.points(), self.expect(_WORD, "the slope after the last breakpoint")
            slopes = numbers.finite(head["slope"], line), numbers.finite(last[0], line)
            self.logic.add_curve(head["name"], result, argument, points, line, slopes)

    def pwlobj(self) -> None:
        """``x: (0, 1) (2, 5)``."""
        while self.at < len(self.text):
            line, owner = self.line, self.expect(_OWNER, "'variable: (x, y) ...'")
            self.logic.add_curve(None, None, self.column(owner[1], line), self.points(), line)
