"""Read LP files as CPLEX, Gurobi, SCIP, Xpress, HiGHS and Pyomo write them."""

import re

import numpy as np

from ..._model.problem import Problem
from ..assembly import Entries, assemble, filled
from ..names import CONSTANT, ESCAPED, Namespace, restored
from ..source import Refusal, Source, line_at, quoted
from .tokens import END, Tokens, without_comments

_OBJECTIVE = re.compile(r"\s*+(min|max)(?:imi[sz]e|imum)?+(?![^\s:+\[-])[ \t]*+:?", re.IGNORECASE)
_HEADER = re.compile(
    r"""^([^\S\n]*+)(?:
        (?P<rows>subject[ \t]+to|such[ \t]+that|s\.t\.?|st\.?)(?:[ \t]*+:(?=[ \t]*+$))?
      | (?P<more_rows>lazy[ \t]+constraints(?:[ \t]+[123]$)?|user[ \t]+cuts|delayed[ \t]+rows
            |model[ \t]+cuts)
      | (?P<unsupported>general[ \t]+constr(?:aint)?s?|gen[ \t]+cons|pwlobj|pwl|scenario
            |semi[- ]continuous|semi[- ]integers?|semis?|s\.[ci]\.|partial[ \t]+integers?)
      | (?P<bounds>bounds?) | (?P<generals>generals?|gens?|integers?|ints?)
      | (?P<binaries>binary|binaries|bins?) | (?P<sets>sos) | (?P<end>end)
    )(?!\S)(?P<used>[ \t]*+(?:[:<>=*^]|free\b))?(?P<signed>[ \t]*+[-+])?""",
    re.IGNORECASE | re.MULTILINE | re.VERBOSE,
)
_RELATIONS = {"<": -1, "<=": -1, "=<": -1, "=": 0, "==": 0, ">": 1, ">=": 1, "=>": 1}


def parse(source: Source) -> Problem:
    return _Reader(source).read()


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source, self.heading = source, ""
        self.columns: dict[str, int] = {}
        self.c: dict[int, float] = {}
        self.offset, self.Q, self.A = 0.0, Entries(), Entries()
        self.row_names: list[str | None] = []
        self.sides: list[list[float]] = []
        self.lb: dict[int, float] = {}
        self.ub: dict[int, float] = {}
        self.general: list[int] = []
        self.binary: list[int] = []
        self.sos1: list[list[int]] = []

    def read(self) -> Problem:
        text = without_comments(self.source.text)
        spaced = "LP format - for model browsing" in self.source.text[:1000]
        if not (first := _OBJECTIVE.match(text)):
            line = line_at(text, len(text) - len(text.lstrip()))
            raise Refusal("an LP file starts with Minimize or Maximize", line)
        section, start, line = "objective", first.end(), line_at(text, first.end())
        for header in _HEADER.finditer(text, start):
            kind = next(key for key, word in header.groupdict().items() if word)
            if not self.is_header(header, kind, section):
                continue
            body = text[start : header.start()]
            getattr(self, section)(Tokens(body, line, spaced))
            section, self.heading = kind.removeprefix("more_"), header[kind]
            start = header.start("signed") if header["signed"] else header.end()
            line += body.count("\n")
            if kind == "end":
                if rest := text[start:].lstrip():
                    raise Refusal(
                        "there is more text after End", line_at(text, len(text) - len(rest))
                    )
                return self.problem(first[1].lower())
        if text.rstrip().endswith(";"):
            raise Refusal("this looks like lp_solve's LP format; only that of CPLEX is supported")
        getattr(self, section)(Tokens(text[start:], line, spaced))
        last = line_at(text, len(text.rstrip()))
        raise Refusal("the file ends without End; it may have been cut short", last)

    def is_header(self, header: re.Match[str], kind: str, section: str) -> bool:
        """A keyword at the start of a line may also be the name of a variable or a row."""
        if header["used"]:
            return False
        if kind == "rows":
            return section == "objective"
        if header[1] and section in ("generals", "binaries") and header[kind] in self.columns:
            return False
        return not header["signed"] or (kind == "bounds" and header[kind] not in self.columns)

    def column(self, tokens: Tokens) -> int:
        return self.columns.setdefault(tokens.name(), len(self.columns))

    def terms(self, tokens: Tokens, linear: dict[int, float], objective: bool = False) -> float:
        """Add a sum of terms to ``linear``, and return its constant."""
        constant, first = 0.0, True
        while (sign := tokens.sign()) or (first and tokens.peek() not in (END, *_RELATIONS)):
            value, first = sign or 1.0, False
            if tokens.peek() == "[":
                if not objective:
                    raise Refusal("a quadratic row is not supported", tokens.line)
                self.products(tokens, value)
                continue
            if tokens.at_number():
                value *= tokens.coefficient()
                if not tokens.skip("*") and not tokens.at_name():
                    constant += value
                    continue
            j = self.column(tokens)
            linear[j] = linear.get(j, 0.0) + value
        if tokens.peek() in ("*", "^"):
            where = "must stand in '[ ] / 2'" if objective else "in a row is not supported"
            raise Refusal(f"a quadratic term {where}", tokens.line)
        return constant

    def products(self, tokens: Tokens, scale: float) -> None:
        tokens.take()
        first = True
        while (sign := tokens.sign()) or (first and tokens.peek() != "]"):
            value, first = scale * (sign or 1.0), False
            if tokens.at_number():
                value *= tokens.coefficient()
                tokens.skip("*")
            i = j = self.column(tokens)
            if tokens.skip("*"):
                j = self.column(tokens)
            elif not (tokens.skip("^") and tokens.skip("2")):
                raise tokens.expected("a square or a product of two variables")
            self.Q.add_product(i, j, value / 2)
        if not (tokens.skip("]") and tokens.skip("/") and (tokens.skip("2") or tokens.skip("2.0"))):
            raise tokens.expected("'] / 2' after the quadratic terms")

    def objective(self, tokens: Tokens) -> None:
        if [tokens.peek(at).lower() for at in range(3)] == ["multi", "-", "objectives"] or (
            tokens.peek().lower() == "multi-objectives"
        ):
            raise Refusal("multiple objectives are not supported", tokens.line)
        tokens.label()
        self.offset = self.terms(tokens, self.c, objective=True)
        if tokens.peek():
            raise tokens.expected("'+', '-' or 'Subject To'")

    def relation(self, tokens: Tokens) -> int:
        if tokens.peek() not in _RELATIONS:
            raise tokens.expected("'+', '-', '<=', '>=' or '='")
        return _RELATIONS[tokens.take()]

    def leading_side(self, tokens: Tokens) -> tuple[int, float] | None:
        """The '3 <=' of '3 <= x', as the relation of x to the number."""
        start = tokens.at
        tokens.sign()
        found = (tokens.at_number() or tokens.at_infinity()) and tokens.peek(1) in _RELATIONS
        tokens.at = start
        if not found:
            return None
        value = tokens.value()
        return -self.relation(tokens), value

    def rows(self, tokens: Tokens) -> None:
        while tokens.peek():
            self.row(tokens)
            if tokens.peek() in ("->", "<->"):
                raise Refusal("an indicator constraint is not supported", tokens.line)
            if tokens.peek() and tokens.line == tokens.last_line and tokens.peek(1) != ":":
                raise tokens.expected("one number on the right-hand side, and then a new line")

    def row(self, tokens: Tokens) -> None:
        name, linear = tokens.label(), dict[int, float]()
        sides = [side] if (side := self.leading_side(tokens)) else []
        constant = self.terms(tokens, linear)
        if not sides or tokens.peek() in _RELATIONS:
            relation = self.relation(tokens)
            if relation == 0 and not sides and tokens.peek().upper() in ("S1", "S2"):
                self.set_type(tokens)  # as Xpress writes a set
                return self.sos1.append(list(linear))
            sides.append((relation, tokens.value()))
        lower, upper = _limits([(way, side - constant) for way, side in sides], tokens.last_line)
        for j, value in linear.items():
            self.A.add(len(self.sides), j, value)
        self.sides.append([max(lower, default=-np.inf), min(upper, default=np.inf)])
        self.row_names.append(name)

    def bounds(self, tokens: Tokens) -> None:
        while tokens.peek():
            sides = [side] if (side := self.leading_side(tokens)) else []
            j = self.column(tokens)
            if not sides and tokens.peek().lower() == "free":
                sides = [(1, -np.inf), (-1, np.inf)]
                tokens.take()
            elif tokens.peek() in _RELATIONS:
                sides.append((self.relation(tokens), tokens.value()))
            elif not sides:
                raise tokens.expected("'<=', '>=', '=' or 'free'")
            lower, upper = _limits(sides, tokens.last_line)
            self.lb.update((j, value) for value in lower)
            self.ub.update((j, value) for value in upper)

    def generals(self, tokens: Tokens) -> None:
        while tokens.peek():
            self.general.append(self.listed(tokens))

    def binaries(self, tokens: Tokens) -> None:
        while tokens.peek():
            self.binary.append(self.listed(tokens))

    def listed(self, tokens: Tokens) -> int:
        """A column in a list, where a slip of the pen would leave the intended one unmarked."""
        if tokens.at_name() and tokens.peek() not in self.columns:
            message = f"{quoted(tokens.peek())} is not in the objective, the rows or the bounds"
            self.source.note(message, tokens.line)
        return self.column(tokens)

    def set_type(self, tokens: Tokens) -> None:
        if tokens.peek().upper() == "S2":
            raise Refusal("an SOS2 set is not supported; only SOS1 is", tokens.line)
        if tokens.peek().upper() != "S1":
            raise tokens.expected("'S1::'")
        tokens.take()

    def sets(self, tokens: Tokens) -> None:
        while tokens.peek():
            if tokens.peek(2) != ":" or tokens.peek(1) != ":":
                tokens.label()
            self.set_type(tokens)
            if not (tokens.skip(":") and tokens.skip(":")):
                raise tokens.expected("'::'")
            members: dict[int, None] = {}
            while tokens.at_name() and tokens.peek(1) == ":" and not _starts_set(tokens):
                if self.columns.get(tokens.peek()) in members:
                    raise Refusal(f"{quoted(tokens.peek())} is in the same set twice", tokens.line)
                members[self.listed(tokens)] = None
                tokens.take()
                tokens.value()
            self.sos1.append(list(members))

    def unsupported(self, tokens: Tokens) -> None:
        """Some writers print these headings over nothing."""
        if tokens.peek():
            semi = self.heading.lower() in ("semi", "semis", "s.c.")
            what = "semi-continuous" if semi else self.heading
            raise Refusal(f"the section {quoted(what)} is not supported", tokens.line)

    def problem(self, sense: str) -> Problem:
        n, text = len(self.columns), self.source.text
        c, lb, ub = filled(n, 0.0, self.c), filled(n, 0.0, self.lb), filled(n, np.inf, self.ub)
        lb[self.binary], ub[self.binary] = lb[self.binary].clip(min=0), ub[self.binary].clip(max=1)
        integrality = np.zeros(n, bool)
        integrality[self.general + self.binary] = True
        if self.has_constant_column():
            n, self.offset = n - 1, self.offset + c[-1]
        fresh = Namespace(filter(None, self.row_names)).fresh
        row_names = [name or fresh(f"r{at}") for at, name in enumerate(self.row_names)]
        title = re.search(r"^\\[ \t]*Problem\sname:[ \t]*(\S.*)", text[:1000], re.MULTILINE)
        return assemble(
            c[:n],
            (lb[:n], ub[:n]),
            self.sos1,
            constraints=(self.A.matrix(len(self.sides), n), *np.reshape(self.sides, (-1, 2)).T),
            integrality=integrality[:n],
            Q=self.Q.square(n),
            offset=self.offset,
            sense=sense,
            names=restored(self.columns, text)[:n],
            row_names=restored(row_names, text),
            name=restored([title[1].rstrip()], text)[0] if title else None,
        )

    def has_constant_column(self) -> bool:
        """Whether the last column is our writer's way to state the objective's constant."""
        j = len(self.columns) - 1
        if self.columns.get(CONSTANT) != j or ESCAPED not in self.source.text[:200]:
            return False
        used = any(j in columns for columns in (self.A.columns, self.Q.columns, *self.sos1))
        return self.lb.get(j) == self.ub.get(j) == 1 and not used


def _starts_set(tokens: Tokens) -> bool:
    """Whether 'name :' goes on with a set's type or a second colon, and not with a weight."""
    return tokens.peek(2) == ":" or tokens.peek(2).upper() in ("S1", "S2")


def _limits(sides: list[tuple[int, float]], line: int) -> tuple[list[float], list[float]]:
    """The lower and the upper limit that one or two relations set: none or one of each."""
    if len(sides) == 2 and sides[0][0] * sides[1][0] != -1:
        raise Refusal("two relations must have the form 'lower <= ... <= upper'", line)
    lower = [value for relation, value in sides if relation >= 0]
    return lower, [value for relation, value in sides if relation <= 0]
