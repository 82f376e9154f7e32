"""Find the code samples in a reStructuredText page."""

import ast
import re
import textwrap
from typing import NamedTuple

OPENING = re.compile(r"^(?P<lead>\s*(?:[*-] +|\d+\. +)*)(?P<text>.*)$")
DIRECTIVE = re.compile(r"\.\. +([\w-]+):: *(.*)")
ALIASES = {"bash": "sh", "shell": "sh", "py": "python", "python3": "python", "none": "text"}


class Sample(NamedTuple):
    line: int
    language: str  # "file" for a literalinclude, whose code is its path
    code: str


def samples(page):
    """Code blocks, literal blocks, doctest blocks and included files, in the page's order."""
    lines, at = page.splitlines(), 0
    while at < len(lines):
        lead, text = OPENING.match(lines[at]).groups()
        at += 1
        name, argument = found.groups() if (found := DIRECTIVE.match(text)) else (None, "")
        if name == "literalinclude":
            yield Sample(at, "file", argument)
        elif name in ("code-block", "code", "sourcecode") or (not name and text.endswith("::")):
            body = _indented(lines[at:], len(lead))
            code = textwrap.dedent("\n".join(body[body.index("") :])).strip("\n") + "\n"
            yield Sample(at, ALIASES.get(argument, argument) or _language(code), code)
            at += len(body)
        elif text.startswith(">>>"):
            body = lines[at - 1 : [*lines, ""].index("", at)]
            yield Sample(at, "pycon", textwrap.dedent("\n".join(body)) + "\n")
            at += len(body) - 1


def _indented(lines, depth):
    ends = (k for k, line in enumerate(lines) if line[: depth + 1].strip())
    return lines[: next(ends, len(lines))]


def _language(code):
    """A block that names no language is a formula only if it is arithmetic, set with spaces."""
    if code.startswith((">>>", "$ ")):
        return "pycon" if code.startswith(">>>") else "console"
    try:
        statements = ast.parse(code).body
    except SyntaxError:
        return "sh"
    values = [
        getattr(one, "value", None) if isinstance(one, ast.Expr) else one for one in statements
    ]
    if all(isinstance(value, ast.BinOp | ast.Compare | ast.Name) for value in values):
        return "text" if re.search(r" [-+*=<>]+ ", code) else "sh"
    return "python"
