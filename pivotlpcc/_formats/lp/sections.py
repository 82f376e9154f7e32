"""The section headings of an LP file. A keyword that starts a line may also be a name."""

import re
from collections.abc import Container, Iterator

from ..source import Source, quoted

_HEADING = re.compile(
    r"""\n(?P<indent>[^\S\n]*+)(?![-+0-9]|[a-z]*+[_0-9])(?:
        (?P<rows>subject[ \t]*to|such[ \t]*that|s\.t\.?|st\.?)(?:[ \t]*+:(?=[ \t]*+$))?
      | (?P<more_rows>lazy[ \t]+constraints(?:[ \t]+[123][ \t]*$)?|user[ \t]+cuts|delayed[ \t]+rows
            |model[ \t]+cuts)
      | (?P<unsupported>scenario|partial[ \t]+integers?|p\.i\.|cones)
      | (?P<general>general[ \t]+constr(?:aint)?s?|gen[ \t]*cons|g\.c\.)
      | (?P<pwlobj>pwlobj) | (?P<pwl>pwl)
      | (?P<semis>semi[- ]continuous|semi[- ]integers?|semis?|s\.[ci]\.)
      | (?P<integers>generals?|gens?|integers?|ints?|binary|binaries|bins?)
      | (?P<bounds>bounds?) | (?P<sets>sos) | (?P<end>end)
    )(?!\S)(?=(?P<gap>\s*+)(?P<next>free\b|.?))""",
    re.IGNORECASE | re.MULTILINE | re.VERBOSE,
)
_KINDS = tuple(set(_HEADING.groupindex) - {"indent", "gap", "next"})
_SUBJECT_TO = re.compile(r"\n[^\S\n]*+(?:subject[ \t]+to|such[ \t]+that)\b", re.IGNORECASE)
_ST = re.compile(r"\n[^\S\n]*+s\.?t\.?(?!\S)", re.IGNORECASE)
_NEEDS_OPERAND = re.compile(r"\s(?:[-+*\[]|[<>=]+)\s*\Z")


class Sections:
    """Splits the text from ``start`` on. The caller reads each section, and so adds ``columns``."""

    def __init__(self, source: Source, text: str, start: int, columns: Container[str]) -> None:
        self.source, self.text, self.columns = source, text, columns
        self.kind, self.heading, self.indent = "objective", "", 0
        self.start, self.line = start, text.count("\n", 0, start) + 1
        found = _SUBJECT_TO.search(text) or _ST.search(text)
        self.subject_to = found.start() if found else 0  # no heading comes before this one

    def __iter__(self) -> Iterator[tuple[str, str]]:
        """The text of each section, and the heading that ends it."""
        for match in _HEADING.finditer(self.text, self.start):
            kind = next(kind for kind in _KINDS if match[kind])
            if self.is_heading(match, kind):
                body = self.text[self.start : match.start("indent")]
                yield body, match[kind]
                self.kind, self.heading = kind.removeprefix("more_"), match[kind]
                self.start, self.indent = match.end(), len(match["indent"])
                self.line += body.count("\n")
                if kind == "end":
                    return
        yield self.text[self.start :], ""

    def is_heading(self, match: re.Match[str], kind: str) -> bool:
        words, following, at = match[kind].split(), match["next"].lower(), match.start("indent")
        known, same_line = all(word in self.columns for word in words), "\n" not in match["gap"]
        if kind == "rows" and self.kind != "objective":
            return False
        if not following or (len(words) > 1 and not known):
            return True
        in_term = _NEEDS_OPERAND.search(self.text, max(at - 100, 0), at) or following in ":<>=*^"
        if in_term or at < self.subject_to or (following == "free" and same_line):
            return False
        if following in "+-":  # only rows and bounds start with a sign
            return kind.endswith("rows") or (kind == "bounds" and not (known and same_line))
        in_list = known and self.kind in ("integers", "semis", "unsupported")
        return not in_list or self.ends_list(match, kind)

    def ends_list(self, match: re.Match[str], kind: str) -> bool:
        """Whether a column's name, in a list of columns, is a heading. The layout decides."""
        if kind == "end" or len(match["indent"]) > self.indent:
            return False
        near = self.text[max(self.start, match.start() - 1000) : match.end("next")]
        if re.search(rf"\n[ \t]{{{self.indent + 1},}}+\S", near):
            return True  # the names are indented, and this word is not
        heading = len(self.heading) <= len("bins")  # a file abbreviates all its headings, or none
        reading = "a heading, not as a variable" if heading else "a variable, not as a heading"
        self.source.note(f"in this section, {quoted(match[kind])} is read as {reading}", self.line)
        return heading
