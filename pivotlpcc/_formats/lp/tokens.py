"""The words of an LP file."""

import re

from .. import numbers
from ..source import Refusal, quoted

_NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:,[0-9][0-9.,]*+)?+(?:[eE][-+]?[0-9]++)?+"
_OPERATOR = r"<->|->|[<>]=?|=[<>=]?|[-+*^:\[\]/]"
_LETTER = r"[^-+*^:<>=\[\]\s]"
_INDEX = r"\[[^\s\[\]]*+\]"  # Gurobi writes x[1,2]
_TOKEN = re.compile(rf"{_NUMBER}|{_OPERATOR}|(?:{_LETTER}++|{_INDEX})++")
# Gurobi puts blanks around operators, and so its names may hold them.
_SPACED_TOKEN = re.compile(rf"{_NUMBER}(?![^\s:\]])|{_OPERATOR}|[^\s:]++")
_COMMENT = re.compile(r"\\\*(?:[^*\\]++|\*(?!\\))*+\*\\|\\.*")
OPERATORS = frozenset(["<->", "->", "<=", "=<", ">=", "=>", "==", *"<>=+-*^:[]/"])
END = ""


def without_comments(text: str) -> str:
    return _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)


class Tokens:
    """A cursor over the words of one section."""

    def __init__(self, text: str, line: int, spaced: bool) -> None:
        self.words: list[str] = []
        self.lines: list[int] = []
        self.spaced, self.at = spaced, 0
        find = (_SPACED_TOKEN if spaced else _TOKEN).findall
        for at, content in enumerate(text.split("\n"), line):
            found = find(content)
            self.words += found
            self.lines += [at] * len(found)
        self.words += [END] * 4
        self.lines += [self.lines[-1] if self.lines else line] * 4

    @property
    def line(self) -> int:
        return self.lines[self.at]

    @property
    def last_line(self) -> int:
        """The line of the word that was taken last."""
        return self.lines[self.at - 1]

    def peek(self, ahead: int = 0) -> str:
        return self.words[self.at + ahead]

    def take(self) -> str:
        self.at += 1
        return self.words[self.at - 1]

    def skip(self, word: str) -> bool:
        found = self.words[self.at] == word
        self.at += found
        return found

    def expected(self, what: str) -> Refusal:
        found = quoted(self.peek()) if self.peek() else "the end of the section"
        return Refusal(f"expected {what}, but found {found}", self.line)

    def at_number(self) -> bool:
        word = self.words[self.at]
        if not word or word[0] not in "0123456789.":
            return False
        return not self.spaced or re.fullmatch(_NUMBER, word) is not None

    def at_name(self) -> bool:
        word = self.words[self.at]
        return word != END and word not in OPERATORS and not self.at_number()

    def name(self) -> str:
        if not self.at_name():
            raise self.expected("a variable")
        if "\N{MINUS SIGN}" in self.peek() or self.peek()[0] == "\N{EN DASH}":
            raise Refusal(numbers.why_not_a_number(self.peek()), self.line)
        return self.take()

    def label(self) -> str | None:
        """The name before a colon, if the statement starts with one. It may start with a digit."""
        count = 2 if self.at_number() and self.peek(1) not in OPERATORS else 1
        if self.peek(count) != ":" or self.peek() in OPERATORS:
            return None
        self.at += count + 1
        return "".join(self.words[self.at - count - 1 : self.at - 1])

    def sign(self) -> float:
        """The product of the signs here; 0 if there is none."""
        sign = 0.0
        while (word := self.words[self.at]) in ("+", "-"):
            sign = (sign or 1.0) * (1.0 if word == "+" else -1.0)
            self.at += 1
        return sign

    def coefficient(self) -> float:
        self.at += 1
        return numbers.finite(self.words[self.at - 1], self.lines[self.at - 1])

    def at_infinity(self) -> bool:
        return self.peek().lower() in ("inf", "infinity")

    def value(self) -> float:
        """A signed number, which may be infinite."""
        sign, line = self.sign() or 1.0, self.line
        if not (self.at_number() or self.at_infinity()):
            raise self.expected("a number")
        return sign * numbers.bound(self.take(), line)
