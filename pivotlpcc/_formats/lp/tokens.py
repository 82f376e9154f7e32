"""The words of an LP file."""

import re

from .. import numbers
from ..source import Refusal, Source, line_at, quoted
from .plain import split_words

_NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:,[0-9][0-9.,]*+)?+(?:[eE][-+]?[0-9]++)?+"
_OPERATOR = r"<->|->|[<>]=?|=[<>=]?|[-+*^:\[\]/]"
_LETTER = r"[^-+*^:<>=\[\]\s]"
_INDEX = r"\[[^\s\[\]]*+\]"  # Gurobi writes x[1,2]
_LABEL = rf"(?<!\S)(?:{_INDEX}|[^\s:])++(?=:)"  # the name of a row may hold operators
_TOKEN = re.compile(rf"{_LABEL}|{_NUMBER}|{_OPERATOR}|(?:{_LETTER}++|{_INDEX})++")
# Gurobi puts blanks around operators, and so its names may hold them.
_SPACED_TOKEN = re.compile(rf"{_LABEL}|{_NUMBER}(?![^\s:\]])|{_OPERATOR}|[^\s:]++")
_COMMENT = re.compile(r"\\\*(?:[^*\\]++|\*(?!\\))*+\*\\(?=[^\S\n]*+([^\s\\])?)|\\.*")
_INSIDE_NAME = re.compile(r"(?<=\S)\\[^\s*]")
OPERATORS = frozenset(["<->", "->", "<=", "=<", ">=", "=>", "==", *"<>=+-*^:[]/"])
END = ""
LOOKAHEAD = 8  # words


def without_comments(source: Source) -> str:
    """The text, with a note on the first comment that may not start or end where we take it to."""
    text, noted = source.text, len(source.notes)

    def blank(comment: re.Match[str]) -> str:
        at, breaks = comment.start(), comment[0].count("\n")
        if len(source.notes) == noted and (breaks or comment[1]):
            source.note("the comment ends at '*\\', not with the line", line_at(text, at))
        elif len(source.notes) == noted and _INSIDE_NAME.match(text, at):
            word = quoted(text[:at].rsplit(None, 1)[-1] + comment[0].split()[0])
            source.note(f"the backslash in {word} starts a comment", line_at(text, at))
        return " " + "\n" * breaks

    return _COMMENT.sub(blank, text)


class Tokens:
    """A cursor over the words of one section, which the heading ``after`` ends."""

    def __init__(self, text: str, line: int, spaced: bool, after: str) -> None:
        self.text, self.spaced, self.after, self.at = text, spaced, after, 0
        self.find = (_SPACED_TOKEN if spaced else _TOKEN).findall
        words, self.lines = split_words(text, line, self.find)
        words += [END] * LOOKAHEAD
        self.lines.extend([self.lines[-1] if self.lines else line] * LOOKAHEAD)
        # The garbage collector walks a list again and again, but a tuple of plain values only once.
        self.words = tuple(words)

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

    def refusal(self, cause: str) -> Refusal:
        """Quote the text here from blank to blank: it may be a name that was cut at an operator."""
        pieces = self.text.split()
        ends = [end for end, piece in enumerate(pieces, 1) for _ in self.find(piece)]
        near = " ".join(pieces[: ends[self.at] if self.peek() else None][-3:])
        return Refusal(f"{cause}, near {quoted(near[-56:])}" if near else cause, self.line)

    def expected(self, what: str) -> Refusal:
        end = f"the heading {quoted(self.after)}" if self.after else "the end of the file"
        found = quoted(self.peek()) if self.peek() else end
        return self.refusal(f"expected {what}, but found {found}")

    def at_new_line(self) -> bool:
        return not self.peek() or self.line != self.last_line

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
