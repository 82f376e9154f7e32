"""Read the segments of an .nl file and build its problem."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.arrays import Indices, Mask, Matrix, Vector, csr
from ..._core.tolerances import INFINITE
from ..._model.complementarity import Complementarity
from ..._model.general import Affine, GeneralConstraints, Row
from ..._model.problem import Problem
from ..assembly import Entries, assemble, filled, in_order
from ..source import Refusal, Source, quoted, validating
from .expressions import Expressions, Polynomial, affine, degree
from .stream import open_stream

_LOWER, _UPPER = 1, 2  # flags: the bounds of its variable that a row is paired with
_UNSUPPORTED = {"F": "an imported function", "L": "a logical constraint"}
# The suffixes that number sets, with those of their weights. AMPL itself makes the second kind.
_WEIGHTS = {"sosno": "ref", "sos": "sosref"}
_PYOMO = b"# nonlinear constrs, objs;"  # how it words the header


@dataclass(frozen=True)
class NlModel:
    """A problem, and what its .sol file must say about the file that it came from."""

    problem: Problem
    options: tuple[str, ...]  # of the first line
    row_count: int  # of the file
    rows: Indices  # the file's row for each row of the problem
    paired_rows: Indices  # the same for the first pairs; any others come from SOS1 sets
    paired_signs: Vector  # H is this times the file's row
    x0: Vector | None


def read_nl(path: Any) -> NlModel:
    source = Source.open(path)
    with source.located():
        return parse(source)


def parse(source: Source) -> NlModel:
    return _Reader(source).read()


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source, self.stream = source, open_stream(source)
        self.header, self.expressions = self.stream.header, Expressions(self.stream)
        self.n, self.m = self.header["variables"], self.header["rows"]
        self.seen: set[tuple[str, int]] = set()
        self.A, self.constants = Entries(), np.zeros(self.m)
        self.objective: list[Polynomial] = [{}]
        self.sense = "min"
        self.limits = {"r": np.zeros((0, 2)), "b": np.zeros((0, 2))}
        self.pairs: list[tuple[int, int, int]] = []  # row, variable, flags
        self.entries = {"J": 0, "G": 0}
        self.x0: dict[int, float] = {}
        self.sets: dict[tuple[str, float], list[int]] = {}  # by suffix and number
        self.weights: dict[str, dict[int, float]] = {name: {} for name in _WEIGHTS.values()}
        self.kinks: dict[int, dict[int, float]] = {}  # for a row, the terms that are functions

    def read(self) -> NlModel:
        segments = {
            "C": self.body, "O": self.goal, "V": self.definition, "J": self.linear,
            "G": self.linear, "r": self.sides, "b": self.sides, "x": self.guess, "d": self.guess,
            "k": self.column_counts, "K": self.column_counts, "S": self.suffix,
        }  # fmt: skip
        while letter := self.stream.letter():
            if letter in _UNSUPPORTED:
                raise self.stream.refusal(f"{_UNSUPPORTED[letter]} is not supported")
            if letter not in segments:
                raise self.stream.refusal(f"{quoted(letter)} starts no segment of an .nl file")
            segments[letter](letter)
        if missing := self.missing():
            raise self.stream.refusal(f"the file ends without {missing}; it may be cut short")
        if self.header["objectives"] > 1:
            self.source.note(f"of {self.header['objectives']} objectives, the first is used")
        self.check_sets()
        return self.model()

    def check_sets(self) -> None:
        """A suffix puts a variable in one set only. Pyomo drops it from the others, untraceably."""
        several = (
            any(abs(number) > 1 for _, number in self.sets) and _PYOMO in self.source.data[:2000]
        )
        if several or any(len(members) == 1 for members in self.sets.values()):
            self.source.note(
                "an .nl file keeps a variable only in its last SOS1 set or SOS2 set, so sets that "
                "overlap have lost members; in Pyomo, import pivotlpcc.pyomo and use "
                "SolverFactory('pivotlpcc')"
            )

    def missing(self) -> str | None:
        absent = {
            "the bounds (segment b)": self.n and ("b", 0) not in self.seen,
            "the rows' sides (segment r)": self.m and ("r", 0) not in self.seen,
            "the objective (segment O)": self.header["objectives"] and ("O", 0) not in self.seen,
            "all entries of the rows (J)": self.entries["J"] < self.header["row_entries"],
            "all entries of the objective (G)": self.entries["G"]
            < self.header["objective_entries"],
            "its logical constraints": self.header["logical"],
        }
        return next((what for what, lacking in absent.items() if lacking), None)

    def once(self, letter: str, index: int = 0) -> int:
        if (letter, index) in self.seen:
            raise self.stream.refusal(f"segment {letter} is repeated")
        self.seen.add((letter, index))
        return index

    def owner(self, letter: str) -> int:
        """The row or the objective that a segment belongs to."""
        what = "row" if letter in "CJ" else "objective"
        return self.once(letter, self.stream.index(what, self.header[f"{what}s"]))

    def values(self, count: int, what: str, size: int) -> list[tuple[int, float]]:
        found = []
        for _ in range(count):
            self.stream.record()
            found.append((self.stream.index(what, size), self.stream.real()))
        return found

    def body(self, letter: str) -> None:
        i = self.owner(letter)
        polynomial = self.expressions.read(f"row {i}")
        if degree(polynomial) > 1:
            raise self.stream.refusal(f"row {i} is nonlinear (quadratic), which is not supported")
        self.constants[i] = polynomial.get((), 0.0)
        for j, value in affine(polynomial).terms.items():
            if j >= 0:
                self.A.add(i, j, value)
            else:
                self.kinks.setdefault(i, {})[j] = value

    def goal(self, letter: str) -> None:
        i, maximise = self.owner(letter), self.stream.integer()
        polynomial = self.expressions.read("the objective")
        if any(len(key) == 2 and key[0] < 0 and value for key, value in polynomial.items()):
            raise self.stream.refusal("the objective multiplies abs, min or max by a variable")
        if i == 0:
            self.objective.append(polynomial)
            self.sense = "max" if maximise else "min"

    def definition(self, letter: str) -> None:
        j, count = self.once(letter, self.stream.integer()), self.stream.count()
        self.stream.integer()  # where the variable is used
        if j < self.n:
            raise self.stream.refusal(f"variable {j} is declared, so it cannot be defined")
        terms = self.values(count, "variable", j)
        parts = [self.expressions.variable(*term) for term in terms]
        parts.append(self.expressions.read(f"defined variable {j}"))
        self.expressions.defined[j] = self.expressions.sum(parts)

    def linear(self, letter: str) -> None:
        i = self.owner(letter)
        terms = self.values(self.stream.count(), "variable", self.n)
        self.entries[letter] += len(terms)
        for j, value in terms:
            if letter == "J":
                self.A.add(i, j, value)
            elif i == 0:
                self.objective.append({(j,): value})

    def sides(self, letter: str) -> None:
        self.once(letter)
        stream, limits = self.stream, []
        for i in range(self.m if letter == "r" else self.n):
            kind = stream.letter()
            if kind == "5" and letter == "r":
                self.pair(i)
            elif kind not in ("0", "1", "2", "3", "4"):
                raise stream.refusal(f"segment {letter} has fewer entries than the header declares")
            lower = stream.real(bound=True) if kind in "024" else -np.inf
            upper = stream.real(bound=True) if kind in "01" else lower if kind == "4" else np.inf
            limits.append((lower, upper))
        self.limits[letter] = np.reshape(limits, (-1, 2))

    def pair(self, i: int) -> None:
        flags, j = self.stream.integer(), self.stream.integer()
        if not 0 <= flags <= _LOWER | _UPPER:
            raise self.stream.refusal(f"the pair of row {i} has the unknown type {flags}")
        if not 1 <= j <= self.n:
            cause = f"row {i} is paired with variable {j}, but they run from 1 to {self.n}"
            raise self.stream.refusal(cause)
        self.pairs.append((i, j - 1, flags))

    def guess(self, letter: str) -> None:
        what, size = ("variable", self.n) if letter == "x" else ("row", self.m)
        values = self.values(self.stream.count(), what, size)
        if letter == "x":
            self.x0.update(values)

    def column_counts(self, letter: str) -> None:
        for _ in range(self.stream.count()):
            self.stream.record()
            self.stream.integer()

    def suffix(self, letter: str) -> None:
        """Only the suffixes of sets change the problem; the others are hints to a solver."""
        stream = self.stream
        kind, count, name = stream.integer(), stream.count(), stream.name()
        of_sets = kind & 3 == 0 and (name in _WEIGHTS or name in self.weights)
        for _ in range(count):
            stream.record()
            j = stream.index("variable", self.n) if of_sets else stream.integer()
            value = stream.real(bound=True) if kind & 4 else stream.integer()
            if of_sets and name in self.weights:
                self.weights[name][j] = value
            elif of_sets and value:
                self.sets.setdefault((name, value), []).append(j)

    def sets_by_type(self) -> tuple[list[list[int]], list[list[int]]]:
        """The SOS1 sets, and the SOS2 sets in order. A weight that is not listed is zero."""
        sos1, sos2 = [], []
        for (name, number), members in self.sets.items():
            weights = {j: self.weights[_WEIGHTS[name]].get(j, 0.0) for j in members}
            if name == "sosno" and number > 0:
                sos1.append(list(weights))
            else:
                with validating():
                    sos2.append(in_order(weights))
        return sos1, sos2

    def general(
        self, A: Matrix, objective: Affine, names: list[str] | None
    ) -> GeneralConstraints | None:
        """The rows that hold functions, and the functions' costs."""
        rows = []
        for i, terms in self.kinks.items():
            part = slice(*A.indptr[i : i + 2])
            own = dict(zip(A.indices[part].tolist(), A.data[part].tolist(), strict=True))
            body = Affine(own | terms, float(self.constants[i]))
            lower, upper = self.limits["r"][i].tolist()
            rows.append(Row(body, lower, upper, names[i] if names else f"row {i}"))
        costs = {~j: value for j, value in objective.terms.items() if j < 0}
        functions = tuple(self.expressions.functions)
        return GeneralConstraints(functions, tuple(rows), costs) if rows or costs else None

    def integrality(self) -> tuple[Mask, slice]:
        """The integer and the binary variables, which end their groups in AMPL's order."""
        header, integer = self.header, np.zeros(self.n, bool)
        last_binary = self.n - header["integer"]
        ends = {
            "integer_in_both": header["in_both"],
            "integer_in_rows": header["in_rows"],
            "integer_in_objectives": max(header["in_rows"], header["in_objectives"]),
            "integer": self.n,
            "binary": last_binary,
        }
        for key, end in ends.items():
            if not header[key] <= end <= self.n:
                raise Refusal("the header's counts of variables contradict one another", 7)
            integer[end - header[key] : end] = True
        return integer, slice(last_binary - header["binary"], last_binary)

    def labels(self, suffix: str, count: int) -> list[str] | None:
        """The names in the .col or .row file, which the header announces by their length."""
        announced = self.header["variable_name_length" if suffix == ".col" else "row_name_length"]
        if not announced or not (path := self.source.path.with_suffix(suffix)).is_file():
            return None
        names = Source.open(path)
        with names.located():
            lines = names.text.removesuffix("\n").split("\n")
        extra = self.header["objectives"] if suffix == ".row" else 0
        if len(lines) in (count, count + extra):
            return lines[:count]
        self.source.note(f"{path.name} is ignored: it has {len(lines)} names, not {count + extra}")
        return None

    def complementarity(self, A: Matrix, lb: Vector, ub: Vector) -> tuple[Any, Indices, Vector]:
        """The pairs, their rows and their signs. A row paired with no bound becomes an equality."""
        rows, columns, flags = np.array(self.pairs, np.intp).reshape(-1, 3).T
        finite = _LOWER * np.isfinite(lb[columns]) + _UPPER * np.isfinite(ub[columns])
        if (lacking := (flags != _LOWER | _UPPER) & (flags & finite != flags)).any():
            i, j = rows[lacking][0], columns[lacking][0] + 1
            raise Refusal(f"row {i} is paired with a bound that variable {j} does not have")
        flags = flags & finite
        self.limits["r"][rows[flags == 0]] = 0.0
        rows, columns, flags = rows[flags > 0], columns[flags > 0], flags[flags > 0]
        signs = np.where(flags == _UPPER, -1.0, 1.0)
        if not len(rows):
            return [], rows, signs
        lb, ub, H = lb[columns], ub[columns], A[rows]
        H.data *= signs.repeat(np.diff(H.indptr))
        G = csr(signs, columns, np.ones(len(rows), int), self.n)
        width = np.where(flags == _LOWER | _UPPER, ub - lb, np.inf)
        g, h = np.where(flags == _UPPER, ub, -lb), signs * self.constants[rows]
        with validating():
            return [Complementarity(G, g, H, h, width)], rows, signs

    def model(self) -> NlModel:
        if not self.n or not (abs(self.constants) < INFINITE).all():
            raise Refusal(
                "a row's constant is too large" if self.n else "the model has no variables"
            )
        A, (lb, ub) = self.A.matrix(self.m, self.n), self.limits["b"].T
        integer, binary = self.integrality()
        lb[binary], ub[binary] = lb[binary].clip(min=0), ub[binary].clip(max=1)
        pairs, paired, signs = self.complementarity(A, lb, ub)
        for i in self.kinks.keys() & paired.tolist():
            raise Refusal(f"row {i} is paired with a variable, so it cannot hold abs, min or max")
        rows = np.setdiff1d(np.arange(self.m), [*paired, *self.kinks], assume_unique=True)
        objective, c, Q = self.expressions.sum(self.objective), np.zeros(self.n), Entries()
        for key, value in objective.items():
            if len(key) == 1 and key[0] >= 0:
                c[key[0]] = value
            elif len(key) == 2 and value:
                Q.add_product(key[0], key[1], value)
        row_names, (sos1, sos2) = self.labels(".row", self.m), self.sets_by_type()
        problem = assemble(
            c, (lb, ub), sos1, pairs, sos2=sos2,
            general_constraints=self.general(A, affine(objective), row_names),
            constraints=(A[rows], *(self.limits["r"].T - self.constants)[:, rows]),
            integrality=integer, Q=Q.square(self.n), offset=objective.get((), 0.0),
            sense=self.sense, names=self.labels(".col", self.n),
            row_names=row_names and [row_names[i] for i in rows],
        )  # fmt: skip
        x0 = filled(self.n, 0.0, self.x0) if self.x0 else None
        return NlModel(problem, tuple(self.stream.options), self.m, rows, paired, signs, x0)
