"""Read LP files as CPLEX, Gurobi, SCIP, Xpress, HiGHS and Pyomo write them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, product

import numpy as np

from ..._core.arrays import Vector
from ..._model.problem import Problem
from ..assembly import Entries, assemble, filled
from ..logic import Logic
from ..names import CONSTANT, ESCAPED, Namespace, restored
from ..source import Refusal, Source, line_at, quoted
from . import plain
from .general import Functions
from .sections import Sections
from .tokens import END, Tokens, without_comments

_OBJECTIVE = re.compile(r"\s*+(min|max)(?:imi[sz]e|imum)?+(?![^\s:+\[-])[ \t]*+:?", re.IGNORECASE)
# A pattern for each sign, as a search for one first letter is several times as fast.
_SIGNED_NAMES = [re.compile(rf"\{sign}(?=[^\W\d])(?<!\S.)(?!(?i:inf))\S++(?<!:)") for sign in "+-"]
_PRICED = re.compile(r"__pwl\((.+)\)")  # how Gurobi marks a piecewise-linear cost
_RELATIONS = {"<": -1, "<=": -1, "=<": -1, "=": 0, "==": 0, ">": 1, ">=": 1, "=>": 1}


def parse(source: Source) -> Problem:
    text = without_comments(source)
    doubts = "".join(f" (line {line}: {note})" for note, line in source.notes)
    try:
        return _Reader(source).read(text)
    except Refusal as refusal:  # a name that was cut at a backslash fails further on
        raise Refusal(refusal.cause + doubts, refusal.line) from None


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source, self.heading = source, ""
        self.columns: dict[str, int] = {}
        self.c: dict[int, float] = {}
        self.offset, self.Q, self.A = 0.0, Entries(), Entries()
        self.row_names: list[str | None] = []
        self.sides: list[float] = []  # the lower and the upper of each row in turn
        self.lb: dict[int, float] = {}
        self.ub: dict[int, float] = {}
        self.lists: dict[str, set[int]] = defaultdict(set)  # by heading: gen, int or bin
        self.logic = Logic(source.text)
        self.marked: dict[int, int] = {}  # the line on which a column has the mark __pwl

    def read(self, text: str) -> Problem:
        spaced = "LP format - for model browsing" in self.source.text[:1000]
        found = filter(None, (pattern.search(text) for pattern in _SIGNED_NAMES if spaced))
        if signed := min(found, key=re.Match.start, default=None):
            message = f"{quoted(signed[0])} is read as a sign and a name; Gurobi reads one name"
            self.source.note(message, line_at(text, signed.start()))
        if not (first := _OBJECTIVE.match(text)):
            line = line_at(text, len(text) - len(text.lstrip()))
            raise Refusal("an LP file starts with Minimize or Maximize", line)
        sections = Sections(self.source, text, first.end(), self.columns)
        for body, after in sections:
            if not after and body.rstrip().endswith(";"):
                raise Refusal("this looks like lp_solve's LP format; only CPLEX's is supported")
            self.heading = sections.heading
            if hasattr(Functions, sections.kind):
                functions = Functions(body, sections.line, self.logic, self.columns, self.named)
                getattr(functions, sections.kind)()
            else:
                getattr(self, sections.kind)(Tokens(body, sections.line, spaced, after))
        if sections.kind != "end":
            last = line_at(text, len(text.rstrip()))
            raise Refusal("the file ends without End; it may have been cut short", last)
        if rest := text[sections.start :].lstrip():
            raise Refusal("there is more text after End", line_at(text, len(text) - len(rest)))
        return self.problem(first[1].lower())

    def column(self, tokens: Tokens) -> int:
        return self.columns.setdefault(tokens.name(), len(self.columns))

    def terms(self, tokens: Tokens, linear: dict[int, float], objective: bool = False) -> float:
        """Add a sum of terms to ``linear``, and return its constant."""
        constant, first = 0.0, True
        while (sign := tokens.sign()) or (first and tokens.peek() not in (END, *_RELATIONS)):
            value, first = sign or 1.0, False
            if tokens.peek() == "[":
                if not objective:
                    raise tokens.refusal("a quadratic row is not supported")
                self.products(tokens, value)
                continue
            if tokens.at_number():
                value *= tokens.coefficient()
                if not tokens.skip("*") and not tokens.at_name():
                    constant += value
                    continue
            if objective and (priced := _PRICED.fullmatch(tokens.peek())):
                self.mark(tokens, priced[1], value)
                continue
            j = self.column(tokens)
            linear[j] = linear.get(j, 0.0) + value
            tokens.at = plain.take_terms(tokens.words, tokens.at, self.columns, linear)
        if tokens.peek() in ("*", "^"):
            where = "must stand in '[ ] / 2'" if objective else "in a row is not supported"
            raise tokens.refusal(f"a quadratic term {where}")
        return constant

    def mark(self, tokens: Tokens, name: str, factor: float) -> None:
        if factor != 1:
            raise tokens.refusal("the mark of a piecewise-linear cost takes no factor")
        self.marked[self.columns.setdefault(name, len(self.columns))] = tokens.line
        tokens.take()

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
        words = [tokens.peek(at).lower() for at in range(3)]
        if words == ["multi", "-", "objectives"] or words[0] == "multi-objectives":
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
        infinite = tokens.at_infinity()
        found = (infinite or tokens.at_number()) and tokens.peek(1) in _RELATIONS
        if found and infinite:  # in 'inf <= 4' it is a variable
            tokens.at += 2
            tokens.sign()
            found = not (tokens.at_number() and tokens.take() and tokens.at_new_line())
        tokens.at = start
        if not found:
            return None
        value = tokens.value()
        return -self.relation(tokens), value

    def rows(self, tokens: Tokens) -> None:
        found = self.columns, self.A, self.sides, self.row_names, self.logic
        while True:
            tokens.at = plain.take_rows(tokens.words, tokens.lines, tokens.at, *found)
            if not tokens.peek():
                return
            self.row(tokens)
            if tokens.peek() in ("->", "<->"):
                raise tokens.refusal("an indicator starts with 'variable = 0' or 'variable = 1'")
            if not tokens.at_new_line() and tokens.peek(1) != ":":
                raise tokens.expected("one number on the right-hand side, and then a new line")

    def condition(self, tokens: Tokens) -> bool:
        """Take the 'z = 1 ->' of an indicator, if that is here."""
        arrow = tokens.peek(3) + tokens.peek(4) * (tokens.peek(3) == "<")
        if tokens.peek(1) not in ("=", "==") or arrow not in ("->", "<-", "<->"):
            return False
        if arrow != "->":
            cause = f"an indicator with {quoted(arrow)} needs a strict inequality"
            raise Refusal(f"{cause}, which is not supported; state both sides by '->'", tokens.line)
        line, j, _ = tokens.line, self.column(tokens), tokens.take()
        self.logic.add_indicator(len(self.row_names), j, tokens.value(), line)
        return tokens.skip("->")

    def row(self, tokens: Tokens) -> None:
        name, linear = tokens.label(), dict[int, float]()
        is_conditional = self.condition(tokens)
        sides = [side] if (side := self.leading_side(tokens)) else []
        constant = self.terms(tokens, linear)
        if not sides or tokens.peek() in _RELATIONS:
            relation = self.relation(tokens)
            is_set = relation == 0 and tokens.peek().upper() in ("S1", "S2")
            if is_set and not sides and not is_conditional:  # as Xpress writes it
                return self.logic.add_set(self.is_sos2(tokens), linear, tokens.last_line)
            sides.append((relation, tokens.value()))
        if constant:
            message = "a constant among the terms of a row is moved to the right-hand side"
            self.source.note(f"{message}; Xpress and HiGHS drop it", tokens.last_line)
        lower, upper = _limits([(way, side - constant) for way, side in sides], tokens.last_line)
        for j, value in linear.items():
            self.A.add(len(self.row_names), j, value)
        self.sides += max(lower, default=-np.inf), min(upper, default=np.inf)
        self.row_names.append(name)

    def bounds(self, tokens: Tokens) -> None:
        while True:
            tokens.at = plain.take_bounds(tokens.words, tokens.at, self.columns, self.lb, self.ub)
            if not tokens.peek():
                return
            sides = [side] if (side := self.leading_side(tokens)) else []
            name, j = quoted(tokens.peek()), self.listed(tokens)
            if not sides and tokens.peek().lower() == "free":
                sides = [(1, -np.inf), (-1, np.inf)]
                tokens.take()
            elif tokens.peek() in _RELATIONS:
                sides.append((self.relation(tokens), tokens.value()))
            elif not sides:
                raise tokens.expected("'<=', '>=', '=' or 'free'")
            lower, upper = _limits(sides, tokens.last_line)
            for given, value in (*product([self.lb], lower), *product([self.ub], upper)):
                if given.get(j, value) not in (value, np.inf, -np.inf):
                    self.source.note(f"a bound on {name} replaces an earlier one", tokens.last_line)
                given[j] = value

    def integers(self, tokens: Tokens) -> None:
        listed = self.lists[self.heading[:3].lower()]
        while word := tokens.peek():
            listed.add(self.columns[tokens.take()] if word in self.columns else self.listed(tokens))

    def semis(self, tokens: Tokens) -> None:
        """Xpress gives the least value other than zero here, as in 'x >= 2'."""
        while tokens.peek():
            name, j = quoted(tokens.peek()), self.listed(tokens)
            self.logic.semi.add(j)
            if re.search(r"int|\.i", self.heading.lower()):
                self.lists["gen"].add(j)
            if _RELATIONS.get(tokens.peek()) == 1 and tokens.take():
                if self.lb.setdefault(j, least := tokens.value()) not in (0, least):
                    raise Refusal(f"{name} has a lower bound and a threshold", tokens.last_line)
                self.lb[j] = least

    def listed(self, tokens: Tokens) -> int:
        return self.named(tokens.name(), tokens.last_line)

    def named(self, name: str, line: int) -> int:
        """A column in a list, where a slip of the pen would leave the intended one unmarked."""
        if name not in self.columns:
            reading = "is not in the objective or a row; it is a new variable"
            self.source.note(f"{quoted(name)} {reading}", line)
        return self.columns.setdefault(name, len(self.columns))

    def is_sos2(self, tokens: Tokens) -> bool:
        if tokens.peek().upper() not in ("S1", "S2"):
            raise tokens.expected("'S1::' or 'S2::'")
        return tokens.take().upper() == "S2"

    def sets(self, tokens: Tokens) -> None:
        while True:
            tokens.at = plain.take_sets(
                tokens.words, tokens.lines, tokens.at, self.columns, self.logic
            )
            if not tokens.peek():
                return
            if tokens.peek(2) != ":" or tokens.peek(1) != ":":
                tokens.label()
            line, is_sos2 = tokens.line, self.is_sos2(tokens)
            if not (tokens.skip(":") and tokens.skip(":")):
                raise tokens.expected("'::'")
            members: dict[int, float] = {}
            while tokens.at_name() and tokens.peek(1) == ":" and not _starts_set(tokens):
                if self.columns.get(tokens.peek()) in members:
                    raise Refusal(f"{quoted(tokens.peek())} is in the same set twice", tokens.line)
                j, _ = self.listed(tokens), tokens.take()
                members[j] = tokens.value()
            self.logic.add_set(is_sos2, members, line)

    def unsupported(self, tokens: Tokens) -> None:
        """Some writers print these headings over nothing."""
        if tokens.peek():
            raise Refusal(f"the section {quoted(self.heading)} is not supported", tokens.line)

    def problem(self, sense: str) -> Problem:
        n, text, logic = len(self.columns), self.source.text, self.logic
        names = restored(self.columns, text)
        for j in self.marked.keys() - logic.priced.keys():
            raise Refusal(f"{quoted(names[j])} has no breakpoints in PWLObj", self.marked[j])
        c, lb, ub = filled(n, 0.0, self.c), filled(n, 0.0, self.lb), filled(n, np.inf, self.ub)
        self.note_doubts(ub)
        self.source.notes += logic.replaced_costs(c, names)
        binary = list(self.lists["bin"])
        lb[binary], ub[binary] = lb[binary].clip(min=0), ub[binary].clip(max=1)
        integer = np.isin(np.arange(n), list(chain(*self.lists.values())))
        if self.has_constant_column():
            n, self.offset = n - 1, self.offset + c[-1]
        rows = self.A.matrix(len(self.row_names), n), *np.reshape(self.sides, (-1, 2)).T
        labels = restored(self.row_names, text)
        kept = np.setdiff1d(np.arange(len(labels)), list(logic.switches), assume_unique=True)
        fresh = Namespace(filter(None, labels)).fresh
        title = re.search(r"^\\[ \t]*Problem\sname:[ \t]*(\S.*)", text[:1000], re.MULTILINE)
        return assemble(
            c[:n],
            (lb[:n], ub[:n]),
            logic.sos1,
            constraints=tuple(part[kept] for part in rows) if logic.switches else rows,
            Q=self.Q.square(n),
            offset=self.offset,
            sense=sense,
            names=names[:n],
            row_names=[labels[i] or fresh(f"r{at}") for at, i in enumerate(kept.tolist())],
            name=restored([title[1].rstrip()], text)[0] if title else None,
            **logic.arguments(rows, labels, (lb[:n], ub[:n], integer[:n]), names),
        )

    def note_doubts(self, ub: Vector) -> None:
        names, bounded = list(self.columns), self.lb.keys() | self.ub.keys()
        suspects = {j for j, name in enumerate(names) if "(" in name} | self.lists["int"]
        suspects |= {*np.flatnonzero(ub < 0).tolist(), *(self.lists["bin"] & bounded)}
        for j in sorted(suspects):
            for reading in self.doubts(j, names[j]):
                self.source.note(f"{quoted(names[j])} {reading}")

    def doubts(self, j: int, name: str) -> Iterator[str]:
        """How a column is read, where solvers differ or the file is unlikely to mean it."""
        lower, upper = self.lb.get(j), self.ub.get(j)
        if lower is None and (upper or 0) < 0:
            yield "has a negative upper bound but keeps the lower bound 0: the model is infeasible"
        if j in self.lists["bin"] and ((lower or 0) < 0 or (upper or 0) > 1):
            yield "is binary, so its bounds are cut to 0 and 1; CPLEX and HiGHS keep them"
        if lower is upper is None and j in self.lists["int"]:
            yield "is read as an integer from 0 to infinity; CPLEX and Xpress make it binary"
        if name.rfind("(") > name.rfind(")"):
            yield "is read as a variable: an operator ends a name, and parentheses group nothing"

    def has_constant_column(self) -> bool:
        """Whether the last column is our writer's way to state the objective's constant."""
        j = len(self.columns) - 1
        if self.columns.get(CONSTANT) != j or ESCAPED not in self.source.text[:200]:
            return False
        users = self.A.columns, self.Q.columns, self.logic.columns, self.logic.semi
        used = any(j in columns for columns in users)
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
